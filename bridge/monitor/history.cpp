#include "bridge/monitor/history.hpp"

#include <algorithm>
#include <cmath>

#include "bridge/monitor/snapshot.hpp"

namespace bms::monitor {
namespace {

// A mean would hide the few seconds at 0 A, or the cell's dip, that explain a stop.
enum class Keep { mean, lowest, highest };

struct Series {
    std::string_view key;
    std::string_view object;
    Keep keep;
    int decimals;
    std::optional<double> (*derive)(const Json&) = nullptr;
};

constexpr std::array<Series, History::series_count> charted{{
    {"soc_percent", "battery", Keep::mean, 1},
    {"power_w", "battery", Keep::mean, 0, power_w},
    {"voltage_v", "battery", Keep::mean, 2},
    {"current_a", "battery", Keep::mean, 1},
    {"temperature_c", "battery", Keep::mean, 1, temperature_c},
    {"cell_min_v", "battery", Keep::lowest, 3},
    {"cell_max_v", "battery", Keep::highest, 3},
    {"charge_current_limit_a", "sent", Keep::lowest, 1},
    {"discharge_current_limit_a", "sent", Keep::lowest, 1},
}};

float merged(Keep keep, float so_far, float sample, std::uint32_t samples) {
    if (samples == 1) {
        return sample;
    }
    if (keep == Keep::mean) {
        return so_far + (sample - so_far) / static_cast<float>(samples);
    }
    return keep == Keep::lowest ? std::min(so_far, sample) : std::max(so_far, sample);
}

}  // namespace

void History::record(const Json& snapshot, Instant now) {
    const std::int64_t number = now.time_since_epoch() / step_;
    Step& step = ring_[static_cast<std::size_t>(number % steps)];
    if (step.number != number) {
        step = Step{number};
    }
    const std::string state = snapshot["state"].text();
    for (std::size_t rank = step.worst_state.value_or(0); rank < bridge_states.size(); ++rank) {
        if (bridge_states[rank] == state) {
            step.worst_state = static_cast<std::uint8_t>(rank);
        }
    }
    step.protection = step.protection || !snapshot["battery"]["protections"].items().empty();
    for (std::size_t index = 0; index < series_count; ++index) {
        const Series& series = charted[index];
        const Json source = snapshot[series.object];
        const auto sample = series.derive ? series.derive(source) : source[series.key].number();
        if (sample && std::abs(*sample) < 1e12) {
            Summary& summary = step.series[index];
            ++summary.samples;
            summary.value =
                merged(series.keep, summary.value, static_cast<float>(*sample), summary.samples);
        }
    }
}

std::string History::to_json(Instant now, double unix_now) const {
    const std::int64_t last = now.time_since_epoch() / step_;
    const auto column = [&](const auto& value_of) {
        std::vector<std::string> values;
        for (std::int64_t number = last - steps + 1; number <= last; ++number) {
            const Step& step = ring_[static_cast<std::size_t>((number + steps) % steps)];
            const bool heard = number >= 0 && step.number == number;
            values.push_back(heard ? value_of(step) : "null");
        }
        return json_array(values);
    };
    const auto state = [](const Step& step) {
        return step.worst_state ? json_text(bridge_states[*step.worst_state]) : "null";
    };
    JsonObject columns;
    columns.add("state", column(state));
    columns.add("protection", column([](const Step& step) { return json_flag(step.protection); }));
    for (std::size_t index = 0; index < series_count; ++index) {
        const auto value = [&](const Step& step) {
            const Summary& summary = step.series[index];
            return summary.samples > 0
                       ? json_number(rounded(summary.value, charted[index].decimals))
                       : "null";
        };
        columns.add(charted[index].key, column(value));
    }
    const double age_of_first = in_seconds(now.time_since_epoch() - (last - steps + 1) * step_);
    return JsonObject()
        .number("start", rounded(unix_now - age_of_first, 0))
        .number("step_s", in_seconds(step_))
        .add("series", columns.str())
        .str();
}

}  // namespace bms::monitor
