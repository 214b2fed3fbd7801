#include "bridge/monitor/store.hpp"

#include "bridge/monitor/system.hpp"

namespace bms::monitor {

void Store::set_snapshot(const Json& snapshot, std::string_view line, Instant now) {
    const std::lock_guard lock(mutex_);
    latest_.live = true;
    latest_.problem.clear();
    latest_.snapshot = snapshot;
    latest_.line = line;
    latest_.recordings_directory = snapshot["recorder"]["directory"].text();
    snapshot_time_ = now;
    hour_.record(snapshot, now);
    day_.record(snapshot, now);
}

void Store::set_frames(std::string_view line, Instant now) {
    const std::lock_guard lock(mutex_);
    latest_.frames = line;
    frames_time_ = now;
}

void Store::set_unreachable(std::string_view problem) {
    const std::lock_guard lock(mutex_);
    latest_.live = false;
    latest_.problem = problem;
    latest_.frames.clear();
}

void Store::set_energy(Energy energy) {
    const std::lock_guard lock(mutex_);
    latest_.energy = energy;
}

void Store::set_mqtt_connected(bool connected) {
    const std::lock_guard lock(mutex_);
    latest_.mqtt_connected = connected;
}

void Store::add_event(const Json& message) {
    const std::lock_guard lock(mutex_);
    events_.add_from_bridge(message);
}

void Store::report(std::string_view level, std::string_view message) {
    log_line(message);
    const std::lock_guard lock(mutex_);
    events_.add_own(unix_time(), level, message);
}

View Store::view(Instant now) const {
    const std::lock_guard lock(mutex_);
    View view = latest_;
    if (view.live && now - snapshot_time_ > snapshot_lifetime) {
        view.live = false;
        view.problem = "the bridge has stopped answering; see whether its process is frozen";
    }
    if (!view.live) {
        view.snapshot = {};
        view.line.clear();
    }
    if (!view.live || now - frames_time_ > snapshot_lifetime) {
        view.frames.clear();
    }
    return view;
}

std::string Store::events_json() const {
    const std::lock_guard lock(mutex_);
    return events_.to_json();
}

std::string Store::hour_json(Instant now) const {
    const std::lock_guard lock(mutex_);
    return hour_.to_json(now, unix_time());
}

std::string Store::day_json(Instant now) const {
    const std::lock_guard lock(mutex_);
    return day_.to_json(now, unix_time());
}

}  // namespace bms::monitor
