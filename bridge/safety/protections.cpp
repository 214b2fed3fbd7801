#include "bridge/safety/protections.hpp"

namespace bms {
namespace {

// A CAN controller takes a frame that nobody will acknowledge, and its link finds out well within
// this time.
constexpr Duration delivery_in_doubt = 1s;

constexpr Alarms imbalance_alarms{Alarm::cell_imbalance, Alarm::module_imbalance};

// Rule 5: a summary bit beside a named protection adds nothing to it.
Alarms without_summary(Alarms protections) {
    const Alarms named = protections.without({Alarm::general});
    return named.any() ? named : protections;
}

}  // namespace

Alarms stopping(Direction way, Alarms protections) {
    const bool charge = way == Direction::charge;
    Alarms telling = without_summary(protections);
    // Rule 5: charging ends an under-voltage and the imbalance that comes with it, and discharging
    // does so for an over-voltage.
    if (protections.has(charge ? Alarm::under_voltage : Alarm::over_voltage)) {
        telling = telling.without(imbalance_alarms);
    }
    return charge ? stopping_charge(telling) : stopping_discharge(telling);
}

void adapt_alarms(const InverterSettings& inverter, Battery& battery) {
    // A target with no summary bit would get its system fault instead, and stop both directions.
    if (!inverter.dialect->protections.has(Alarm::general)) {
        battery.protections = without_summary(battery.protections);
    }
    Alarms softened;
    if (inverter.one_way_as_warning) {
        softened = battery.protections & (charge_only_alarms | discharge_only_alarms);
    } else if (inverter.dialect->stands_by_on_alarm) {
        softened = battery.protections & Alarms{Alarm::high_soc, Alarm::low_soc};
    }
    // Rule 5: sent as a system fault, the imbalance of an empty pack would stop its charge.
    if (battery.protections.has(Alarm::under_voltage) !=
        battery.protections.has(Alarm::over_voltage)) {
        const Alarms imbalance = battery.protections & imbalance_alarms;
        softened |= inverter.one_way_as_warning ? imbalance
                                                : imbalance.without(inverter.dialect->protections);
    }
    // By itself, the summary bit would send the inverter to standby all the same.
    if (softened.any() && softened == without_summary(battery.protections)) {
        softened = battery.protections;
    }
    battery.protections = battery.protections.without(softened);
    battery.warnings |= softened;
}

void ProtectionLatch::note_raised(Alarms protections, Time now) {
    protections.for_each([&](Alarm alarm) { dates_[index_of(alarm)].raised = now; });
}

void ProtectionLatch::note_sent(Alarms protections, Time now) {
    protections.for_each([&](Alarm alarm) { dates_[index_of(alarm)].sent = now; });
}

void ProtectionLatch::hold_recently_sent(Time now) {
    for (std::size_t index = 0; index < dates_.size(); ++index) {
        if (now - dates_[index].sent < delivery_in_doubt) {
            held_.add(static_cast<Alarm>(index));
        }
    }
}

// Rule 14: an inverter that was off for a month is not told of a protection from its first day.
Alarms ProtectionLatch::held(Time now, Duration longest) const {
    Alarms recent;
    held_.for_each([&](Alarm alarm) {
        if (now - dates_[index_of(alarm)].raised < longest) {
            recent.add(alarm);
        }
    });
    return recent;
}

}  // namespace bms
