#include <CLI/CLI.hpp>
#include <cstdlib>

#include "bridge/monitor/options.hpp"
#include "dialects/model/error.hpp"
#include "dialects/model/text.hpp"

namespace bms::monitor {
namespace {

constexpr const char* help_footer = R"(A flag wins over its environment variable.

Examples:
  bms-monitor                          the page on http://127.0.0.1:8080/
  bms-monitor --listen 0.0.0.0:8080    the page for the whole local network
  bms-monitor --mqtt homeassistant.local --id garage \
      --mqtt-user bms --mqtt-password-file /etc/bms-bridge/mqtt-password

Exit status: 0 after SIGTERM or SIGINT, 1 if it cannot listen, 2 for wrong usage.)";

std::string variable_for(std::string_view flag) {
    std::string name = "BMS_MONITOR_";
    for (const char letter : flag.substr(2)) {
        name += letter == '-' ? '_' : static_cast<char>(letter - 'a' + 'A');
    }
    return name;
}

// Before parsing, because CLI11 would repeat the password in its complaint.
void refuse_open_password(int count, const char* const* words) {
    const char* variable = std::getenv("BMS_MONITOR_MQTT_PASSWORD");
    bool given = variable != nullptr && *variable != '\0';
    for (int index = 1; index < count; ++index) {
        const std::string_view word = words[index];
        given = given || word.substr(0, word.find('=')) == "--mqtt-password";
    }
    if (given) {
        throw UsageError(
            "other users could read a password on the command line or in the environment. "
            "Put it in a file, and name that with --mqtt-password-file");
    }
}

void declare_options(CLI::App& app, Arguments& arguments) {
    std::string group = "Options";
    const auto option = [&](const char* flag, const char* kind, auto& target, const char* help) {
        return app.add_option(flag, target, help)
            ->type_name(kind)
            ->envname(variable_for(flag))
            ->group(group);
    };
    const auto toggle = [&](const char* flag, bool& target, const char* help) {
        app.add_flag(flag, target, help)->envname(variable_for(flag))->group(group);
    };
    Options& options = arguments.options;
    option("--socket", "PATH", options.socket, "The bridge's status socket")->capture_default_str();
    option("--listen", "HOST:PORT", arguments.listen,
           "Where to serve the page; port 0 picks a free one")
        ->capture_default_str();
    option("--allow-host", "NAME", options.allowed_hosts,
           "Names, with commas, by which the page may be reached besides localhost and numbers")
        ->delimiter(',')
        ->allow_extra_args(false);
    option("--id", "ID", options.id,
           "This bridge's name in topics and Home Assistant (default: from the host name)");
    option("--state-dir", "DIR", options.state_dir,
           "Where to keep the energy totals (default: systemd's StateDirectory, else nowhere)");

    group = "MQTT";
    MqttOptions& mqtt = arguments.mqtt;
    option("--mqtt", "HOST[:PORT]", arguments.broker,
           "The broker to publish to; the port is 1883, or 8883 with TLS");
    option("--mqtt-user", "NAME", mqtt.user, "The user to log in as");
    option("--mqtt-password-file", "FILE", mqtt.password_file,
           "A file whose first line is the password");
    toggle("--mqtt-tls", mqtt.tls, "Use TLS, and trust the system's certificate authorities");
    option("--mqtt-ca-file", "FILE", mqtt.ca_file, "Use TLS, and trust only this authority (PEM)");
    option("--mqtt-cert-file", "FILE", mqtt.cert_file, "Use TLS, with this client certificate");
    option("--mqtt-key-file", "FILE", mqtt.key_file, "The client certificate's key, unencrypted");
    option("--mqtt-prefix", "TOPIC", mqtt.prefix, "Topics are TOPIC/ID/...")->capture_default_str();
    option("--mqtt-interval", "SECONDS", mqtt.interval_s,
           "Time between state messages; alarms go out at once")
        ->capture_default_str();
    toggle("--mqtt-discovery", mqtt.discovery,
           "Announce the device to Home Assistant (default); --mqtt-discovery=no does not");
    option("--mqtt-discovery-prefix", "TOPIC", mqtt.discovery_prefix,
           "Home Assistant's discovery prefix")
        ->capture_default_str();
}

std::string complaint_about(const CLI::App& app, const std::string& word) {
    std::vector<std::string> flags;
    for (const CLI::Option* option : app.get_options()) {
        flags.push_back(option->get_name());
    }
    // Values are left out: one may be a password after a mistyped flag.
    if (!word.starts_with("-")) {
        return "every value needs its option before it. See bms-monitor --help";
    }
    const std::string flag = word.substr(0, word.starts_with("--") ? word.find('=') : 2);
    return "there is no option " + flag + ". Did you mean " + nearest(flag, flags).front() +
           "? See bms-monitor --help";
}

}  // namespace

std::optional<Arguments> read_arguments(int count, const char* const* words) {
    refuse_open_password(count, words);
    Arguments arguments;
    CLI::App app(
        "Shows what a running bms-bridge is doing: a web page, Prometheus metrics and MQTT with\n"
        "Home Assistant discovery. It only reads, and cannot disturb the bridge.\n",
        "bms-monitor");
    app.footer(help_footer);
    app.allow_extras();
    app.set_version_flag("--version", "bms-monitor " + std::string(version()));
    declare_options(app, arguments);
    try {
        app.parse(count, words);
    } catch (const CLI::Success& request) {
        app.exit(request);
        return std::nullopt;
    } catch (const CLI::ParseError& error) {
        throw UsageError(std::string(error.what()) + ". See bms-monitor --help");
    }
    if (const auto unknown = app.remaining(); !unknown.empty()) {
        throw UsageError(complaint_about(app, unknown.front()));
    }
    if (arguments.broker.empty()) {
        // Only flags: a defaults file may keep its other settings while the broker is left out.
        for (int index = 1; index < count; ++index) {
            if (std::string_view(words[index]).starts_with("--mqtt-")) {
                throw UsageError("the --mqtt-* options need a broker. Add --mqtt HOST[:PORT]");
            }
        }
    }
    return arguments;
}

}  // namespace bms::monitor
