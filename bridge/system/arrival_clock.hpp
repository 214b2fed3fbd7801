#pragma once

#include "dialects/model/time.hpp"

namespace bms {

// Says when the data just read from one descriptor arrived. That is the present, unless the process
// was paused: then all that queued up gets the time before the pause, so it cannot pass as fresh.
class ArrivalClock {
public:
    // The most by which a stamp can be later than the true arrival.
    static constexpr Duration tolerance = 800ms;

    // The descriptor was opened, or emptied, after `now`.
    explicit ArrivalClock(Time now = {}) : read_at_(now) {}

    // `now` must be taken after the read. `idle_at` is Watcher::idle_at().
    Time stamp(Time now, Time idle_at);

private:
    Time read_at_;
    Time backlog_since_ = never;
    Time resumed_at_{};
};

}  // namespace bms
