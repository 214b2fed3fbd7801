#include "bridge/control/taper.hpp"

#include <algorithm>

namespace bms {
namespace {

template <typename Value>
void keep_lower(std::optional<Value>& value, std::optional<Value> other) {
    value = value && other ? std::min(value, other) : std::max(value, other);
}

}  // namespace

void Extremes::add(const Extremes& other) {
    keep_lower(cell_min, other.cell_min);
    keep_lower(coldest, other.coldest);
    cell_max = std::max(cell_max, other.cell_max);
    hottest = std::max(hottest, other.hottest);
}

template <typename Value>
Current Taper::Watch<Value>::allowed(Current full, std::optional<Value> reading,
                                     const Slope<Value>& slope, Value hysteresis) {
    if (!reading) {
        held_.reset();
        return full;
    }
    const bool rising_is_worse = slope.zero > slope.full;
    const Value value = *reading;
    held_ = rising_is_worse ? std::clamp(held_.value_or(value), value, value + hysteresis)
                            : std::clamp(held_.value_or(value), value - hysteresis, value);
    const std::int64_t span = std::abs((slope.zero - slope.full).milli);
    const std::int64_t left = (rising_is_worse ? slope.zero - *held_ : *held_ - slope.zero).milli;
    return full.scaled(std::clamp<std::int64_t>(left, 0, span), span);
}

void Taper::apply(const ChargeSettings& settings, const PerDirection<Extremes>& worst,
                  const Bank& bank, ControlRequest& request) {
    const Voltage volts = settings.cell_hysteresis;
    const Temperature degrees = settings.temperature_hysteresis;

    Limit<Current>& charge = request.current.charge;
    Current full = bank.current.charge.value;
    charge.lower(high_cell_.allowed(full, worst.charge.cell_max, settings.high_cell, volts),
                 Cause::cell_voltage);
    charge.lower(
        std::min(charge_cold_.allowed(full, worst.charge.coldest, settings.charge_cold, degrees),
                 charge_hot_.allowed(full, worst.charge.hottest, settings.charge_hot, degrees)),
        Cause::temperature);
    if (!bank.values.temperature) {
        charge.lower(0_A, Cause::temperature);  // it may be freezing
    }

    Limit<Current>& discharge = request.current.discharge;
    full = bank.current.discharge.value;
    discharge.lower(low_cell_.allowed(full, worst.discharge.cell_min, settings.low_cell, volts),
                    Cause::cell_voltage);
    discharge.lower(std::min(discharge_cold_.allowed(full, worst.discharge.coldest,
                                                     settings.discharge_cold, degrees),
                             discharge_hot_.allowed(full, worst.discharge.hottest,
                                                    settings.discharge_hot, degrees)),
                    Cause::temperature);
}

// The allowance goes on rising past `free`, so that a limit which was low for a moment, as when a
// pack is lost, does not end the ramp.
Current Ramp::follow(Current free, Current wanted, Current per_second, Time now) {
    // Time without data does not count towards a rise.
    const Duration elapsed = std::clamp<Duration>(now - risen_at_, 0s, 2s);
    risen_at_ = now;
    // A battery that allows nothing shows no sign of whether the restriction is over.
    if (free > 0_A) {
        const Current risen = allowance_ + per_second.scaled(elapsed.count(), Duration(1s).count());
        allowance_ = std::min(risen, wanted < free ? wanted : Limit<Current>().value);
    }
    return std::min(allowance_, wanted);
}

}  // namespace bms
