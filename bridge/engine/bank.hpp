#pragma once

#include <span>

#include "bridge/engine/safety.hpp"

namespace bms {

// A pack whose data is fresh. It has its voltage, SOC, CVL, CCL and DCL, and a module count.
struct PackReading {
    const Dialect* dialect = nullptr;
    Decision word;
};

struct BankReading {
    Decision word;
    Stop stop = Stop::none;
};

// Makes one battery of one or more fresh packs. `lost` counts the packs that are not fresh.
BankReading combine(std::span<const PackReading> packs, std::size_t lost,
                    const BankSettings& settings);

}  // namespace bms
