#include "bridge/monitor/event_log.hpp"

#include <algorithm>

namespace bms::monitor {

void EventLog::add_from_bridge(const Json& message) {
    Event event{message["sequence"].number().value_or(0), message["time"].number(),
                message["level"].text().substr(0, 16), message["message"].text().substr(0, 1000)};
    if (std::find(events_.begin(), events_.end(), event) == events_.end()) {
        add(std::move(event));
    }
}

void EventLog::add_own(double time, std::string_view level, std::string_view message) {
    add({std::nullopt, time, std::string(level), std::string(message)});
}

void EventLog::add(Event event) {
    events_.push_back(std::move(event));
    if (events_.size() <= capacity) {
        return;
    }
    // A broker that fails all night must not push out the reason why the inverter stopped.
    const auto is_own = [](const Event& kept) { return !kept.sequence; };
    const auto own = std::count_if(events_.begin(), events_.end(), is_own);
    events_.erase(static_cast<std::size_t>(own) > capacity / 6
                      ? std::find_if(events_.begin(), events_.end(), is_own)
                      : events_.begin());
}

std::string EventLog::to_json() const {
    std::vector<std::string> items;
    items.reserve(events_.size());
    for (const Event& event : events_) {
        items.push_back(JsonObject()
                            .number("time", event.time)
                            .text("source", event.sequence ? "bridge" : "monitor")
                            .text("level", event.level)
                            .text("message", event.message)
                            .str());
    }
    return JsonObject().add("events", json_array(items)).str();
}

}  // namespace bms::monitor
