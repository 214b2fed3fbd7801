#pragma once

#include "bridge/engine/inverter_watch.hpp"
#include "bridge/engine/reflex.hpp"
#include "bridge/engine/requester.hpp"
#include "bridge/engine/schedule.hpp"
#include "bridge/engine/situation.hpp"

namespace bms {

// The bridge without its I/O. It is given frames and the time, hands frames to an Outlet, and
// names the time at which it next wants to be called. It does not allocate once made.
class Engine {
public:
    // Throws a UsageError for settings that cannot be used.
    Engine(Settings settings, Outlet& outlet, Time now);
    Engine(const Engine&) = delete;
    Engine& operator=(const Engine&) = delete;

    // Keeps the cadence, and the data of each battery that stays. Throws like the constructor,
    // and then changes nothing.
    void reconfigure(Settings settings, Time now);

    // `arrived` is earlier than `now` for a frame that has lain in a queue.
    void from_battery(std::size_t bus, const Frame& frame, Time arrived, Time now);
    void from_inverter(const Frame& frame, Time arrived, Time now);

    void advance(Time now);
    Time next_deadline() const;

    // Starts the last stop. Go on calling advance() until it is out.
    void leave(Time now);
    bool has_left() const { return leaving_ && !schedule_.busy(); }

    // Whether a set is going out, or another will unless something changes.
    bool sending() const { return sets_.running() || schedule_.busy(); }
    bool speaks_unasked() const;
    bool mid_set() const { return schedule_.busy(); }

    const Settings& settings() const { return settings_; }
    const Situation& situation() const { return situation_; }
    const Packs& packs() const { return packs_; }
    const InverterWatch& inverter() const { return inverter_; }
    const SetCounts& set_counts() const { return schedule_.counts(); }
    std::uint64_t stop_count() const { return stop_count_; }
    bool sends_requests() const { return requester_.active(); }
    FullChargeDate& full_charge_date() { return policy_.full_charge_date(); }

    // The word of the battery or bank, as of the last set; null while it is not fresh.
    const Battery* received() const { return situation_.fresh_packs > 0 ? &received_ : nullptr; }

    // What the inverter was last told; nothing while it is told nothing.
    const std::optional<Decision>& sent() const { return schedule_.told(); }

    void append_reason(std::string& out, Time now) const;

private:
    void configure();
    void evaluate(Time now);
    void listen(Time now);
    void present(Battery& battery) const;
    void update_state(Time now);
    void follow_shutdown(bool was_requested, Time now);
    void send_due(Time now);
    const Modules& modules(Time now);
    const Pack* lone_pack(Time now) const;
    void arm_reflex(Time now);
    void report(Time now);

    Reflex reflex_;
    Settings settings_;
    Outlet& outlet_;
    Packs packs_;
    Policy policy_;
    std::optional<Safety> safety_;
    Schedule schedule_;
    Requester requester_;
    InverterWatch inverter_;
    Metronome sets_;

    Battery received_;
    Battery granted_;  // this and the next hold the last good data
    Decision wished_;
    Decision decision_;
    Modules modules_;
    Time last_good_{};
    Time next_evaluation_ = never;
    bool started_ = false;  // the first set has gone out, and the bridge is not silent
    bool leaving_ = false;
    bool reflex_outdated_ = false;

    Situation situation_;
    Situation reported_;
    Time complain_at_;
    bool told_absent_values_ = false;
    std::uint64_t stop_count_ = 0;
    std::string message_;
};

}  // namespace bms
