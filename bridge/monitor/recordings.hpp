#pragma once

#include <cstdint>
#include <vector>

#include "bridge/monitor/system.hpp"

// The flight recorder's files. Nothing else in its folder, and nothing outside it, is offered.
namespace bms::monitor {

struct Recording {
    std::string name;
    std::uint64_t bytes = 0;
    std::int64_t unix_time = 0;
};

struct RecordingList {
    // Newest first.
    std::vector<Recording> recordings;
    // Why the folder cannot be read, if so.
    std::string problem;
};

struct OpenRecording {
    FileDescriptor file;
    std::uint64_t bytes = 0;
};

RecordingList list_recordings(const std::string& directory);
std::optional<OpenRecording> open_recording(const std::string& directory, const std::string& name);

}  // namespace bms::monitor
