#pragma once

#include <cstdint>

#include "bridge/monitor/clock.hpp"
#include "bridge/monitor/json.hpp"

namespace bms::monitor {

// The charts' data: a fixed ring of equal steps on the monotonic clock. A step in which the
// bridge was not heard stays empty.
class History {
public:
    static constexpr std::int64_t steps = 720;
    static constexpr std::size_t series_count = 9;

    explicit History(Seconds span) : step_(span / steps), ring_(steps) {}

    void record(const Json& snapshot, Instant now);
    // Oldest first; the last step is the one that `now` falls in.
    std::string to_json(Instant now, double unix_now) const;

private:
    struct Summary {
        float value = 0;
        std::uint32_t samples = 0;
    };
    struct Step {
        std::int64_t number = -1;
        // An index into bridge_states.
        std::optional<std::uint8_t> worst_state;
        bool protection = false;
        Summary series[series_count];
    };

    Seconds step_;
    std::vector<Step> ring_;
};

}  // namespace bms::monitor
