#pragma once

#include "dialects/mapping/dialect.hpp"

namespace bms {

// The dialect as a DBC file, for its first address.
std::string export_dbc(const Dialect& dialect);

}  // namespace bms
