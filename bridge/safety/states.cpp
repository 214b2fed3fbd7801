#include "bridge/safety/states.hpp"

#include <array>

namespace bms {

// Rules 1, 8, 12 and 14. No state is a trap: from each but the last two, data leads to bridging.
State next_state(State state, Event event) {
    using enum State;
    // clang-format off
    static constexpr std::array<std::array<State, 8>, 9> table{{
        // from: waiting  starting  bridging  stopped   changing  silent    leaving  ended
        {waiting,  waiting,  stopped,  stopped,  changing, silent,   leaving, ended},  // data_missing
        {waiting,  waiting,  silent,   silent,   silent,   silent,   leaving, ended},  // data_expired
        {starting, starting, bridging, bridging, changing, starting, leaving, ended},  // data_arrived
        {starting, bridging, bridging, bridging, bridging, starting, leaving, ended},  // data_settled
        {waiting,  starting, stopped,  stopped,  changing, silent,   leaving, ended},  // all_blocked
        {waiting,  waiting,  changing, changing, changing, silent,   leaving, ended},  // battery_replaced
        {waiting,  waiting,  silent,   silent,   silent,   silent,   ended,   ended},  // output_unusable
        {ended,    ended,    leaving,  leaving,  leaving,  ended,    leaving, ended},  // exit
        {ended,    ended,    ended,    ended,    ended,    ended,    ended,   ended},  // quiet_exit
    }};
    // clang-format on
    return table[static_cast<std::size_t>(event)][static_cast<std::size_t>(state)];
}

bool sends(State state) {
    using enum State;
    return state == bridging || state == stopped || state == changing || state == leaving;
}

}  // namespace bms
