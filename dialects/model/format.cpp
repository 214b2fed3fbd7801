#define FMT_HEADER_ONLY
#include "dialects/model/format.hpp"

#include <fmt/format.h>

namespace bms {

void append_arguments(std::string& out, fmt::string_view pattern, fmt::format_args arguments) {
    fmt::basic_memory_buffer<char, 1024> buffer;
    fmt::vformat_to(fmt::appender(buffer), pattern, arguments);
    out.append(buffer.data(), buffer.size());
}

}  // namespace bms
