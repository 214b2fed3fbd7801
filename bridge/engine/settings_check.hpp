#pragma once

#include "bridge/settings/settings.hpp"

namespace bms {

// Throws a UsageError for settings that cannot work together, or could not work safely.
void check_settings(const Settings& settings);

// The part of that which needs no battery dialect.
void check_target(const Settings& settings);

// What the owner should be told at start-up, such as each setting that bends a safety rule.
std::vector<std::string> startup_warnings(const Settings& settings);

}  // namespace bms
