#pragma once

#include <chrono>

namespace bms::monitor {

using Clock = std::chrono::steady_clock;
using Instant = Clock::time_point;
using Seconds = std::chrono::seconds;

// The bridge publishes every second. A snapshot older than this says nothing about the present.
constexpr Seconds snapshot_lifetime{4};

inline double in_seconds(Clock::duration duration) {
    return std::chrono::duration<double>(duration).count();
}

// For display only: a board without a clock battery steps this by months after booting.
inline double unix_time() {
    const auto now = std::chrono::system_clock::now().time_since_epoch();
    return static_cast<double>(std::chrono::floor<std::chrono::milliseconds>(now).count()) / 1000;
}

}  // namespace bms::monitor
