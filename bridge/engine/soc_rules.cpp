#include "bridge/engine/soc_rules.hpp"

#include <algorithm>

namespace bms {
namespace {

// A hold must end even if the pack never shows that it is full.
constexpr Duration longest_hold = 2h;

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

void SocRules::request_charge(const SocSettings& settings, Time now, Battery& battery) {
    const Percentage soc = *battery.soc;
    forcing_charge_ =
        settings.force_charge &&
        (forcing_charge_ ? soc < settings.force_charge_until : soc < settings.force_charge_below);
    if (forcing_charge_) {
        battery.force_charge = true;
    }
    if (settings.full_charge && full_charge_date_.update(soc >= settings.full_charge_soc, now) >=
                                    settings.full_charge_after) {
        battery.full_charge = true;
    }
}

void SocRules::apply_window(const SocSettings& settings, Decision& decision) {
    const auto [low, high] = *settings.window;
    Battery& battery = decision.battery;
    const Percentage soc = *battery.soc;
    // A request for a full charge lifts the top of the window, or it could never be met.
    const bool lifted = battery.full_charge == true;
    at_bottom_ = soc <= low || (at_bottom_ && soc < low + settings.hysteresis);
    at_top_ =
        !lifted && high < 100_pct && (soc >= high || (at_top_ && soc > high - settings.hysteresis));
    if (at_bottom_) {
        decision.cap_discharge(0_A, Rule::soc_window);
    }
    if (at_top_) {
        decision.cap_charge(0_A, Rule::soc_window);
    }
    // Some inverters stop charging at 100 %.
    battery.soc = std::clamp((soc - low).scaled((100_pct).milli, (high - low).milli), 0_pct,
                             lifted ? 99_pct : 100_pct);
}

void SocRules::hold_until_full(const Settings& settings, bool known_full, Time now,
                               Battery& battery) {
    const bool shows_full = battery.soc > 99_pct;
    const bool tailed = *battery.voltage >= battery.charge_voltage_limit->scaled(995, 1000) &&
                        battery.current &&
                        *battery.current <= tail_current(settings.charge, battery);
    const bool timed_out = holding_.update(shows_full, now) >= longest_hold;
    hold_released_ = shows_full && (hold_released_ || known_full || tailed || timed_out);
    if (shows_full && !hold_released_) {
        battery.soc = 99_pct;
    }
}

void SocRules::apply(const Settings& settings, std::optional<Stage> stage, Time now,
                     Decision& decision) {
    request_charge(settings.soc, now, decision.battery);
    if (settings.soc.window) {
        apply_window(settings.soc, decision);
    }
    if (settings.soc.hold_until_full) {
        hold_until_full(settings, stage == Stage::floating || !allows_charge(decision.battery), now,
                        decision.battery);
    }
}

}  // namespace bms
