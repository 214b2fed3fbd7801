#pragma once

#include <chrono>

namespace bms {

using Duration = std::chrono::microseconds;

// A moment on a clock that never steps: the system's monotonic clock, a capture's or a test's.
using Time = Duration;

inline constexpr Time never = Time::max();

using namespace std::chrono_literals;

}  // namespace bms
