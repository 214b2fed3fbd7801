#pragma once

#include <string_view>

#include "dialects/model/frame.hpp"
#include "dialects/model/time.hpp"

namespace bms {

enum class Level { info, warning, error };

// Where the engine's messages for people and its frames for the batteries go, since it does no I/O
// itself. Frames for the inverter go through the gate.
class Outlet {
public:
    virtual ~Outlet() = default;

    virtual void to_battery(std::size_t bus, const Frame& frame, Time now) = 0;
    virtual void notify(Level level, std::string_view message) = 0;

    // A protection or a stop has begun, and its first frame is out.
    virtual void incident(Time /*now*/) {}
};

// Lets a recurring trouble be reported once an hour.
class Reminder {
public:
    bool due(Time now) {
        if (last_ && now - *last_ < 1h) {
            return false;
        }
        last_ = now;
        return true;
    }

private:
    std::optional<Time> last_;
};

}  // namespace bms
