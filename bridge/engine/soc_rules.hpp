#pragma once

#include "bridge/engine/stages.hpp"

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

// The charge requests, the SOC window and the hold at 99 %.
class SocRules {
public:
    void apply(const Settings& settings, std::optional<Stage> stage, Time now, Decision& decision);

    FullChargeDate& full_charge_date() { return full_charge_date_; }

private:
    void request_charge(const SocSettings& settings, Time now, Battery& battery);
    void apply_window(const SocSettings& settings, Decision& decision);
    void hold_until_full(const Settings& settings, bool known_full, Time now, Battery& battery);

    FullChargeDate full_charge_date_;
    bool forcing_charge_ = false;
    bool at_bottom_ = false;
    bool at_top_ = false;
    bool hold_released_ = false;
    Persistence holding_;
};

}  // namespace bms
