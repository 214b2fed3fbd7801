#pragma once

#include <optional>

#include "bridge/config/installation.hpp"

namespace bms {

enum ExitStatus : int { done = 0, unusable_input = 1, wrong_usage = 2 };

// The command line, parsed. Each command reads its own part.
struct Options {
    int (*command)(const Options&) = nullptr;
    int exit_status = done;  // when there is no command to run

    SettingsSource source;
    std::string dialect;
    std::string input;  // FILE or ENDPOINT
    std::string interface;
    std::optional<std::uint32_t> bitrate;
    std::optional<double> seconds;
    bool json = false;
    bool explain = false;
    bool dry_run = false;
    bool keep_alive = false;
    bool probe = false;
    bool watch = false;
    double tail = 0;
    std::string socket;

    struct Simulation {
        std::optional<std::uint32_t> address;
        std::optional<int> modules;
        double soc = 60;
        double temperature = 21;
        std::optional<double> current;
        int speed = 1;
        std::string chemistry;
        std::string cable;
        std::string trip;
        std::optional<double> trip_after, freeze_after, silent_after, clear_after;
    } simulation;

    struct Setup {
        std::string from, to, battery, inverter;
        std::string output{default_config_path};
        bool yes = false;
        bool force = false;
    } setup;
};

// Prints help, the version or a usage error itself; `command` is then null.
Options parse_command_line(int count, const char* const* arguments);

// Each returns the exit status, or throws an InputError or a UsageError.
int run_command(const Options& options);
int translate_command(const Options& options);
int decode_command(const Options& options);
int detect_command(const Options& options);
int check_command(const Options& options);
int status_command(const Options& options);
int setup_command(const Options& options);
int simulate_battery_command(const Options& options);
int simulate_inverter_command(const Options& options);
int list_dialects_command(const Options& options);
int show_dialect_command(const Options& options);
int lint_dialect_command(const Options& options);
int export_dbc_command(const Options& options);

inline Duration from_seconds(double seconds) {
    return Duration(static_cast<Duration::rep>(seconds * 1e6));
}

// The files given with --mapping.
std::vector<DialectPtr> load_mappings(const Options& options);

}  // namespace bms
