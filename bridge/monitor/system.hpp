#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "bridge/system/file_descriptor.hpp"

namespace bms::monitor {

// The words for the current errno.
std::string last_error();

// The first 4 KiB of a regular file, or nothing with errno set.
std::optional<std::string> read_small_file(const std::string& path);

// One line on standard error.
void log_line(std::string_view message);

}  // namespace bms::monitor
