#pragma once

#include "dialects/model/time.hpp"

namespace bms {

// Deadlines a fixed period apart, which neither drift nor pile up after a stall.
class PeriodicTimer {
public:
    void start(Time first) { next_ = first; }
    void stop() { next_ = never; }
    bool running() const { return next_ != never; }
    Time deadline() const { return next_; }

    // Whether a beat is due. A beat so late that the next is near is left out.
    bool beat(Time now, Duration period) {
        if (now < next_) {
            return false;
        }
        next_ += ((now - next_) / period + 1) * period;
        return next_ - now >= period / 2;
    }

private:
    Time next_ = never;
};

}  // namespace bms
