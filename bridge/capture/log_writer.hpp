#pragma once

#include <string>
#include <string_view>

#include "dialects/model/frame.hpp"
#include "dialects/model/time.hpp"

namespace bms {

// Appends "(1.000000) can1 351#4502AC03AC03C001\n". Does not allocate while `out` has room.
void append_log_line(std::string& out, Time time, std::string_view interface, const Frame& frame);

}  // namespace bms
