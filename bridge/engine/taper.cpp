#include "bridge/engine/taper.hpp"

#include <algorithm>

namespace bms {

template <typename Value>
Current Taper::Watch<Value>::allowed(Current full, Value reading, const Slope<Value>& slope,
                                     Value hysteresis) {
    const bool rising_is_worse = slope.zero > slope.full;
    held_ = rising_is_worse ? std::clamp(held_.value_or(reading), reading, reading + hysteresis)
                            : std::clamp(held_.value_or(reading), reading - hysteresis, reading);
    const std::int64_t span = std::abs((slope.zero - slope.full).milli);
    const std::int64_t left = (rising_is_worse ? slope.zero - *held_ : *held_ - slope.zero).milli;
    return full.scaled(std::clamp<std::int64_t>(left, 0, span), span);
}

void Taper::apply(const ChargeSettings& settings, const Battery& cells, Decision& decision) {
    const Current charge = decision.battery.charge_current_limit.value_or(0_A);
    const Current discharge = decision.battery.discharge_current_limit.value_or(0_A);
    const Voltage volts = settings.cell_hysteresis;
    decision.cap_charge(high_cell_.allowed(charge, *cells.cell_max, settings.high_cell, volts),
                        Rule::cell_voltage);
    decision.cap_discharge(low_cell_.allowed(discharge, *cells.cell_min, settings.low_cell, volts),
                           Rule::cell_voltage);
    if (!cells.temperature_min || !cells.temperature_max) {
        decision.cap_charge(0_A, Rule::temperature);  // it may be freezing
        return;
    }
    const Temperature coldest = *cells.temperature_min;
    const Temperature hottest = *cells.temperature_max;
    const Temperature degrees = settings.temperature_hysteresis;
    decision.cap_charge(
        std::min(charge_cold_.allowed(charge, coldest, settings.charge_cold, degrees),
                 charge_hot_.allowed(charge, hottest, settings.charge_hot, degrees)),
        Rule::temperature);
    decision.cap_discharge(
        std::min(discharge_cold_.allowed(discharge, coldest, settings.discharge_cold, degrees),
                 discharge_hot_.allowed(discharge, hottest, settings.discharge_hot, degrees)),
        Rule::temperature);
}

Current Ramp::follow(Current free, Current wanted, Current per_second, Time now) {
    // Time without data does not count towards a rise.
    const Duration elapsed = std::clamp<Duration>(now - risen_at_, 0s, 2s);
    risen_at_ = now;
    const Current level =
        level_ ? std::min(wanted, *level_ + per_second.scaled(elapsed.count(), 1'000'000)) : wanted;
    // A battery that allows nothing shows no sign of whether the restriction is over.
    level_ = level < free || (level_ && free == 0_A) ? std::optional(level) : std::nullopt;
    return level;
}

}  // namespace bms
