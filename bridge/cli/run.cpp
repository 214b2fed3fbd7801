#include <unistd.h>

#include <algorithm>

#include "bridge/cli/options.hpp"
#include "bridge/run/bridge.hpp"
#include "dialects/model/error.hpp"

namespace bms {

int run_command(const Options& options) {
    if (!options.dry_run && (options.keep_alive || options.explain)) {
        throw UsageError("--keep-alive and --explain go with --dry-run");
    }
    SettingsSource source = options.source;
    source.uses_inverter_bus = !options.dry_run;
    const bool names_a_dialect =
        std::ranges::count(source.overrides, "dialect", &Override::key) > 0;
    if (source.config_path.empty() && !names_a_dialect &&
        ::access(std::string(default_config_path).c_str(), F_OK) == 0) {
        source.config_path = default_config_path;
    }
    Bridge({source, options.dry_run, options.keep_alive, options.explain}).run();
    return done;
}

}  // namespace bms
