#pragma once

#include "dialects/mapping/dialect.hpp"

namespace bms {

// "source, target".
std::string directions_of(const Dialect& dialect);

// A table of the dialects, their directions, evidence and devices.
std::string list_dialects(const std::vector<DialectPtr>& dialects);

// Every frame and field of one dialect.
std::string show_dialect(const Dialect& dialect);

}  // namespace bms
