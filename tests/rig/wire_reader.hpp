#pragma once

#include <optional>
#include <string_view>

#include "dialects/model/frame.hpp"
#include "dialects/model/units.hpp"

namespace bms::test {

// What an inverter has last been told. Nothing is repaired: a negative limit stays negative, and a
// flag that contradicts its limit stays as it is.
struct Told {
    std::optional<Voltage> charge_voltage_limit, discharge_voltage_limit, voltage;
    std::optional<Current> charge_current_limit, discharge_current_limit, current;
    std::optional<Percentage> soc;
    std::optional<bool> charge_enabled, discharge_enabled;  // absent if the dialect has no flag
    bool charge_request = false;
    bool protection = false;  // any
    bool system_fault = false;
    bool warning = false;  // any

    bool charges() const { return charge_current_limit > 0_A && charge_enabled != false; }
    bool discharges() const { return discharge_current_limit > 0_A && discharge_enabled != false; }
    bool is_stop() const {
        return charge_current_limit == 0_A && discharge_current_limit == 0_A &&
               charge_enabled != true && discharge_enabled != true && !charge_request;
    }
};

// Reads a frame of the target at its first address, by positions taken from the vendors' texts and
// the protocol sheets. It shares no code or table with the product. Throws for an unknown target.
void read_wire(std::string_view target, const Frame& frame, Told& told);

}  // namespace bms::test
