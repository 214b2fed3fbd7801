#include "bridge/monitor/energy_meter.hpp"

#include <cerrno>
#include <cmath>
#include <system_error>

#include "bridge/monitor/json.hpp"
#include "bridge/monitor/system.hpp"
#include "bridge/system/files.hpp"
#include "dialects/model/format.hpp"

namespace bms::monitor {
namespace {

// Far beyond any battery on a CAN bus; one such reading would spoil the totals for good.
constexpr double impossible_watts = 1e7;

std::optional<Energy> load_energy(const std::string& path) {
    const auto text = read_small_file(path);
    if (!text && errno == ENOENT) {
        return std::nullopt;
    }
    const std::string cause = text ? "it is damaged" : last_error();
    const Json file = Json::parse(text.value_or(""));
    const Energy energy{file["charged_kwh"].number().value_or(-1),
                        file["discharged_kwh"].number().value_or(-1)};
    if (energy.charged_kwh < 0 || energy.discharged_kwh < 0) {
        log_line(formatted("cannot read {}: {}. The energy totals start from 0", path, cause));
        return std::nullopt;
    }
    return energy;
}

}  // namespace

EnergyMeter::EnergyMeter(std::string path) : path_(std::move(path)) {
    if (!path_.empty()) {
        saved_ = load_energy(path_);
        counted_ = saved_.value_or(Energy{});
    }
}

void EnergyMeter::record(std::optional<double> watts, Instant now) {
    if (last_watts_ && now - last_sample_ <= snapshot_lifetime) {
        const double kwh = *last_watts_ * in_seconds(now - last_sample_) / 3.6e6;
        (kwh > 0 ? counted_.charged_kwh : counted_.discharged_kwh) += std::abs(kwh);
    }
    last_watts_ = watts && std::abs(*watts) < impossible_watts ? watts : std::nullopt;
    last_sample_ = now;
}

void EnergyMeter::save_if_due(Instant now) {
    if (now >= next_save_) {
        next_save_ = now + save_interval;
        save();
    }
}

void EnergyMeter::save() {
    if (path_.empty() || saved_ == counted_) {
        return;
    }
    const std::string text = JsonObject()
                                 .number("format", 1)
                                 .number("charged_kwh", counted_.charged_kwh)
                                 .number("discharged_kwh", counted_.discharged_kwh)
                                 .str();
    const int error = write_atomically(path_, text + "\n");
    const bool written = error == 0;
    if (written) {
        saved_ = counted_;
    } else if (!failing_) {
        const std::string cause = std::generic_category().message(error);
        log_line(formatted(
            "cannot save {}: {}. The energy totals {} until --state-dir is writable", path_, cause,
            saved_ ? "are counted, but shown unchanged" : "start from 0 at each start"));
    }
    failing_ = !written;
}

}  // namespace bms::monitor
