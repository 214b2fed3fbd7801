#include "bridge/engine/pacer.hpp"

#include <algorithm>

namespace bms {

bool Metronome::beat(Time now, Duration period) {
    if (now < next_) {
        return false;
    }
    next_ += ((now - next_) / period + 1) * period;
    return next_ - now >= period / 2;
}

std::vector<Frame>& Pacer::pending() {
    frames_.erase(frames_.begin(), frames_.begin() + static_cast<std::ptrdiff_t>(next_));
    next_ = 0;
    if (frames_.empty()) {
        due_ = never;
    }
    return frames_;
}

void Pacer::start(Time now, Duration gap, Duration window) {
    const auto count = static_cast<Duration::rep>(std::max<std::size_t>(frames_.size(), 1));
    gap_ = std::min(gap, window / count);
    due_ = due_ == never ? now : due_;
}

void Pacer::drop() {
    frames_.clear();
    next_ = 0;
}

std::optional<Frame> Pacer::take(Time now) {
    if (now < deadline()) {
        return std::nullopt;
    }
    // Running late does not squeeze the frames together.
    due_ = (now - due_ > gap_ / 2 ? now : due_) + gap_;
    return frames_[next_++];
}

}  // namespace bms
