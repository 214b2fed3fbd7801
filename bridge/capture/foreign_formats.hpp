#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace bms::capture {

// If `head` starts a file of a format that is not read: what it is, and what to do instead.
std::optional<std::string> describe_foreign_format(std::string_view head);

}  // namespace bms::capture
