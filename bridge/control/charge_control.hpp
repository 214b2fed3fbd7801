#pragma once

#include "bridge/control/soc_rules.hpp"
#include "bridge/control/taper.hpp"

namespace bms {

// Why a charge preset cannot be used on the cells that the battery reports.
enum class PresetMisfit : std::uint8_t { none, cells_unknown, cell_count, chemistry };

// What charge control has to report about its last request.
struct ControlStatus {
    std::optional<Stage> stage;
    PresetMisfit misfit = PresetMisfit::none;
    bool stages_lack_count = false;  // they wait for the number of cells in series

    bool operator==(const ControlStatus&) const = default;
};

// The opt-in tapers, stages and SOC rules. All that it can do is to ask for less.
class ChargeControl {
public:
    // It keeps its state unless its own settings have changed. `settings` must stay in place.
    void configure(const Settings& settings);

    // Starts again as after a restart, which keeps only the date of the last full charge.
    void forget();

    // Until the data has `settled`, a restriction may only be due to a frame that has yet to come,
    // so it starts no ramp.
    ControlRequest request(const Bank& bank, std::span<const Member> members, bool settled,
                           Time now);

    const ControlStatus& status() const { return status_; }
    FullChargeDate& full_charge_date() { return full_charge_date_; }

private:
    void apply_preset(const Bank& bank, std::span<const Member> members, Battery view, Time now,
                      ControlRequest& request);

    const Settings* settings_ = nullptr;
    std::optional<ChargeSettings> charge_settings_;
    SocSettings soc_settings_;
    Taper taper_;
    Stages stages_;
    SocRules soc_rules_;
    PerDirection<Ramp> ramps_;
    FullChargeDate full_charge_date_;
    ControlStatus status_;
};

}  // namespace bms
