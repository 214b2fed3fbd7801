#pragma once

#include <mutex>

#include "bridge/monitor/energy_meter.hpp"
#include "bridge/monitor/event_log.hpp"
#include "bridge/monitor/history.hpp"

namespace bms::monitor {

// The present, as far as it is known.
struct View {
    // While false, `snapshot`, `line` and `frames` are empty and `problem` says why.
    bool live = false;
    std::string problem;
    Json snapshot;
    // The messages as the bridge sent them.
    std::string line;
    std::string frames;

    Energy energy;
    // Absent without --mqtt.
    std::optional<bool> mqtt_connected;
    // Kept while the bridge is gone, which is when the recordings are wanted most.
    std::string recordings_directory;
};

// What the socket's reader hands to the HTTP and MQTT threads. view() is the only way to a
// snapshot and checks its age on every call, so old values stay hidden even if the reader hangs.
class Store {
public:
    void set_snapshot(const Json& snapshot, std::string_view line, Instant now);
    void set_frames(std::string_view line, Instant now);
    void set_unreachable(std::string_view problem);
    void set_energy(Energy energy);
    void set_mqtt_connected(bool connected);
    void add_event(const Json& message);
    // Tells the log and the page.
    void report(std::string_view level, std::string_view message);

    View view(Instant now) const;
    std::string events_json() const;
    std::string hour_json(Instant now) const;
    std::string day_json(Instant now) const;

private:
    mutable std::mutex mutex_;
    View latest_{.problem = "the monitor has just started"};
    Instant snapshot_time_;
    Instant frames_time_;
    EventLog events_;
    History hour_{std::chrono::hours(1)};
    History day_{std::chrono::hours(24)};
};

}  // namespace bms::monitor
