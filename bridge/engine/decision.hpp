#pragma once

#include "dialects/model/battery.hpp"

namespace bms {

// What set a limit.
enum class Rule : std::uint8_t {
    battery,
    bank,
    setting,
    cell_voltage,
    temperature,
    soc_window,
    pack_voltage,
    ramp,
    charge_stage,
    preset_refused,
    target_range,
    enable_flag,
    protection,
    stop,
    current_floor,
    stop_by_voltage,
};

std::string_view name_of(Rule rule);
std::string_view reason_of(Rule rule);

struct LimitRules {
    Rule charge_voltage = Rule::battery;
    Rule charge_current = Rule::battery;
    Rule discharge_current = Rule::battery;
    Rule discharge_voltage = Rule::battery;
};

// A battery as one stage of the engine would present it, and why its limits are what they are.
struct Decision {
    Battery battery;
    LimitRules rules;

    // These only ever tighten.
    void cap_charge_voltage(Voltage most, Rule rule) {
        lower(battery.charge_voltage_limit, most, rules.charge_voltage, rule);
    }
    void cap_charge(Current most, Rule rule) {
        lower(battery.charge_current_limit, most, rules.charge_current, rule);
    }
    void cap_discharge(Current most, Rule rule) {
        lower(battery.discharge_current_limit, most, rules.discharge_current, rule);
    }
    void raise_discharge_voltage(Voltage least, Rule rule) {
        if (battery.discharge_voltage_limit < least) {
            battery.discharge_voltage_limit = least;
            rules.discharge_voltage = rule;
        }
    }

private:
    template <typename Value>
    static void lower(std::optional<Value>& limit, Value most, Rule& ruling, Rule rule) {
        if (!limit || *limit > most) {
            limit = most;
            ruling = rule;
        }
    }
};

}  // namespace bms
