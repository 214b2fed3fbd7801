#pragma once

#include <cstdlib>
#include <filesystem>

#include "bridge/monitor/store.hpp"
#include "tests/support/catch.hpp"

namespace bms::monitor {

using test::has_text;

inline Instant at(int seconds) {
    return Instant(std::chrono::hours(48) + Seconds(seconds));
}

// A snapshot as docs/status.md describes it. `battery` and `more` are members of JSON objects.
inline std::string snapshot_line(const std::string& battery, const std::string& state = "bridging",
                                 const std::string& more = R"("packs":[])") {
    return R"({"type":"status","format":1,"version":"1.0.0","from":"pylontech","to":"deye",)"
           R"("heartbeats":{"battery":{"present":true}},"state":")" +
           state + R"(","battery":{)" + battery + "}," + more + "}";
}

inline View view_of(const std::string& line) {
    return {.live = true, .snapshot = Json::parse(line), .line = line};
}

class TemporaryFolder {
public:
    TemporaryFolder() { REQUIRE(::mkdtemp(path_.data()) != nullptr); }
    TemporaryFolder(const TemporaryFolder&) = delete;
    TemporaryFolder& operator=(const TemporaryFolder&) = delete;
    ~TemporaryFolder() {
        std::error_code ignored;
        std::filesystem::remove_all(path_, ignored);
    }

    std::string operator/(const std::string& name) const { return path_ + "/" + name; }

private:
    // Not $TMPDIR, which may be too long for a socket's path.
    std::string path_ = "/tmp/bms-monitor-test-XXXXXX";
};

}  // namespace bms::monitor
