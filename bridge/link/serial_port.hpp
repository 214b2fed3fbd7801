#pragma once

#include <cstdint>
#include <string>

#include "bridge/system/file_descriptor.hpp"

namespace bms {

bool is_serial_baud(std::uint32_t baud);

// Opens the port raw, non-blocking and locked, with nothing left in its queues. Returns 0 or an
// errno: EBUSY if another program has it, ENOTTY if it is no serial port.
int open_serial_port(const std::string& path, std::uint32_t baud, FileDescriptor& port);

// Whether the driver still holds output. A pseudo-terminal always says no.
bool has_unsent_output(const FileDescriptor& port);

// Throws away as much of the output as the driver can take back. That may end within a line.
void discard_unsent_output(const FileDescriptor& port);

}  // namespace bms
