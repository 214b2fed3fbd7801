#pragma once

#include "tests/properties/loop_bms.hpp"
#include "tests/properties/loop_inverter.hpp"
#include "tests/rig/rig.hpp"

namespace bms::test::closed_loop {

struct String {
    double current_at(double bus_voltage) const;

    Cells cells;
    Bms bms;
    double temperature = 20;
    bool charge_switch_open = false;
    bool discharge_switch_open = false;
    double charged = 0;
    double discharged = 0;
};

// The worst that any cell has been through.
struct Worst {
    double highest_cell = 0;
    double lowest_cell = highest_cell_voltage;
    double frozen_charge_current = 0;
    double frozen_charge = 0;   // in all
    double string_current = 0;  // the inverter's, shared among the strings without a fault
};

// Strings in parallel, the bridge and an inverter, each acting on what the one before it says.
class Site {
public:
    Site(const Settings& settings, std::vector<String> initial, Inverter inverter)
        : strings(std::move(initial)), rig_(settings), inverter_(inverter) {}

    // One of the bridge's seconds. `surplus` is in amperes, and negative for a load.
    void step(double surplus);

    std::vector<String> strings;
    bool battery_heard = true;
    Worst worst;

private:
    void report();
    void work_switches();
    double current_at(double bus_voltage) const;
    double voltage_at(double current) const;
    void pass(double current);

    Rig rig_;
    Inverter inverter_;
    std::uint64_t cycles_ = 0;
};

}  // namespace bms::test::closed_loop
