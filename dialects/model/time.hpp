#pragma once

#include <chrono>

namespace bms {

using Duration = std::chrono::microseconds;

// A moment on a clock that never steps: the system's monotonic clock, a capture's or a test's.
using Time = Duration;

inline constexpr Time never = Time::max();

// Stands for "not yet happened". It is far enough from the type's end to take an age from.
inline constexpr Time long_ago = Time::min() / 2;

using namespace std::chrono_literals;

}  // namespace bms
