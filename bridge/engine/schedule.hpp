#pragma once

#include "bridge/engine/outlet.hpp"
#include "bridge/engine/pacer.hpp"
#include "bridge/engine/safety.hpp"
#include "dialects/codec/encoder.hpp"

namespace bms {

struct SetCounts {
    std::uint64_t started = 0;
    std::uint64_t finished = 0;  // the number of the last set that went out whole
    std::uint64_t extra = 0;
    Time last_started_at = never;
};

// The speaking half of the engine: turns decisions into sets, and sends their frames in time.
class Schedule {
public:
    explicit Schedule(Outlet& outlet) : outlet_(outlet) {}

    // `settings` must stay in place until the next call.
    void configure(const Settings& settings);

    // A regular set, or the answer to `poll`.
    void start_set(const Decision& decision, const Modules& modules, const Request* poll, Time now);

    // The frame that an extra set for `decision` would start with.
    Frame limits_for(const Decision& decision);

    // Sends that frame now. The extra set that must follow leaves it out.
    void send_ahead(const Frame& limits, Time now);

    // Abandons the set in progress, whose values are now outdated, and owes an extra one.
    void restrict(const Restrictions& news, Time now);

    // When the extra set that is owed may start.
    Time extra_deadline() const { return extra_at_; }
    Time extra_allowed_at() const { return extra_at_ == never ? extra_allowed_at_ : never; }
    void start_extra(const Decision& decision, const Modules& modules, Time now);

    // For an inverter that is not listening: the decision stands, and nothing is sent.
    void skip(const Decision& decision);

    // Forgets what the inverter was told.
    void fall_silent();

    void send_due(Time now);
    bool busy() const { return pacer_.busy(); }
    bool overdue(Time now) const { return pacer_.overdue(now); }
    Time next_deadline() const { return std::min(pacer_.deadline(), extra_at_); }

    const std::optional<Decision>& told() const { return told_; }
    const Restrictions& held() const { return held_; }
    const SetCounts& counts() const { return counts_; }

private:
    Encoder::Options encoding() const;
    void queue(const Decision& decision, const Modules& modules, const Request* poll,
               bool everything, Time now);

    Outlet& outlet_;
    const Settings* settings_ = nullptr;
    std::size_t target_fingerprint_ = 0;
    const FrameSpec* limits_ = nullptr;
    FrameKey limits_key_;
    const Request* data_poll_ = nullptr;
    Pacer pacer_;
    std::optional<Frame> sent_ahead_;
    std::vector<Frame> scratch_;
    std::optional<Decision> told_;
    Restrictions held_;
    bool limits_in_set_ = false;
    Time extra_at_ = never;
    Time extra_allowed_at_ = Time::min();
    std::uint64_t regular_sets_ = 0;
    SetCounts counts_;
};

}  // namespace bms
