#pragma once

#include "dialects/model/battery.hpp"

namespace bms {

// How many cells may be in series. Both are 0 if nothing is known.
struct CellRange {
    std::int64_t fewest = 0;
    std::int64_t most = 0;

    bool admits(std::int64_t count) const { return count > 0 && fewest <= count && count <= most; }

    // The count, if the range leaves no doubt about it; else 0.
    std::int64_t certain() const { return fewest == most ? fewest : 0; }
};

// From the pack's voltage and its cell extremes, and from the battery's own count where that fits.
CellRange cells_in_series(const Battery& battery);

}  // namespace bms
