#pragma once

#include <filesystem>
#include <fstream>

#include "bridge/exchange/outlet.hpp"
#include "tests/support/catch.hpp"

namespace bms::test {

inline const std::string format_one = BMS_SOURCE_DIR "/tests/samples/format-1";

// A folder that lasts as long as the test.
struct Scratch {
    Scratch() { REQUIRE(::mkdtemp(path.data()) != nullptr); }
    Scratch(const Scratch&) = delete;
    Scratch& operator=(const Scratch&) = delete;
    ~Scratch() {
        std::error_code ignored;
        std::filesystem::remove_all(path, ignored);
    }

    std::string path = std::filesystem::temp_directory_path() / "bms-test-XXXXXX";
};

inline std::string contents_of(const std::string& path) {
    std::ostringstream text;
    text << std::ifstream(path).rdbuf();
    return text.str();
}

struct Messages final : Outlet {
    void to_battery(std::size_t /*bus*/, const Frame& /*frame*/, Time /*now*/) override {}
    void notify(Level /*level*/, std::string_view message) override {
        all.append(message).append("\n");
    }

    std::string all;
};

}  // namespace bms::test
