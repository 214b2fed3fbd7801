#include "bridge/engine/policy.hpp"

#include "bridge/engine/packs.hpp"

namespace bms {
namespace {

// No LFP cell is charged this high, and every NMC cell is charged higher.
constexpr Voltage between_chemistries = 3800_mV;

// `cells` has cell extremes, measured or taken from the pack's voltage.
PresetMisfit judge_fit(const ChargeSettings& settings, const Battery& cells) {
    if (!cells.cell_min || !cells.cell_max) {
        return PresetMisfit::cells_unknown;
    }
    if (settings.cells) {
        const Voltage each = cells.voltage->scaled(1, *settings.cells);
        if (each < cells.cell_min->scaled(97, 100) || each > cells.cell_max->scaled(103, 100)) {
            return PresetMisfit::cell_count;
        }
    }
    // Half-empty NMC cells look like LFP cells, but the battery's charge voltage tells them apart.
    const Voltage charged_cell =
        cells.charge_voltage_limit->scaled(cells.cell_min->milli, cells.voltage->milli);
    const Voltage highest_charged_cell =
        cells.charge_voltage_limit->scaled(cells.cell_max->milli, cells.voltage->milli);
    const bool fits = settings.chemistry == Chemistry::lfp
                          ? std::max(*cells.cell_min, charged_cell) < between_chemistries
                          : std::max(*cells.cell_max, highest_charged_cell) >= between_chemistries;
    return fits ? PresetMisfit::none : PresetMisfit::chemistry;
}

}  // namespace

std::string_view reason_of(PresetMisfit misfit) {
    switch (misfit) {
        case PresetMisfit::cells_unknown:
            return "the battery gives no cell voltages; set cells, the number in series";
        case PresetMisfit::cell_count:
            return "the setting cells does not fit the measured pack and cell voltages";
        default:
            return "the measured cells are of another chemistry (LFP cells are full near 3.5 V, "
                   "NMC "
                   "cells near 4.1 V); choose the other preset";
    }
}

void Policy::configure(const Settings& settings) {
    settings_ = &settings;
    discharge_voltage_field_ = settings.inverter.dialect->sent_field("discharge_voltage_limit");
    if (!settings.charge || !settings.charge->stages) {
        stages_ = {};
    }
}

// Takes the count only from a reading that allows just one.
void Policy::count_cells(const Battery& battery) {
    if (battery.cell_min > 1_V && battery.cell_max) {
        const auto fewest =
            divide(battery.voltage->milli * 99, battery.cell_max->milli * 100, Rounding::up);
        const auto most =
            divide(battery.voltage->milli * 101, battery.cell_min->milli * 100, Rounding::down);
        if (fewest == most) {
            counted_cells_ = most;
        }
    }
    if (!counted_cells_ && battery.cell_count > 0) {
        counted_cells_ = battery.cell_count;
    }
}

void Policy::control_charge(const ChargeSettings& settings, const Battery& granted, Time now,
                            Decision& decision) {
    count_cells(granted);
    const auto count = settings.cells ? settings.cells : counted_cells_;
    Battery cells = granted;
    if (count && !(cells.cell_min && cells.cell_max)) {
        cells.cell_min = cells.cell_max = granted.voltage->scaled(1, *count);
    }
    misfit_ = judge_fit(settings, cells);
    if (misfit_ != PresetMisfit::none) {
        // The owner wanted charging limited and it cannot be; the house can still be supplied.
        decision.cap_charge(0_A, Rule::preset_refused);
        return;
    }
    if (settings.stages && count) {
        stages_.apply(settings, *count, now, decision);
        stage_ = stages_.stage();
    }
    if (settings.taper) {
        taper_.apply(settings, cells, decision);
    }
}

// An inverter that cannot be told the discharge voltage is stopped at it.
void Policy::guard_discharge_voltage(Decision& decision) {
    const auto least = decision.battery.discharge_voltage_limit;
    const bool untold =
        least && (discharge_voltage_field_ != nullptr
                      ? discharge_voltage_field_->quantise(least->milli) < least->milli
                      : decision.rules.discharge_voltage == Rule::setting);
    at_discharge_voltage_ =
        untold && decision.battery.voltage <= least->scaled(at_discharge_voltage_ ? 103 : 100, 100);
    if (at_discharge_voltage_) {
        decision.cap_discharge(0_A, Rule::pack_voltage);
    }
}

Decision Policy::apply(const Decision& granted, Time now) {
    const Settings& settings = *settings_;
    Decision decision = granted;
    Battery& battery = decision.battery;
    apply_limits(settings.limits, decision);
    const Current free_charge = battery.charge_current_limit.value_or(0_A);
    const Current free_discharge = battery.discharge_current_limit.value_or(0_A);

    stage_.reset();
    misfit_ = PresetMisfit::none;
    if (settings.charge) {
        control_charge(*settings.charge, granted.battery, now, decision);
    }
    soc_rules_.apply(settings, stage_, now, decision);
    guard_discharge_voltage(decision);

    decision.cap_charge(charge_ramp_.follow(free_charge, battery.charge_current_limit.value_or(0_A),
                                            settings.ramp, now),
                        Rule::ramp);
    decision.cap_discharge(
        discharge_ramp_.follow(free_discharge, battery.discharge_current_limit.value_or(0_A),
                               settings.ramp, now),
        Rule::ramp);
    return decision;
}

}  // namespace bms
