#include "bridge/system/arrival_clock.hpp"

#include <algorithm>

#include "bridge/system/event_loop.hpp"

namespace bms {
namespace {

static_assert(ArrivalClock::tolerance > 2 * EventLoop::longest_sleep);

// An adapter that was held back by a full queue delivers its own old frames once there is room.
constexpr Duration upstream_delay = 100ms;

// No queue takes this long to read, so a descriptor that is still not empty is being flooded.
constexpr Duration longest_drain = 2s;

}  // namespace

Time ArrivalClock::stamp(Time now, Time idle_at) {
    if (idle_at >= resumed_at_ + upstream_delay || read_at_ >= resumed_at_ + longest_drain) {
        backlog_since_ = never;
    }
    const Time attended_at = std::max(read_at_, idle_at);
    if (now - attended_at > tolerance) {
        backlog_since_ = std::min(backlog_since_, attended_at);
        resumed_at_ = now;
    }
    read_at_ = now;
    return std::min(now, backlog_since_);
}

}  // namespace bms
