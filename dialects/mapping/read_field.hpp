#pragma once

#include "dialects/mapping/dialect.hpp"
#include "dialects/toml/node.hpp"

namespace bms {

// Reads a frame's `fields`. They replace the inherited fields that they overlap.
void read_fields(const Node& list, FrameSpec& frame);

// Reads `bits`, `on`, `off` and `warning_on`.
void read_alarm_coding(const Node& node, AlarmCoding& coding);

Alarm read_alarm(const Node& node);

}  // namespace bms
