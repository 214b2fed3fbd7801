#pragma once

#include <fmt/core.h>

#include <string>

// fmt's formatting code is compiled once, in format.cpp. Call these in place of fmt::format.
namespace bms {

void append_arguments(std::string& out, fmt::string_view pattern, fmt::format_args arguments);

// Does not allocate while `out` has room.
template <typename... Arguments>
void append(std::string& out, fmt::format_string<const Arguments&...> pattern,
            const Arguments&... arguments) {
    append_arguments(out, pattern, fmt::make_format_args(arguments...));
}

template <typename... Arguments>
std::string formatted(fmt::format_string<const Arguments&...> pattern,
                      const Arguments&... arguments) {
    std::string text;
    append_arguments(text, pattern, fmt::make_format_args(arguments...));
    return text;
}

}  // namespace bms
