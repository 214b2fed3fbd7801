#include "bridge/engine/safety.hpp"

namespace bms {
namespace {

constexpr Current floor_current = 100_mA;

void never_exceed(const Battery& granted, Decision& decision) {
    decision.cap_charge_voltage(*granted.charge_voltage_limit, Rule::battery);
    decision.cap_charge(granted.charge_current_limit.value_or(0_A), Rule::battery);
    decision.cap_discharge(granted.discharge_current_limit.value_or(0_A), Rule::battery);
    if (granted.discharge_voltage_limit) {
        decision.raise_discharge_voltage(*granted.discharge_voltage_limit, Rule::battery);
    }
}

void obey_protections(Decision& decision) {
    if (stopping_charge(decision.battery.protections).any()) {
        decision.cap_charge(0_A, Rule::protection);
        decision.rules.charge_current = Rule::protection;
    }
    if (stopping_discharge(decision.battery.protections).any()) {
        decision.cap_discharge(0_A, Rule::protection);
        decision.rules.discharge_current = Rule::protection;
    }
}

void block(Decision& decision, bool charge, bool discharge, Rule rule) {
    if (charge) {
        decision.cap_charge(0_A, rule);
    }
    if (discharge) {
        decision.cap_discharge(0_A, rule);
    }
}

void make_flags_agree(Battery& battery) {
    const bool charge = battery.charge_current_limit > 0_A;
    const bool discharge = battery.discharge_current_limit > 0_A;
    battery.charge_enabled = charge;
    battery.discharge_enabled = discharge;
    battery.force_charge = charge && battery.force_charge == true;
    battery.full_charge = charge && battery.full_charge == true;
    battery.modules_blocking_charge =
        charge ? battery.modules_blocking_charge.value_or(0) : battery.module_count;
    battery.modules_blocking_discharge =
        discharge ? battery.modules_blocking_discharge.value_or(0) : battery.module_count;
}

}  // namespace

Restrictions bad_news(const Battery& told, const Battery& next) {
    return {next.protections.without(told.protections),
            told.charge_enabled == true && next.charge_enabled == false,
            told.discharge_enabled == true && next.discharge_enabled == false};
}

Safety::Safety(const InverterSettings& inverter)
    : inverter_(inverter),
      charge_voltage_(*inverter.dialect->sent_field("charge_voltage_limit")),
      charge_current_(*inverter.dialect->sent_field("charge_current_limit")),
      discharge_current_(*inverter.dialect->sent_field("discharge_current_limit")) {
    if (const Field* field = inverter.dialect->sent_field("discharge_voltage_limit")) {
        discharge_voltage_ = *field;
    }
}

bool Safety::fits_target(const Battery& battery) const {
    const Voltage limit = battery.charge_voltage_limit.value_or(0_V);
    const Voltage highest = std::max(limit, battery.voltage.value_or(0_V));
    const Voltage as_sent{charge_voltage_.quantise(limit.milli)};
    return as_sent > 0_V && as_sent <= limit &&
           highest <= inverter_.dialect->max_voltage.value_or(highest);
}

// Before the flags are set, so that a limit which rounds to nothing clears its flag.
void Safety::fit_to_target(Decision& decision) const {
    const auto fit = [](const Field& field, auto& limit, Rule& rule) {
        const std::int64_t sent = field.quantise(limit->milli);
        if (std::abs(sent - limit->milli) * 1000 >= std::abs(field.scale)) {
            rule = Rule::target_range;
        }
        limit->milli = sent;
    };
    Battery& battery = decision.battery;
    fit(charge_voltage_, battery.charge_voltage_limit, decision.rules.charge_voltage);
    fit(charge_current_, battery.charge_current_limit, decision.rules.charge_current);
    fit(discharge_current_, battery.discharge_current_limit, decision.rules.discharge_current);
    if (discharge_voltage_ && battery.discharge_voltage_limit) {
        fit(*discharge_voltage_, battery.discharge_voltage_limit, decision.rules.discharge_voltage);
    }
}

void Safety::raise_stop_alarms(Battery& battery, Stop stop) const {
    if (stop == Stop::none || stop == Stop::shutdown_request || stop == Stop::leaving) {
        return;
    }
    battery.protections.add(Alarm::system_fault);
    if (stop != Stop::packs_apart) {
        // Some dialects have the communication alarm only among their faults.
        const bool as_fault =
            !nearest_warnings({Alarm::internal_communication}, inverter_.dialect->warnings).any();
        (as_fault ? battery.protections : battery.warnings).add(Alarm::internal_communication);
    }
}

void Safety::bend_for_inverter(Decision& decision) const {
    Battery& battery = decision.battery;
    const bool charge = battery.charge_enabled == true;
    const bool discharge = battery.discharge_enabled == true;
    if (inverter_.stop_by_voltage && !charge && battery.voltage) {
        decision.cap_charge_voltage({charge_voltage_.quantise(battery.voltage->milli)},
                                    Rule::stop_by_voltage);
    }
    if (inverter_.force_soc && !(charge && discharge)) {
        // With both directions stopped, the nearer end is where the harm lies.
        const bool full = charge == discharge ? battery.soc >= 50_pct : discharge;
        battery.soc = full ? 100_pct : 0_pct;
    }
    if (inverter_.current_floor && !charge) {
        battery.charge_current_limit = floor_current;
        decision.rules.charge_current = Rule::current_floor;
    }
    if (inverter_.current_floor && !discharge) {
        battery.discharge_current_limit = floor_current;
        decision.rules.discharge_current = Rule::current_floor;
    }
}

Decision Safety::decide(const Battery& granted, const Decision& wished, Stop stop,
                        const Restrictions& held) const {
    Decision decision = wished;
    Battery& battery = decision.battery;
    battery.protections = granted.protections | held.protections;
    battery.warnings = granted.warnings;

    never_exceed(granted, decision);
    block(decision, granted.charge_enabled == false, granted.discharge_enabled == false,
          Rule::enable_flag);
    obey_protections(decision);
    block(decision, held.charge || stop != Stop::none, held.discharge || stop != Stop::none,
          Rule::stop);
    raise_stop_alarms(battery, stop);
    fit_to_target(decision);
    make_flags_agree(battery);
    bend_for_inverter(decision);
    return decision;
}

}  // namespace bms
