#pragma once

#include "bridge/monitor/store.hpp"

namespace bms::monitor {

// Prometheus's text format 0.0.4, in base units. A value that is not known has no sample.
std::string metrics_text(const View& view);

}  // namespace bms::monitor
