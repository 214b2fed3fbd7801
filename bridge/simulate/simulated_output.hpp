#pragma once

#include "dialects/model/approved.hpp"

namespace bms {

// A simulated battery says what it likes, so its output is approved without any rule. Nothing that
// speaks to a real inverter may use this.
class SimulatedOutput {
public:
    static Approved of(const Battery& battery, std::span<Module> modules = {}) {
        return {
            {battery.charge_voltage_limit.value_or(0_V), battery.charge_current_limit.value_or(0_A),
             battery.discharge_current_limit.value_or(0_A)},
            battery,
            modules};
    }
};

}  // namespace bms
