#pragma once

#include "bridge/control/stages.hpp"
#include "bridge/safety/bank.hpp"

namespace bms {

// When the battery was last full. Dates are Unix times, and the wall clock may step or be wrong.
class FullChargeDate {
public:
    void restore(Duration date) { stored_ = date; }
    void set_wall_clock(Duration wall, Time now) { wall_offset_ = wall - now; }

    // Returns the time since the battery was full.
    Duration update(bool full, Time now);

    // What to store. With no date known, the count starts from the first data.
    std::optional<Duration> date() const;

private:
    Duration wall_offset_{};
    std::optional<Duration> stored_;
    std::optional<Time> counted_from_;
};

// The forced charge, the SOC window and the hold at 99 %.
class SocRules {
public:
    struct Input {
        const Bank& bank;
        std::span<const Member> members;
        const Battery& battery;  // the bank as it would be sent without charge control
        std::optional<Stage> stage;
    };

    void apply(const Settings& settings, const Input& input, Time now, ControlRequest& request);

private:
    void apply_window(const SocSettings& settings, const Input& input, ControlRequest& request);
    void hold_until_full(const Settings& settings, const Input& input, Time now,
                         ControlRequest& request);

    bool forcing_charge_ = false;
    bool at_bottom_ = false;
    bool at_top_ = false;
    bool hold_released_ = false;
    Persistence holding_;
};

}  // namespace bms
