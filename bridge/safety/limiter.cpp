#include "bridge/safety/limiter.hpp"

#include "bridge/safety/protections.hpp"
#include "dialects/codec/plausibility.hpp"

namespace bms {
namespace {

// Rule 2: a pack's voltage rebounds when its load goes, which must not start the discharge again.
constexpr Percentage discharge_recovery = 103_pct;

// For stop_by_voltage. The voltage at a stop includes the rise that the charge current causes, and
// a pack may be discharged later, so an inverter that ignores 0 A can go on charging under it.
constexpr Current trickle_current = 500_mA;
constexpr Duration time_to_obey = 10s;
constexpr Percentage just_under{99'700};  // more than the 0.1 V that rounding adds at 48 V

// For force_soc. Many batteries set CCL 0 in a frost, and raise no alarm for it.
constexpr Temperature above_freezing = 1_degC;

// Rule 2: rounds to the safe side and saturates, as the encoder will.
template <typename Value>
void fit_to_field(const Field& field, Value& value, Cause& cause) {
    const std::int64_t sent = field.quantise(value.milli);
    if (std::abs(sent - value.milli) * 1000 >= std::abs(field.scale)) {
        cause = Cause::target_range;
    }
    value.milli = sent;
}

// Rules 4 and 7.
void make_flags_agree(PerDirection<bool> allows, Battery& battery) {
    battery.charge_enabled = allows.charge;
    battery.discharge_enabled = allows.discharge;
    battery.force_charge = allows.charge && battery.force_charge == true;
    battery.full_charge = allows.charge && battery.full_charge == true;
    if (!allows.charge) {
        battery.modules_blocking_charge = battery.module_count;
    }
    if (!allows.discharge) {
        battery.modules_blocking_discharge = battery.module_count;
    }
}

// Rule 11: the values that are the owner's or the target's to choose.
void supply_values(const Settings& settings, Battery& battery) {
    const InverterSettings& inverter = settings.inverter;
    if (inverter.name || !inverter.dialect->send_name.empty()) {
        battery.name = inverter.name.value_or(inverter.dialect->send_name);
    }
    if (settings.capacity) {
        battery.capacity = settings.capacity;
        battery.remaining_capacity.reset();
    }
    battery.soh = battery.soh ? battery.soh : settings.soh;
    derive_missing(battery);
}

bool is_for_the_cells(Cause cause) {
    using enum Cause;
    return cause == cells_lost || cause == limit_refused || cause == preset_refused ||
           cause == cell_voltage || cause == temperature;
}

// For force_soc. Rule 7: 0 % starts a charge, so it is never sent while charging would do harm.
Percentage forced_soc(PerDirection<bool> allows, Percentage soc, bool charging_harms) {
    if (allows.charge) {
        return allows.discharge ? soc : 0_pct;
    }
    // With both directions stopped, the nearer end is where the harm lies.
    if (allows.discharge || soc >= 50_pct) {
        return 100_pct;
    }
    return charging_harms ? std::max(soc, 1_pct) : 0_pct;
}

}  // namespace

void Limiter::configure(const Settings& settings) {
    const Dialect& target = *settings.inverter.dialect;
    settings_ = &settings;
    charge_voltages_ = target.sent_fields(QuantityId::charge_voltage_limit);
    current_ = {target.sent_field(QuantityId::charge_current_limit),
                target.sent_field(QuantityId::discharge_current_limit)};
    discharge_voltage_ = target.sent_field(QuantityId::discharge_voltage_limit);
}

void Limiter::forget() {
    stopped_at_ = cut_off_under_ = std::nullopt;
}

// Rule 14: the pack may have been charged while the inverter heard nothing.
void Limiter::resume_after_silence(const Bank& bank) {
    stopped_at_ = stopped_at_ ? std::max(stopped_at_, bank.values.voltage) : std::nullopt;
}

Voltage Limiter::rounded_up(Voltage voltage) const {
    const std::int64_t step = divide(std::abs(charge_voltages_.front()->scale), 1000, Rounding::up);
    return {divide(voltage.milli, step, Rounding::up) * step};
}

bool Limiter::fits_target(const Bank& bank) const {
    const Voltage voltage = *bank.values.voltage;
    const Voltage limit = bank.has_charge_voltage
                              ? bank.charge_voltage.value
                              : std::min(bank.charge_voltage.value, rounded_up(voltage));
    const auto carries_it = [&](const Field* field) {
        const Voltage as_sent{field->quantise(limit.milli)};
        return as_sent >= lowest_charge_voltage && as_sent <= limit;
    };
    const Voltage highest = std::max(limit, voltage);
    return std::ranges::all_of(charge_voltages_, carries_it) &&
           highest <= settings_->inverter.dialect->max_voltage.value_or(highest);
}

// Rule 2: many inverters ignore the discharge voltage, so the bridge enforces the owner's. It also
// enforces the battery's where the target's field cannot carry it.
bool Limiter::at_discharge_voltage(const Bank& bank) {
    auto least = bank.owner_discharge_voltage;
    if (const auto own = bank.values.discharge_voltage_limit;
        own && discharge_voltage_ != nullptr &&
        discharge_voltage_->quantise(own->milli) < own->milli) {
        least = std::max(least, own);
    }
    const bool recovering =
        least && cut_off_under_ == least &&
        bank.lowest_voltage < least->scaled(discharge_recovery.milli, (100_pct).milli);
    cut_off_under_ = recovering || bank.lowest_voltage <= least ? least : std::nullopt;
    return cut_off_under_.has_value();
}

PerDirection<Limit<Current>> Limiter::limit_currents(const Bank& bank,
                                                     const ControlRequest& request, Stop stop,
                                                     const Latched& latched) {
    PerDirection<Limit<Current>> current = bank.current;
    if (at_discharge_voltage(bank)) {
        current.discharge.lower(0_A, Cause::pack_voltage);
    }
    const Alarms held = latched.protections.without(bank.values.protections);
    for (const Direction way : directions) {
        Limit<Current>& limit = current[way];
        limit.lower(request.current[way]);
        // Rules 5 and 6. The bank's limits already answer its standing protections.
        const Alarms blocking = stopping(way, bank.values.protections | held);
        if ((blocking & held).any() || (blocking.any() && limit.value == 0_A)) {
            limit = {0_A, Cause::protection};
        }
        // Rules 7 and 10.
        if (stop != Stop::none || latched.blocks[way]) {
            limit.lower(0_A, Cause::stop);
        }
        // Rule 4: this comes before the flags, so a limit that rounds to nothing clears its flag.
        fit_to_field(*current_[way], limit.value, limit.cause);
    }
    return current;
}

// Rule 7: a made-up CVL is the pack's voltage when charging stopped. It does not follow the pack
// down, since inverters discharge to reach it. Only an inverter that goes on charging moves it.
void Limiter::note_stop_voltage(const Bank& bank, bool charging, Time now) {
    const bool by_voltage = settings_->inverter.stop_by_voltage;
    const Voltage voltage = *bank.values.voltage;
    if (charging || (bank.has_charge_voltage && !by_voltage)) {
        stopped_at_.reset();
    } else if (!stopped_at_ || !plausible(voltage, stopped_at_)) {
        stopped_at_ = voltage;
    }
    const bool ignored = !charging && by_voltage && bank.values.current > trickle_current;
    stop_ignored_since_ = ignored ? std::min(stop_ignored_since_, now) : never;
    if (ignored && now - stop_ignored_since_ >= time_to_obey) {
        stopped_at_ = std::min(*stopped_at_, voltage.scaled(just_under.milli, (100_pct).milli));
    }
}

Limit<Voltage> Limiter::limit_charge_voltage(const Bank& bank,
                                             const ControlRequest& request) const {
    const Voltage voltage = *bank.values.voltage;
    Limit<Voltage> limit = bank.charge_voltage;
    // Rule 15 holds for a charge stage too.
    limit.lower(std::max(request.charge_voltage.value, least_charge_voltage(voltage)),
                request.charge_voltage.cause);
    if (stopped_at_) {
        limit.lower(rounded_up(*stopped_at_),
                    bank.has_charge_voltage ? Cause::stop_by_voltage : Cause::no_charge_voltage);
    }
    fit_to_field(*charge_voltages_.front(), limit.value, limit.cause);
    return limit;
}

// Rules 8 and 12: a stop for a fault raises the system fault, and an orderly stop adds no alarm.
void Limiter::set_alarms(Stop stop, Battery& battery) const {
    adapt_alarms(settings_->inverter, battery);
    if (stop == Stop::none || stop == Stop::shutdown_request || stop == Stop::leaving) {
        return;
    }
    battery.protections.add(Alarm::system_fault);
    if (stop != Stop::packs_apart && stop != Stop::gate) {
        // Some dialects have the communication alarm only among their faults.
        const Alarms available = settings_->inverter.dialect->warnings;
        const bool as_warning = nearest_warnings({Alarm::internal_communication}, available).any();
        (as_warning ? battery.warnings : battery.protections).add(Alarm::internal_communication);
    }
}

Decision Limiter::decide(const Bank& bank, const ControlRequest& request, Stop stop,
                         const Latched& latched, Time now) {
    auto current = limit_currents(bank, request, stop, latched);
    const PerDirection<bool> allows{current.charge.value > 0_A, current.discharge.value > 0_A};
    note_stop_voltage(bank, allows.charge, now);
    const Limit<Voltage> charge_voltage = limit_charge_voltage(bank, request);
    Causes causes{charge_voltage.cause};

    Battery battery = bank.values;
    supply_values(*settings_, battery);
    battery.soc = request.soc ? request.soc : battery.soc;
    battery.force_charge = battery.force_charge == true || request.force_charge;
    battery.full_charge = battery.full_charge == true || request.full_charge;
    make_flags_agree(allows, battery);
    battery.protections |= latched.protections;
    const Alarms battery_protections = battery.protections;
    set_alarms(stop, battery);

    // Rule 2. Rule 15: a discharge voltage above the charge voltage is enforced, but not sent.
    if (bank.fault != LimitFault::discharge_voltage_high &&
        bank.owner_discharge_voltage > battery.discharge_voltage_limit) {
        battery.discharge_voltage_limit = bank.owner_discharge_voltage;
        causes.discharge_voltage = Cause::setting;
    } else if (bank.fresh_packs > 1) {
        causes.discharge_voltage = Cause::bank;
    }
    if (discharge_voltage_ != nullptr && battery.discharge_voltage_limit) {
        fit_to_field(*discharge_voltage_, *battery.discharge_voltage_limit,
                     causes.discharge_voltage);
    }

    if (settings_->inverter.force_soc) {
        const bool harms = stop != Stop::none ||
                           stopping_charge(battery_protections | battery.warnings).any() ||
                           battery.temperature_min.value_or(above_freezing) < above_freezing ||
                           is_for_the_cells(current.charge.cause) ||
                           is_for_the_cells(request.current.charge.cause);
        battery.soc = forced_soc(allows, *battery.soc, harms);
    }
    for (const Direction way : directions) {
        if (settings_->inverter.current_floor && !allows[way]) {
            current[way] = {floor_current, Cause::current_floor};
        }
        causes.current[way] = current[way].cause;
    }
    return {
        Approved({charge_voltage.value, current.charge.value, current.discharge.value}, battery),
        causes, allows, battery_protections};
}

// Rules 2, 4, 7 and 9 hold for a module's values too.
Approved Limiter::with_modules(const Approved& output, Percentage battery_soc, Modules& modules) {
    const Battery& whole = output.battery();
    std::erase_if(modules, [&](const Module& module) {
        const Battery& values = module.values;
        return values.soc > 100_pct || (values.voltage && *values.voltage > *whole.voltage * 2);
    });
    for (Module& module : modules) {
        Battery& values = module.values;
        make_flags_agree({whole.charge_enabled == true && values.charge_enabled != false,
                          whole.discharge_enabled == true && values.discharge_enabled != false},
                         values);
        // An inverter that goes by the modules' SOC must not miss a window or a forced SOC.
        values.soc = values.soc && whole.soc != battery_soc ? whole.soc : values.soc;
    }
    return {output.limits(), whole, modules};
}

}  // namespace bms
