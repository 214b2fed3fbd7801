#pragma once

#include <string>
#include <string_view>

namespace bms {

// Data, to standard output. Throws an InputError if it cannot be written.
void print(std::string_view text);
void flush_output();

// A message, to standard error, on one line whatever it holds.
void complain(std::string_view message);

// Whether more of the capture may be long in coming, so that output should not be held back.
bool is_stream(const std::string& path);

}  // namespace bms
