#pragma once

#include "bridge/monitor/address.hpp"

namespace bms::monitor {

struct MqttOptions {
    Address broker;
    std::string user;
    std::string password_file;
    bool tls = false;
    std::string ca_file;
    std::string cert_file;
    std::string key_file;
    std::string prefix = "bms-bridge";
    std::string discovery_prefix = "homeassistant";
    bool discovery = true;
    int interval_s = 5;
};

struct Options {
    std::string socket = "/run/bms-bridge/status.sock";
    Address listen;
    std::vector<std::string> allowed_hosts;
    std::string id;
    // Empty when nothing is kept.
    std::string state_dir;
    std::optional<MqttOptions> mqtt;
};

// The options as the user gave them.
struct Arguments {
    Options options;
    MqttOptions mqtt;
    std::string listen = "127.0.0.1:8080";
    std::string broker;
};

std::string_view version();

// Reads the command line and the environment. Nothing after printing --help or --version.
// Throws UsageError.
std::optional<Arguments> read_arguments(int count, const char* const* words);

// Checks the arguments and fills in the defaults. Throws UsageError.
Options checked(const Arguments& arguments);

// The file's first line. Throws UsageError.
std::string read_password(const std::string& path);

}  // namespace bms::monitor
