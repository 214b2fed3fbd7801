#pragma once

#include <cstdint>

namespace bms {

enum class State : std::uint8_t {
    waiting,   // for complete data; sends nothing
    starting,  // the data is complete, and the first set is not yet due; sends nothing
    bridging,  // at least one direction is allowed
    stopped,   // sends stops
    changing,  // a reload has replaced the battery; sends stops until the new one has settled
    silent,    // the data has been gone for silent_after; sends nothing
    leaving,   // sends the last stop
    ended,     // leaves without a stop
};

enum class Event : std::uint8_t {
    data_missing,
    data_expired,  // missing for silent_after, and the inverter has been sent a stop
    data_arrived,
    data_settled,  // complete for long enough that the rest of the battery's cycle is in
    all_blocked,
    battery_replaced,
    output_unusable,  // a new target cannot be sent the last good voltages, not even in a stop
    exit,
    quiet_exit,
};

State next_state(State state, Event event);

bool sends(State state);

}  // namespace bms
