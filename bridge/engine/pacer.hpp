#pragma once

#include <vector>

#include "dialects/model/frame.hpp"
#include "dialects/model/time.hpp"

namespace bms {

// Deadlines a fixed period apart, which neither drift nor pile up after a stall.
class Metronome {
public:
    void start(Time first) { next_ = first; }
    void stop() { next_ = never; }
    bool running() const { return next_ != never; }
    Time deadline() const { return next_; }

    // Whether a beat is due. One so late that the next is near is left out.
    bool beat(Time now, Duration period);

private:
    Time next_ = never;
};

// Hands out a run of frames, a gap apart.
class Pacer {
public:
    void reserve(std::size_t frames) { frames_.reserve(frames); }

    // The frames that have yet to go. Add to them, then call start().
    std::vector<Frame>& pending();

    // The gap shrinks if the frames would not otherwise be out within `window`.
    void start(Time now, Duration gap, Duration window);
    void drop();

    bool busy() const { return next_ < frames_.size(); }
    Time deadline() const { return busy() ? due_ : never; }

    // Whether the process was held up for so long that the rest is outdated.
    bool overdue(Time now) const { return busy() && now - due_ > 300ms; }

    std::optional<Frame> take(Time now);

private:
    std::vector<Frame> frames_;
    std::size_t next_ = 0;
    Time due_ = never;
    Duration gap_{};
};

}  // namespace bms
