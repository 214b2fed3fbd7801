#pragma once

#include "bridge/report/situation.hpp"

namespace bms {

// Logs each change of the situation once, and tells the recorder of incidents.
class Reporter {
public:
    Reporter(Outlet& outlet, const EngineParts& engine, Time now);

    void update(Time now);
    Time next_deadline() const { return complain_at_; }

    const Situation& situation() const { return situation_; }
    std::uint64_t stop_count() const { return stop_count_; }
    void append_reason(std::string& out, Time now) const {
        bms::append_reason(out, situation_, engine_, now);
    }

    // Why the settings did not fit the battery: a limit that ever failed rule 15, or a preset that
    // was refused when the battery was last heard. Empty if they fit.
    std::string settings_fault() const;

private:
    void report_absent_values();

    Outlet& outlet_;
    EngineParts engine_;
    Situation situation_;
    Situation reported_;
    Time complain_at_;  // about a battery that has not been heard by then
    bool absent_values_reported_ = false;
    std::uint64_t stop_count_ = 0;
    PresetMisfit last_misfit_ = PresetMisfit::none;
    std::string limit_fault_;
    std::string message_;
};

}  // namespace bms
