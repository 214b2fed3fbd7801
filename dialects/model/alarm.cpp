#include "dialects/model/alarm.hpp"

namespace bms {
namespace {

// Sets of relatives, nearest first.
using Relatives = std::array<Alarms, 3>;

Relatives relatives_of(Alarm alarm) {
    using enum Alarm;
    switch (alarm) {
        case over_temperature:
            return {{{charge_over_temperature, discharge_over_temperature}}};
        case under_temperature:
            return {{{charge_under_temperature}, {discharge_under_temperature}}};
        case charge_over_temperature:
        case discharge_over_temperature:
            return {{{over_temperature}}};
        case charge_under_temperature:
        case discharge_under_temperature:
            return {{{under_temperature}}};
        case mosfet_over_temperature:
            return {{{over_temperature}, {charge_over_temperature, discharge_over_temperature}}};
        case short_circuit:
            return {{{discharge_over_current}}};
        case cell_imbalance:
            return {{{module_imbalance}}};
        case module_imbalance:
            return {{{cell_imbalance}}};
        case mosfet_fault:
            return {{{contactor_fault}}};
        case contactor_fault:
            return {{{mosfet_fault}}};
        case external_communication:
            return {{{internal_communication}}};
        case low_soc:
            return {{{under_voltage}}};
        case high_soc:
            return {{{over_voltage}}};
        default:
            return {};
    }
}

Alarms first_available(const Relatives& choices, Alarms available) {
    for (const Alarms choice : choices) {
        if ((choice & available).any()) {
            return choice & available;
        }
    }
    return {};
}

Alarms stand_in(Alarm alarm, Alarms available, const Relatives& last_resort) {
    if (available.has(alarm)) {
        return {alarm};
    }
    const Alarms relative = first_available(relatives_of(alarm), available);
    return relative.any() ? relative : first_available(last_resort, available);
}

}  // namespace

void append_alarms(std::string& out, Alarms alarms) {
    std::string_view separator;
    alarms.for_each([&](Alarm alarm) {
        out += separator;
        out += name_of(alarm);
        separator = ", ";
    });
    if (!alarms.any()) {
        out += "none";
    }
}

Alarms nearest_protections(Alarms alarms, Alarms available) {
    using enum Alarm;
    Alarms result;
    alarms.for_each([&](Alarm alarm) {
        result |= stand_in(alarm, available, {{{system_fault}, {general}, {unknown}}});
    });
    return result;
}

Alarms nearest_warnings(Alarms alarms, Alarms available) {
    using enum Alarm;
    constexpr Alarms faults{
        mosfet_fault,           contactor_fault,        sensor_fault, module_fault,
        internal_communication, external_communication, system_fault, unknown};
    Alarms result;
    alarms.for_each([&](Alarm alarm) {
        // Many dialects have one warning for "something is broken", and call it communication.
        result |= stand_in(alarm, available,
                           faults.has(alarm)
                               ? Relatives{{{system_fault}, {internal_communication}, {general}}}
                               : Relatives{{{general}}});
    });
    return result;
}

}  // namespace bms
