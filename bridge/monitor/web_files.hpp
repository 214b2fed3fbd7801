#pragma once

#include "dialects/model/embedded_file.hpp"

namespace bms::monitor {

// The files of bridge/monitor/web.
std::span<const EmbeddedFile> web_files();

}  // namespace bms::monitor
