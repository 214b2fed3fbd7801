#include "tests/properties/loop_site.hpp"

namespace bms::test::closed_loop {

double String::current_at(double bus_voltage) const {
    const double current = (bus_voltage - cells.open_circuit_voltage()) / Cells::resistance;
    return (current > 0 ? charge_switch_open : discharge_switch_open) ? 0 : current;
}

void Site::step(double surplus) {
    report();
    work_switches();
    rig_.wait(1s);
    pass(
        inverter_.drive(rig_.told(), surplus, [&](double voltage) { return current_at(voltage); }));
}

void Site::report() {
    const Dialect& source = *rig_.engine().settings().batteries.front().dialect;
    std::uint32_t address = source.addressing.first;
    ++cycles_;
    for (String& string : strings) {
        string.bms.watch(string.cells, string.temperature);
        const Battery battery = string.bms.report(string.cells, string.temperature);
        if (battery_heard) {
            for (const Frame& frame : cycle_of(source, battery, cycles_, address++)) {
                rig_.hear(frame);
            }
        }
    }
}

// A tripped string of a bank disconnects itself, but only while another is left for that
// direction. The last string, like a single pack, has nothing but the bridge to protect it.
void Site::work_switches() {
    const auto work = [&](String& string, bool String::*open, bool tripped) {
        string.*open = tripped && (string.*open || std::ranges::count(strings, false, open) > 1);
    };
    for (String& string : strings) {
        work(string, &String::charge_switch_open, string.bms.stops_charge());
        work(string, &String::discharge_switch_open, string.bms.stops_discharge());
    }
}

double Site::current_at(double bus_voltage) const {
    double sum = 0;
    for (const String& string : strings) {
        sum += string.current_at(bus_voltage);
    }
    return sum;
}

double Site::voltage_at(double current) const {
    double low = 20;
    double high = 80;
    while (high - low > 1e-5) {
        const double middle = (low + high) / 2;
        (current_at(middle) < current ? low : high) = middle;
    }
    return low;
}

void Site::pass(double current) {
    const double bus_voltage = voltage_at(current);
    // The bridge gives an inverter some seconds to obey a stop, and those pass at their real pace.
    const bool disobeys = current > 0.5 && rig_.told().charge_current_limit == 0_A;
    const double hours = disobeys ? hours_per_second : hours_per_step;
    double sound_strings = 0;
    for (String& string : strings) {
        const double own = string.current_at(bus_voltage);
        string.cells.pass(own, hours);
        (own > 0 ? string.charged : string.discharged) += std::abs(own) * hours;
        sound_strings += string.bms.faulty ? 0 : 1;
        worst.highest_cell = std::max(worst.highest_cell, string.cells.highest());
        worst.lowest_cell = std::min(worst.lowest_cell, string.cells.lowest());
        if (string.temperature < 0) {
            worst.frozen_charge_current = std::max(worst.frozen_charge_current, own);
            worst.frozen_charge += std::max(own, 0.0) * hours;
        }
    }
    worst.string_current =
        std::max(worst.string_current, std::abs(current) / std::max(sound_strings, 1.0));
}

}  // namespace bms::test::closed_loop
