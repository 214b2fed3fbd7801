#include "bridge/capture/delta_vote.hpp"

namespace bms::capture {
namespace {

// Deltas rise this often in a row about once in 40 000 captures.
constexpr std::size_t convincing_rises = 8;
constexpr std::size_t convincing_steps = 16;

}  // namespace

void DeltaVote::add(Time stamp) {
    if (stamps_ > 0) {
        rises_ += stamp > previous_ ? 1 : 0;
        falls_ += stamp < previous_ ? 1 : 0;
        // From the pause between two cycles to the gap between two frames. A fall to zero is
        // rather the start of a second capture.
        fell_steeply_ = fell_steeply_ || (previous_ > 50ms && stamp > 0ms && stamp < previous_ / 4);
        rose_from_zero_ = rose_from_zero_ || (stamps_ == 1 && previous_ == 0ms && stamp > 0ms);
    }
    previous_ = stamp;
    ++stamps_;
}

bool DeltaVote::is_settled() const {
    return (rises_ >= convincing_rises && falls_ == 0) ||
           (steps() >= convincing_steps && falls_ > 0) || stamps_ >= most_stamps;
}

bool DeltaVote::says_deltas() const {
    if (falls_ == 0) {
        // Zero, and then the same gap again and again.
        return rose_from_zero_ && rises_ == 1 && steps() > 2;
    }
    return fell_steeply_ || rises_ * 4 < steps() * 3;
}

}  // namespace bms::capture
