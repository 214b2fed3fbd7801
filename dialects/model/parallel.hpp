#pragma once

#include <span>

#include "dialects/model/battery.hpp"

namespace bms {

struct SizedBattery {
    const Battery* battery = nullptr;
    std::int64_t size = 1;  // in any unit that all of the batteries share
};

// The measurements, counts and charge requests of batteries in parallel, under the first one's
// name. It has no limits, flags or alarms, because those take the safety rules.
Battery in_parallel(std::span<const SizedBattery> batteries);

}  // namespace bms
