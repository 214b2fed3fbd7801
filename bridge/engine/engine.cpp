#include "bridge/engine/engine.hpp"

#include <utility>

namespace bms {
namespace {

// Lets the rest of the battery's cycle, and the other packs of a bank, come in.
constexpr Duration first_set_delay = 1s;

bool lacks_data(Stop stop) {
    return stop == Stop::stale || stop == Stop::dialect_changed || stop == Stop::wrong_voltage;
}

}  // namespace

Engine::Engine(Settings settings, Outlet& outlet, Time now)
    : settings_(std::move(settings)),
      outlet_(outlet),
      packs_(outlet),
      schedule_(outlet),
      requester_(outlet, packs_, now),
      inverter_(outlet, settings_.inverter.connected, now),
      complain_at_(now + settings_.stale_after) {
    check_settings(settings_);
    configure();
    message_.reserve(2048);
}

void Engine::configure() {
    packs_.configure(settings_);
    policy_.configure(settings_);
    safety_.emplace(settings_.inverter);
    schedule_.configure(settings_);
    requester_.configure(settings_);
    modules_.reserve(std::max<std::size_t>(settings_.batteries.front().dialect->max_modules, 1));
}

void Engine::reconfigure(Settings settings, Time now) {
    check_settings(settings);
    settings_ = std::move(settings);
    configure();
    if (!safety_->fits_target(granted_)) {
        // Not even a stop can be sent with the old battery's voltages.
        situation_.state = std::exchange(started_, false) ? State::silent : situation_.state;
        sets_.stop();
        schedule_.fall_silent();
    }
    evaluate(now);
    advance(now);
}

// The parts of a battery that are the owner's or the target's to choose.
void Engine::present(Battery& battery) const {
    const InverterSettings& inverter = settings_.inverter;
    if (inverter.name || !inverter.dialect->send_name.empty()) {
        battery.name = inverter.name.value_or(inverter.dialect->send_name);
    }
    if (settings_.capacity) {
        battery.capacity = settings_.capacity;
        battery.remaining_capacity.reset();
    }
    battery.soh = battery.soh ? battery.soh : settings_.soh;
    derive_missing(battery);
}

// Reads the batteries. Without good data, the last good data stays.
void Engine::listen(Time now) {
    const Packs::Survey survey = packs_.survey(now);
    next_evaluation_ = survey.next_expiry;
    situation_.fresh_packs = survey.fresh.size();
    situation_.lost_packs = survey.lost;
    if (survey.fresh.empty()) {
        situation_.stop = survey.dialect_changed ? Stop::dialect_changed : Stop::stale;
        last_good_ = std::max(last_good_, survey.last_good.value_or(last_good_));
        return;
    }
    BankReading bank = combine(survey.fresh, survey.lost, settings_.bank);
    received_ = bank.word.battery;
    if (!safety_->fits_target(received_)) {
        situation_.stop = Stop::wrong_voltage;
        return;
    }
    situation_.stop = bank.stop;
    last_good_ = *survey.last_good;
    present(bank.word.battery);
    granted_ = bank.word.battery;
    wished_ = policy_.apply(bank.word, now);
}

void Engine::update_state(Time now) {
    const bool no_data = lacks_data(situation_.stop);
    const auto& told = schedule_.told();
    // Silence comes only after a stop, even if the process was held up past both deadlines.
    const bool stop_told =
        told && !allows_charge(told->battery) && !allows_discharge(told->battery);
    if (started_ && no_data && stop_told && now - last_good_ >= settings_.silent_after) {
        started_ = false;
        situation_.state = State::silent;
        schedule_.fall_silent();
    }
    if (!started_ && no_data) {
        sets_.stop();
    } else if (!sets_.running()) {
        sets_.start(now + first_set_delay);
    }
    if (started_ && no_data && last_good_ + settings_.silent_after > now) {
        next_evaluation_ = std::min(next_evaluation_, last_good_ + settings_.silent_after);
    }
}

void Engine::evaluate(Time now) {
    reflex_.disarm();
    reflex_outdated_ = true;
    listen(now);
    update_state(now);
    const bool no_data = lacks_data(situation_.stop);
    if (leaving_ || (situation_.stop == Stop::none && inverter_.shutdown_requested())) {
        situation_.stop = leaving_ ? Stop::leaving : Stop::shutdown_request;
    }
    situation_.protections = no_data ? Alarms{} : granted_.protections;
    situation_.warnings = no_data ? Alarms{} : granted_.warnings;
    situation_.stage = no_data ? std::nullopt : policy_.stage();
    situation_.misfit = no_data ? PresetMisfit::none : policy_.misfit();
    if (!started_) {
        return;
    }
    if (no_data) {
        wished_.battery.current = 0_A;  // an old current would pass for a measurement
    }
    decision_ = safety_->decide(granted_, wished_, situation_.stop, schedule_.held());
    const Battery& battery = decision_.battery;
    if (const auto& told = schedule_.told()) {
        Restrictions news = bad_news(told->battery, battery);
        if (news.any()) {
            news.protections = news.protections & granted_.protections;
            schedule_.restrict(news, now);
        }
    }
    const auto stopped_by = [&](std::optional<bool> enabled, Rule rule) {
        return enabled == true || situation_.stop != Stop::none ? std::nullopt
                                                                : std::optional(rule);
    };
    situation_.charge_stopped_by =
        stopped_by(battery.charge_enabled, decision_.rules.charge_current);
    situation_.discharge_stopped_by =
        stopped_by(battery.discharge_enabled, decision_.rules.discharge_current);
    const bool open = battery.charge_enabled == true || battery.discharge_enabled == true;
    situation_.state = open ? State::bridging : State::stopped;
}

// Null for a bank, and without fresh data.
const Pack* Engine::lone_pack(Time now) const {
    const auto all = packs_.all();
    const auto pack =
        std::ranges::find_if(all, [&](const Pack& each) { return each.decoder.fresh(now); });
    return settings_.batteries.size() == 1 && situation_.fresh_packs == 1 && pack != all.end()
               ? &*pack
               : nullptr;
}

// A bank's modules would share their numbers, so only a lone battery's are passed on.
const Modules& Engine::modules(Time now) {
    modules_.clear();
    if (const Pack* pack = settings_.inverter.dialect->sends_modules ? lone_pack(now) : nullptr) {
        pack->decoder.read_modules(now, modules_);
    }
    return modules_;
}

void Engine::arm_reflex(Time now) {
    if (!std::exchange(reflex_outdated_, false) || situation_.stop != Stop::none ||
        !schedule_.told() || !speaks_unasked()) {
        return;
    }
    if (const Pack* pack = lone_pack(now)) {
        std::array<Frame, Reflex::kinds.size()> stops;
        std::ranges::transform(Reflex::kinds, stops.begin(), [&](Alarm kind) {
            Restrictions held = schedule_.held();
            held.protections.add(kind);
            return schedule_.limits_for(safety_->decide(granted_, wished_, Stop::none, held));
        });
        reflex_.arm(*pack, settings_.batteries.front().bus, schedule_.told()->battery, stops,
                    schedule_.extra_allowed_at(), next_evaluation_);
    }
}

bool Engine::speaks_unasked() const {
    return !settings_.inverter.dialect->polled ||
           (settings_.inverter.assume_polls && !inverter_.heard_at());
}

void Engine::send_due(Time now) {
    if (now >= schedule_.extra_deadline()) {
        if (speaks_unasked() || inverter_.present()) {
            schedule_.start_extra(decision_, modules(now), now);
        } else {
            schedule_.skip(decision_);
        }
    }
    schedule_.send_due(now);
}

void Engine::from_battery(std::size_t bus, const Frame& frame, Time arrived, Time now) {
    if (const Frame* limits = reflex_.fire(bus, frame, now)) {
        schedule_.send_ahead(*limits, now);
    }
    if (!leaving_ && packs_.receive(bus, frame, arrived)) {
        evaluate(now);
        send_due(now);
        arm_reflex(now);
        packs_.report();
        report(now);
    }
    packs_.report();
}

void Engine::follow_shutdown(bool was_requested, Time now) {
    if (inverter_.shutdown_requested() != was_requested) {
        evaluate(now);
        send_due(now);
        requester_.pass_shutdown(!was_requested, now);
    }
}

void Engine::from_inverter(const Frame& frame, Time arrived, Time now) {
    if (leaving_) {
        return;
    }
    const bool was_requested = inverter_.shutdown_requested();
    const Request* poll = inverter_.hear(settings_, frame, arrived);
    // The answer to a poll that has lain in a queue is no longer awaited.
    if (poll != nullptr && started_ && now - arrived < 1s) {
        evaluate(now);
        if (started_) {
            schedule_.start_set(decision_, modules(now), poll, now);
            send_due(now);
        }
    }
    inverter_.advance(now);
    follow_shutdown(was_requested, now);
    report(now);
}

void Engine::advance(Time now) {
    if (leaving_) {
        schedule_.send_due(now);
        return;
    }
    const bool beat = sets_.beat(now, settings_.inverter.dialect->set_period);
    if (beat && !started_) {
        listen(now);
        started_ = !lacks_data(situation_.stop);
    }
    if (beat || now >= std::min(next_evaluation_, schedule_.extra_deadline())) {
        evaluate(now);
    }
    if (beat && started_ && !speaks_unasked()) {
        if (!inverter_.present()) {
            schedule_.skip(decision_);
        }
    } else if (beat && started_ && (!schedule_.busy() || schedule_.overdue(now))) {
        // An extra set that is still going out stands for this one.
        schedule_.start_set(decision_, modules(now), nullptr, now);
    }
    send_due(now);
    arm_reflex(now);
    requester_.advance(now);
    const bool was_requested = inverter_.shutdown_requested();
    inverter_.advance(now);
    follow_shutdown(was_requested, now);
    report(now);
}

Time Engine::next_deadline() const {
    if (leaving_) {
        return schedule_.next_deadline();
    }
    return std::min({sets_.deadline(), next_evaluation_, schedule_.next_deadline(),
                     requester_.next_deadline(), inverter_.next_deadline(), complain_at_});
}

void Engine::leave(Time now) {
    if (std::exchange(leaving_, true)) {
        return;
    }
    evaluate(now);
    if (started_ && settings_.inverter.stop_on_exit && (speaks_unasked() || inverter_.present())) {
        schedule_.restrict({}, now);
        schedule_.start_extra(decision_, modules(now), now);
        schedule_.send_due(now);
        report(now);
    } else {
        schedule_.fall_silent();
    }
}

void Engine::append_reason(std::string& out, Time now) const {
    bms::append_reason(out, situation_, settings_, packs_, now);
}

void Engine::report(Time now) {
    const bool overdue = now >= complain_at_ && std::exchange(complain_at_, never) != never &&
                         situation_.state == State::waiting && situation_.stop == Stop::stale;
    // Between hearing the battery and the first set there is nothing to tell.
    const bool changed = situation_ != reported_ && (started_ || lacks_data(situation_.stop)) &&
                         !(situation_.state == State::waiting && situation_.stop == Stop::stale);
    if (!overdue && !changed) {
        return;
    }
    const bool newly_stopped =
        situation_.state == State::stopped && reported_.state != State::stopped;
    stop_count_ += newly_stopped ? 1 : 0;
    if (started_ && !leaving_ &&
        (newly_stopped || situation_.protections.without(reported_.protections).any())) {
        outlet_.incident(now);
    }
    reported_ = situation_;
    message_ = name_of(situation_.state);
    message_ += ": ";
    append_reason(message_, now);
    outlet_.notify(overdue ? Level::warning : situation_.level(), message_);

    if (started_ && !std::exchange(told_absent_values_, true)) {
        message_.clear();
        append_absent_values(message_, *settings_.inverter.dialect, decision_.battery);
        if (!message_.empty()) {
            outlet_.notify(Level::info, message_);
        }
    }
}

}  // namespace bms
