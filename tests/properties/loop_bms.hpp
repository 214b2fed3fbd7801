#pragma once

#include <cmath>

#include "dialects/model/battery.hpp"
#include "tests/properties/loop_cells.hpp"

namespace bms::test::closed_loop {

// A BMS that only reports. It has no switch with which to save its cells.
struct Bms {
    // Without limits of its own, it trips only at the cells' very limits and ignores the cold, so
    // the owner's settings have to do all the work.
    bool gives_limits = true;
    bool asks_for_charge = false;  // when it is empty
    double charge_voltage = 56;
    double soc_error = 0;  // in percent, as a coulomb counter drifts

    bool over_voltage = false;
    bool under_voltage = false;
    bool too_cold = false;
    bool faulty = false;

    bool stops_charge() const { return faulty || over_voltage || too_cold; }
    bool stops_discharge() const { return faulty || under_voltage; }

    void watch(const Cells& cells, double temperature) {
        const double high_trip = gives_limits ? 3.6 : highest_cell_voltage;
        const double low_trip = gives_limits ? 2.75 : lowest_cell_voltage;
        over_voltage = cells.highest() > (over_voltage ? 3.4 : high_trip);
        under_voltage = cells.lowest() < (under_voltage ? 3.1 : low_trip);
        too_cold = gives_limits && temperature < (too_cold ? 5 : 1);
    }

    Battery report(const Cells& cells, double temperature) const {
        Battery battery;
        battery.voltage = {milli(cells.voltage())};
        battery.current = {milli(cells.current())};
        battery.soc = {milli(std::clamp(cells.soc() + soc_error, 0.0, 100.0))};
        battery.soh = 100_pct;
        battery.capacity = {milli(string_capacity)};
        battery.temperature = {milli(temperature)};
        battery.cell_min = {milli(cells.lowest())};
        battery.cell_max = {milli(cells.highest())};
        battery.charge_enabled = !stops_charge();
        battery.discharge_enabled = !stops_discharge();
        battery.protections = protections();
        if (gives_limits) {
            // Like many real ones, it steps its charge current down near the top.
            const double charge_current = cells.soc() > 94 ? rated_current / 5 : rated_current;
            battery.charge_voltage_limit = {milli(charge_voltage)};
            battery.charge_current_limit = {milli(stops_charge() ? 0 : charge_current)};
            battery.discharge_current_limit = {milli(stops_discharge() ? 0 : rated_current)};
            battery.discharge_voltage_limit = 44_V;
            battery.force_charge = asks_for_charge && under_voltage;
        }
        derive_missing(battery);
        return battery;
    }

private:
    static std::int64_t milli(double value) { return std::llround(value * 1000); }

    Alarms protections() const {
        Alarms alarms;
        alarms |= over_voltage ? Alarms{Alarm::over_voltage} : Alarms{};
        alarms |= under_voltage ? Alarms{Alarm::under_voltage} : Alarms{};
        alarms |= too_cold ? Alarms{Alarm::under_temperature} : Alarms{};
        alarms |= faulty ? Alarms{Alarm::system_fault} : Alarms{};
        return alarms;
    }
};

}  // namespace bms::test::closed_loop
