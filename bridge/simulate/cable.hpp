#pragma once

#include "bridge/simulate/pack_model.hpp"

// CAN carries no power. A small file stands in for the DC cable between two simulators.
namespace bms {

// Throws an InputError if the file cannot be written.
void write_cable(const std::string& path, const Demand& demand);

// No current while the file is missing or unreadable, as with no inverter.
Demand read_cable(const std::string& path);

}  // namespace bms
