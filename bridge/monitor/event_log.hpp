#pragma once

#include <deque>

#include "bridge/monitor/json.hpp"

namespace bms::monitor {

// The latest events of the bridge, across its restarts, and of the monitor itself.
class EventLog {
public:
    static constexpr std::size_t capacity = 300;

    // Ignores an event that it has: the bridge repeats the recent ones on each connection.
    void add_from_bridge(const Json& message);
    void add_own(double time, std::string_view level, std::string_view message);
    // Oldest first.
    std::string to_json() const;

private:
    struct Event {
        // Absent for the monitor's own.
        std::optional<double> sequence;
        std::optional<double> time;
        std::string level;
        std::string message;

        bool operator==(const Event&) const = default;
    };

    void add(Event event);

    std::deque<Event> events_;
};

}  // namespace bms::monitor
