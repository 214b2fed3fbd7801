#pragma once

#include "bridge/engine/soc_rules.hpp"
#include "bridge/engine/taper.hpp"

namespace bms {

// Why a charge preset cannot be used on the cells that the battery reports.
enum class PresetMisfit : std::uint8_t { none, cells_unknown, cell_count, chemistry };

std::string_view reason_of(PresetMisfit misfit);

// The owner's limits and charge control. All of it is optional, and it only ever tightens.
class Policy {
public:
    // What it has learnt about the battery stays. `settings` must stay in place.
    void configure(const Settings& settings);

    Decision apply(const Decision& granted, Time now);

    std::optional<Stage> stage() const { return stage_; }
    PresetMisfit misfit() const { return misfit_; }
    FullChargeDate& full_charge_date() { return soc_rules_.full_charge_date(); }

private:
    void control_charge(const ChargeSettings& settings, const Battery& granted, Time now,
                        Decision& decision);
    void count_cells(const Battery& battery);
    void guard_discharge_voltage(Decision& decision);

    const Settings* settings_ = nullptr;
    const Field* discharge_voltage_field_ = nullptr;
    Taper taper_;
    Stages stages_;
    SocRules soc_rules_;
    Ramp charge_ramp_, discharge_ramp_;
    std::optional<std::int64_t> counted_cells_;
    std::optional<Stage> stage_;
    PresetMisfit misfit_ = PresetMisfit::none;
    bool at_discharge_voltage_ = false;
};

}  // namespace bms
