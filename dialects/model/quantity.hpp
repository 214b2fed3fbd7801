#pragma once

#include <span>

#include "dialects/model/battery.hpp"

namespace bms {

// A value of a Battery, reached by name. Mappings, JSON and printed tables all go through these.
struct Quantity {
    std::string_view name;      // in mappings
    std::string_view json_key;  // empty for one that only follows from others
    std::string_view unit;
    bool is_flag = false;

    // The way to round, and which of two readings wins: down takes the lower, up the higher.
    Rounding safe_side = Rounding::nearest;

    // In thousandths of the unit; a flag is 0 or 1.
    std::optional<std::int64_t> (*get)(const Battery&) = nullptr;
    void (*set)(Battery&, std::int64_t) = nullptr;  // null for one that only follows from others
};

std::span<const Quantity> quantities();

// Null if there is none.
const Quantity* find_quantity(std::string_view name);

// "58.1 V", "yes" or "-".
void append_value(std::string& out, const Quantity& quantity, std::optional<std::int64_t> value);

}  // namespace bms
