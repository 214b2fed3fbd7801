#pragma once

#include "bridge/monitor/recordings.hpp"
#include "bridge/monitor/store.hpp"

namespace bms::monitor {

struct Reply {
    unsigned status = 200;
    std::string content_type;
    std::string body;
    // Sent in place of the body, to be saved as `download_name`.
    std::optional<OpenRecording> download;
    std::string download_name;
};

Reply text_reply(unsigned status, const std::string& line);

// The answer to a GET of `path`, which is decoded and has no query.
Reply route(std::string_view path, const Store& store, const std::string& id, Instant now);

}  // namespace bms::monitor
