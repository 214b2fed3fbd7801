#include "bridge/config/sections.hpp"
#include "dialects/model/format.hpp"

namespace bms {
namespace {

// Blames whichever of the two keys the owner wrote.
template <typename Value>
void require_below(const Node& section, std::string_view low_key, Value low,
                   std::string_view high_key, Value high, bool may_be_equal = false) {
    if (low < high || (may_be_equal && low == high)) {
        return;
    }
    const Node* blamed =
        section.find(low_key) != nullptr ? section.find(low_key) : section.find(high_key);
    (blamed != nullptr ? *blamed : section)
        .fail(formatted("{} ({}) must be below {} ({})", low_key, decimal(low.milli), high_key,
                        decimal(high.milli)));
}

template <typename Value>
void read_slope(const Node& section, std::string_view full_key, std::string_view zero_key,
                Slope<Value>& slope, Value least, Value most) {
    const bool rising = slope.zero > slope.full;
    read_amount(section, full_key, slope.full, least, most);
    read_amount(section, zero_key, slope.zero, least, most);
    if (rising) {
        require_below(section, full_key, slope.full, zero_key, slope.zero);
    } else {
        require_below(section, zero_key, slope.zero, full_key, slope.full);
    }
}

void read_taper(const Node& section, ChargeSettings& charge, Voltage highest) {
    section.read("taper", charge.taper);
    read_slope(section, "cell_high", "cell_max", charge.high_cell, 3_V, highest);
    read_slope(section, "cell_low", "cell_min", charge.low_cell, 2500_mV, highest);
    require_below(section, "cell_low", charge.low_cell.full, "cell_high", charge.high_cell.full);
    read_slope(section, "charge_cold", "charge_min_temperature", charge.charge_cold, 0_degC,
               30_degC);
    read_slope(section, "charge_hot", "charge_max_temperature", charge.charge_hot, 20_degC,
               65_degC);
    read_slope(section, "discharge_cold", "discharge_min_temperature", charge.discharge_cold,
               -40_degC, 30_degC);
    read_slope(section, "discharge_hot", "discharge_max_temperature", charge.discharge_hot, 20_degC,
               70_degC);
    read_amount(section, "cell_hysteresis", charge.cell_hysteresis, 0_V, 200_mV);
    read_amount(section, "temperature_hysteresis", charge.temperature_hysteresis, 0_degC, 10_degC);
}

void read_stages(const Node& section, ChargeSettings& charge, Voltage highest) {
    section.read("stages", charge.stages);
    read_amount(section, "absorption_voltage", charge.absorption_voltage, 3_V, highest);
    read_amount(section, "float_voltage", charge.float_voltage, 3_V, highest);
    read_amount(section, "rebulk_voltage", charge.rebulk_voltage, 3_V, highest);
    read_duration(section, "absorption_time", charge.absorption_time, 0s, 12h);
    read_amount(section, "tail_current", charge.tail_current, 0_A, 1000_A);
    read_amount(section, "voltage_step", charge.voltage_step, 10_mV, 5_V);
    read_duration(section, "voltage_step_time", charge.voltage_step_time, 1s, 1h);
    if (charge.stages) {
        require_below(section, "rebulk_voltage", charge.rebulk_voltage, "float_voltage",
                      charge.float_voltage);
        require_below(section, "float_voltage", charge.float_voltage, "absorption_voltage",
                      charge.absorption_voltage, true);
        require_below(section, "absorption_voltage", charge.absorption_voltage, "cell_max",
                      charge.high_cell.zero, true);
    }
}

}  // namespace

ChargeSettings read_charge(const Node& section) {
    section.allow_only({"preset",
                        "cells",
                        "taper",
                        "cell_high",
                        "cell_max",
                        "cell_low",
                        "cell_min",
                        "charge_cold",
                        "charge_min_temperature",
                        "charge_hot",
                        "charge_max_temperature",
                        "discharge_cold",
                        "discharge_min_temperature",
                        "discharge_hot",
                        "discharge_max_temperature",
                        "cell_hysteresis",
                        "temperature_hysteresis",
                        "stages",
                        "absorption_voltage",
                        "float_voltage",
                        "rebulk_voltage",
                        "absorption_time",
                        "tail_current",
                        "voltage_step",
                        "voltage_step_time"});
    ChargeSettings charge =
        charge_preset(static_cast<Chemistry>(section.require("preset").choice({"lfp", "nmc"})));
    if (const Node* cells = section.find("cells")) {
        charge.cells = cells->integer(2, 400);
    }
    const Voltage highest = charge.chemistry == Chemistry::lfp ? 3650_mV : 4200_mV;
    read_taper(section, charge, highest);
    read_stages(section, charge, highest);
    return charge;
}

SocSettings read_soc(const Node& section) {
    section.allow_only({"window", "hysteresis", "hold_until_full", "force_charge",
                        "force_charge_below", "force_charge_until", "full_charge",
                        "full_charge_soc", "full_charge_days"});
    SocSettings soc;
    read_amount(section, "hysteresis", soc.hysteresis, 0_pct, 10_pct);
    if (const Node* window = section.find("window")) {
        const auto ends = window->items();
        if (ends.size() != 2) {
            window->fail("must be two percentages, such as [10, 90]");
        }
        soc.window = {{ends[0].thousandths(0, 100'000)}, {ends[1].thousandths(0, 100'000)}};
        if (soc.window->second - soc.window->first < 10_pct) {
            window->fail("the second percentage must be at least 10 above the first");
        }
    }
    section.read("hold_until_full", soc.hold_until_full);
    section.read("force_charge", soc.force_charge);
    read_amount(section, "force_charge_below", soc.force_charge_below, 0_pct, 100_pct);
    read_amount(section, "force_charge_until", soc.force_charge_until, 0_pct, 100_pct);
    require_below(section, "force_charge_below", soc.force_charge_below, "force_charge_until",
                  soc.force_charge_until);
    if (soc.force_charge && soc.window) {
        require_below(section, "force_charge_until", soc.force_charge_until, "window",
                      soc.window->second);
    }
    section.read("full_charge", soc.full_charge);
    read_amount(section, "full_charge_soc", soc.full_charge_soc, 50_pct, 100_pct);
    if (const Node* days = section.find("full_charge_days")) {
        soc.full_charge_after = days->integer(2, 365) * 24h;
    }
    return soc;
}

}  // namespace bms
