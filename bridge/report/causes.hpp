#pragma once

#include "bridge/control/charge_control.hpp"
#include "bridge/safety/states.hpp"

// The fixed words that scripts read, and the sentences that people do.
namespace bms {

// One of the four states that the status shows: waiting, bridging, stopped or silent.
State shown_as(State state);
std::string_view name_of(State state);

std::string_view name_of(Cause cause);
std::string_view reason_of(Cause cause);
std::string_view reason_of(PresetMisfit misfit);

}  // namespace bms
