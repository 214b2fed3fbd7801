#pragma once

#include "bridge/engine/packs.hpp"

namespace bms {

// The limits frames for a lone battery's next protection, made ahead of time. Deciding anew takes
// tens of microseconds with cold caches; this sends the set's first frame before that begins.
// The frames come from Safety like any others, and the full decision follows at once.
class Reflex {
public:
    // The protections that stand for: stop charging, stop discharging, stop both.
    static constexpr std::array<Alarm, 3> kinds{Alarm::over_voltage, Alarm::under_voltage,
                                                Alarm::system_fault};

    // It fires from `from` until `until`, on a protection bit that takes away what `told` grants.
    void arm(const Pack& pack, std::size_t bus, const Battery& told,
             const std::array<Frame, 3>& stops, Time from, Time until);
    void disarm() { until_ = Time::min(); }

    // Null unless it fires, which disarms it.
    const Frame* fire(std::size_t bus, const Frame& frame, Time now);

private:
    struct Wire {
        FrameKey key;
        std::uint8_t min_length = 0;
        std::uint64_t charge_bits = 0;
        std::uint64_t discharge_bits = 0;
    };

    Time from_{};
    Time until_ = Time::min();
    std::size_t bus_ = 0;
    bool charging_ = false;
    bool discharging_ = false;
    Wire wire_;
    std::array<Frame, 3> stops_;
};

}  // namespace bms
