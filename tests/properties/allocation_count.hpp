#pragma once

#include <cstdint>

namespace bms::test {

// Counts calls of operator new in this program.
std::uint64_t allocations();

}  // namespace bms::test
