#include "bridge/control/soc_rules.hpp"

#include <algorithm>

namespace bms {
namespace {

// A hold must end even if the pack never shows that it is full.
constexpr Duration longest_hold = 2h;

// An inverter regulates a little under the voltage that it is given.
constexpr Percentage nearly_at_voltage{99'500};

bool any_on_bus_has(Alarm protection, std::span<const Member> members) {
    return std::ranges::any_of(members, [&](const Member& member) {
        return !member.disconnected && member.pack->last_known.protections.has(protection);
    });
}

}  // namespace

Duration FullChargeDate::update(bool full, Time now) {
    if (full) {
        stored_.reset();
    }
    if (full || !counted_from_) {
        counted_from_ = now;
    }
    // A stored date in the future must not put the request off for ever.
    return now + wall_offset_ - *date();
}

std::optional<Duration> FullChargeDate::date() const {
    if (!counted_from_) {
        return stored_;
    }
    return std::min(*counted_from_ + wall_offset_, stored_.value_or(never));
}

void SocRules::apply_window(const SocSettings& settings, const Input& input,
                            ControlRequest& request) {
    const auto [low, high] = *settings.window;
    const Battery& battery = input.battery;
    // Rule 5: an SOC that has drifted must not keep an empty battery from charging, or a full one
    // from discharging. A request for a full charge could never be met under the top either.
    const bool top_lifted = request.full_charge || battery.full_charge == true ||
                            battery.force_charge == true ||
                            any_on_bus_has(Alarm::under_voltage, input.members);
    const bool bottom_lifted = any_on_bus_has(Alarm::over_voltage, input.members);
    // Rule 13: the loss of a pack moves the bank's SOC, which must lift neither stop.
    const auto [least, most] = std::minmax(*battery.soc, input.bank.soc_with_lost);
    at_bottom_ =
        !bottom_lifted && (least <= low || (at_bottom_ && least < low + settings.hysteresis));
    at_top_ = !top_lifted && high < 100_pct &&
              (most >= high || (at_top_ && most > high - settings.hysteresis));
    if (at_bottom_) {
        request.current.discharge.lower(0_A, Cause::soc_window);
    }
    if (at_top_) {
        request.current.charge.lower(0_A, Cause::soc_window);
    }
    // Some inverters stop charging at 100 %, and discharging at 0 %.
    request.soc = std::clamp((*battery.soc - low).scaled((100_pct).milli, (high - low).milli),
                             bottom_lifted ? 1_pct : 0_pct, top_lifted ? 99_pct : 100_pct);
}

void SocRules::hold_until_full(const Settings& settings, const Input& input, Time now,
                               ControlRequest& request) {
    const Battery& battery = input.battery;
    const bool shows_full = request.soc.value_or(*battery.soc) > 99_pct;
    const Voltage top = std::min(*battery.charge_voltage_limit, request.charge_voltage.value);
    const bool tailed = *battery.voltage >= top.scaled(nearly_at_voltage.milli, (100_pct).milli) &&
                        battery.current &&
                        *battery.current <= tail_current(settings.charge, battery);
    const bool takes_no_more =
        battery.charge_current_limit == 0_A || request.current.charge.value == 0_A;
    const bool timed_out = holding_.update(shows_full, now) >= longest_hold;
    hold_released_ = shows_full && (hold_released_ || input.stage == Stage::floating ||
                                    takes_no_more || tailed || timed_out);
    if (shows_full && !hold_released_) {
        request.soc = 99_pct;
    }
}

void SocRules::apply(const Settings& settings, const Input& input, Time now,
                     ControlRequest& request) {
    const SocSettings& soc = settings.soc;
    forcing_charge_ =
        soc.force_charge &&
        input.battery.soc < (forcing_charge_ ? soc.force_charge_until : soc.force_charge_below);
    request.force_charge = forcing_charge_;
    if (soc.window) {
        apply_window(soc, input, request);
    }
    if (soc.hold_until_full) {
        hold_until_full(settings, input, now, request);
    }
}

}  // namespace bms
