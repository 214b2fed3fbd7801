#pragma once

#include "bridge/safety/limits.hpp"
#include "bridge/settings/settings.hpp"

namespace bms {

// Rule 5: those of one pack's protections that stop a direction.
Alarms stopping(Direction way, Alarms protections);

// Rule 6: puts a battery's alarms into the form that this inverter is to be told.
void adapt_alarms(const InverterSettings& inverter, Battery& battery);

// Rule 6: holds a protection, however brief, until the inverter's link has taken it.
class ProtectionLatch {
public:
    void note_raised(Alarms protections, Time now);
    void note_sent(Alarms protections, Time now);

    void hold(Alarms protections) { held_ |= protections; }
    void release() { held_ = {}; }

    // The link has lost frames, so what was sent lately is held again.
    void hold_recently_sent(Time now);

    Alarms held(Time now, Duration longest) const;

private:
    struct Dates {
        Time raised = long_ago;
        Time sent = long_ago;
    };

    std::array<Dates, alarm_names.size()> dates_;
    Alarms held_;
};

}  // namespace bms
