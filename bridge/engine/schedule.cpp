#include "bridge/engine/schedule.hpp"

#include <algorithm>
#include <utility>

namespace bms {
namespace {

constexpr Duration between_extra_sets = 200ms;

// Polls may come back to back; beyond this many, they come faster than they can be answered.
constexpr std::size_t queued_sets = 3;

}  // namespace

void Schedule::configure(const Settings& settings) {
    const Dialect& target = *settings.inverter.dialect;
    const FrameSpec& limits = limits_frame(target);
    const FrameKey limits_key = target.key_at(limits, settings.target_address());
    if (target.fingerprint != target_fingerprint_ || limits_key != limits_key_) {
        pacer_.drop();
        regular_sets_ = 0;
    }
    settings_ = &settings;
    target_fingerprint_ = target.fingerprint;
    limits_ = &limits;
    limits_key_ = limits_key;
    const auto poll = std::ranges::find_if(target.requests, [&](const Request& request) {
        return std::ranges::count(request.answers, limits.key.id) > 0;
    });
    data_poll_ = poll == target.requests.end() ? nullptr : &*poll;
    pacer_.reserve(queued_sets * target.max_set_frames);
    scratch_.reserve(1);
}

Encoder::Options Schedule::encoding() const {
    return {settings_->target_address(), counts_.started, regular_sets_,
            settings_->inverter.invert_current};
}

Frame Schedule::limits_for(const Decision& decision) {
    scratch_.clear();
    Encoder(*settings_->inverter.dialect, decision.battery, {}, encoding())
        .encode(*limits_, scratch_);
    return scratch_.front();
}

void Schedule::send_ahead(const Frame& limits, Time now) {
    outlet_.supersede();
    outlet_.to_inverter(limits, now);
    sent_ahead_ = limits;
}

void Schedule::queue(const Decision& decision, const Modules& modules, const Request* poll,
                     bool everything, Time now) {
    const InverterSettings& inverter = settings_->inverter;
    const Dialect& target = *inverter.dialect;
    std::vector<Frame>& frames = pacer_.pending();
    if (frames.size() > (queued_sets - 1) * target.max_set_frames) {
        return;
    }
    counts_.last_started_at = now;
    limits_in_set_ = limits_in_set_ && !frames.empty();
    const auto earlier = static_cast<std::ptrdiff_t>(frames.size());
    Encoder(target, decision.battery, modules, encoding()).encode_set(poll, everything, frames);
    ++counts_.started;
    const auto first = frames.begin() + earlier;
    if (const auto limits = std::ranges::find(first, frames.end(), limits_key_, &Frame::key);
        limits != frames.end()) {
        if (extra_at_ != never) {
            std::rotate(first, limits, limits + 1);
        }
        extra_at_ = never;
        limits_in_set_ = true;
        told_ = decision;
    }
    pacer_.start(now, inverter.frame_gap, target.set_period * 4 / 5);
}

void Schedule::start_set(const Decision& decision, const Modules& modules, const Request* poll,
                         Time now) {
    if (poll == nullptr || pacer_.overdue(now)) {
        pacer_.drop();
    }
    queue(decision, modules, poll, extra_at_ != never, now);
    ++regular_sets_;
}

void Schedule::restrict(const Restrictions& news, Time now) {
    held_.protections |= news.protections;
    held_.charge = held_.charge || news.charge;
    held_.discharge = held_.discharge || news.discharge;
    if (extra_at_ == never) {
        pacer_.drop();
        if (!sent_ahead_) {
            outlet_.supersede();
        }
        extra_at_ = std::max(now, extra_allowed_at_);
    }
}

void Schedule::start_extra(const Decision& decision, const Modules& modules, Time now) {
    pacer_.drop();
    queue(decision, modules, data_poll_, true, now);
    extra_allowed_at_ = now + between_extra_sets;
    ++counts_.extra;
}

void Schedule::skip(const Decision& decision) {
    told_ = decision;
    held_ = {};
    extra_at_ = never;
}

void Schedule::fall_silent() {
    told_.reset();
    held_ = {};
    extra_at_ = never;
    regular_sets_ = 0;
}

void Schedule::send_due(Time now) {
    if (pacer_.overdue(now)) {
        pacer_.drop();
    }
    while (const auto frame = pacer_.take(now)) {
        if (frame != std::exchange(sent_ahead_, std::nullopt)) {
            outlet_.to_inverter(*frame, now);
        }
        if (!pacer_.busy()) {
            counts_.finished = counts_.started;
            held_ = limits_in_set_ && extra_at_ == never ? Restrictions{} : held_;
        }
    }
}

}  // namespace bms
