#pragma once

#include "dialects/model/time.hpp"

namespace bms {

// Never steps, and keeps counting while the machine is suspended, so data ages during a suspend.
Time monotonic_now();

// Since 1970. It can step either way: for labelling only, never for deadlines.
Duration wall_now();

// Since boot, without the time spent suspended: the service manager's clock.
Duration awake_time();

// A timeout for poll(): rounded up, never negative, and at most a day.
int milliseconds_until(Time deadline);

}  // namespace bms
