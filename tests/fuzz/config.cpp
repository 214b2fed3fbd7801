#include "bridge/config/installation.hpp"
#include "dialects/model/error.hpp"
#include "tests/fuzz/exercise.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    using namespace bms;
    const std::string_view text(reinterpret_cast<const char*>(data), size);
    if (fuzz::names_absolute_path(text)) {
        return 0;
    }
    try {
        const Installation installation = parse_installation(text, {"/nonexistent/fuzz.toml"});
        startup_warnings(installation.settings);
        if (!installation.detects()) {
            fuzz::exercise(installation.settings);
        }
    } catch (const UsageError&) {
        // A clear refusal is a right answer.
    }
    return 0;
}
