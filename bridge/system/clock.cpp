#include "bridge/system/clock.hpp"

#include <algorithm>
#include <ctime>

namespace bms {
namespace {

Duration read_clock(clockid_t clock) {
    timespec time{};
    ::clock_gettime(clock, &time);
    return std::chrono::seconds(time.tv_sec) + Duration(time.tv_nsec / 1000);
}

}  // namespace

Time monotonic_now() {
    return read_clock(CLOCK_BOOTTIME);
}

Duration wall_now() {
    return read_clock(CLOCK_REALTIME);
}

Duration awake_time() {
    return read_clock(CLOCK_MONOTONIC);
}

int milliseconds_until(Time deadline) {
    const Duration left = std::clamp<Duration>(deadline - monotonic_now(), 0s, 24h);
    return static_cast<int>(std::chrono::ceil<std::chrono::milliseconds>(left).count());
}

}  // namespace bms
