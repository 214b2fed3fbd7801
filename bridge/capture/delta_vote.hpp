#pragma once

#include <cstddef>

#include "dialects/model/time.hpp"

namespace bms::capture {

// Tells `candump -t d` from `-t z` by the first stamps: times since the start keep rising, while
// times since the previous frame fall as often as they rise.
class DeltaVote {
public:
    static constexpr std::size_t most_stamps = 128;

    void add(Time stamp);

    // Further stamps would not change the verdict.
    bool is_settled() const;
    bool says_deltas() const;

private:
    std::size_t steps() const { return stamps_ == 0 ? 0 : stamps_ - 1; }

    std::size_t stamps_ = 0;
    std::size_t rises_ = 0;
    std::size_t falls_ = 0;
    bool fell_steeply_ = false;
    bool rose_from_zero_ = false;
    Time previous_{};
};

}  // namespace bms::capture
