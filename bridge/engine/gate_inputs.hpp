#pragma once

#include "bridge/gate/gate.hpp"
#include "bridge/safety/pack_reading.hpp"

// Copies what the gate needs into types of its own, since it may use none of the bridge's.
namespace bms {

// Every message that the target may be sent, sorted by key.
std::vector<MessageLayout> message_layouts(const Dialect& target, std::uint32_t address);

GateSettings gate_settings(const Settings& settings);

// The pack must be fresh or lost.
PackFacts pack_facts(const Settings& settings, const PackReading& pack);

}  // namespace bms
