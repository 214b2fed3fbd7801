#include "bridge/monitor/options.hpp"

#include <sys/un.h>
#include <unistd.h>

#include <array>
#include <cstdlib>

#include "bridge/monitor/system.hpp"
#include "dialects/model/error.hpp"
#include "dialects/model/format.hpp"
#include "dialects/model/text.hpp"

namespace bms::monitor {
namespace {

// What Home Assistant allows in a discovery topic.
constexpr std::string_view id_letters =
    "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-";

void require(bool condition, const std::string& complaint) {
    if (!condition) {
        throw UsageError(complaint);
    }
}

// The host name alone would not do: every new Raspberry Pi has the same, and one machine can run
// several bridges. The hash (FNV-1a) must never change, or Home Assistant sees a new device.
std::string default_id(const std::string& socket) {
    std::array<char, 256> host_name{};
    ::gethostname(host_name.data(), host_name.size() - 1);
    std::string name = lower_case(host_name.data()).substr(0, 40);
    name = name.substr(0, name.find_first_not_of(id_letters));
    std::uint32_t hash = 2166136261U;
    for (const char letter : read_small_file("/etc/machine-id").value_or("") + socket) {
        hash = (hash ^ static_cast<unsigned char>(letter)) * 16777619U;
    }
    return formatted("{}-{:06x}", name.empty() ? "bridge" : name, hash >> 8);
}

std::string default_state_dir() {
    const char* variable = std::getenv("STATE_DIRECTORY");
    const std::string folders = variable != nullptr ? variable : "";
    return folders.substr(0, folders.find(':'));
}

void check_prefix(std::string_view flag, const std::string& prefix) {
    const bool usable = !prefix.empty() && prefix.size() <= 200 &&
                        prefix.find_first_not_of(std::string(id_letters) + "/.") == prefix.npos &&
                        ("/" + prefix + "/").find("//") == prefix.npos;
    require(usable, formatted("{} '{}' cannot start a topic. Use letters, digits, '_', '-' and "
                              "'.', with '/' between levels",
                              flag, prefix));
}

void check_readable(std::string_view flag, const std::string& path) {
    if (!path.empty() && !read_small_file(path)) {
        const std::string cause = last_error();
        throw UsageError(formatted("cannot read {} {}: {}. Name a file that this user may read",
                                   flag, path, cause));
    }
}

MqttOptions checked_mqtt(const std::string& broker, MqttOptions mqtt) {
    // Not repeated in the message: a URL may hold a password.
    const auto address = parse_address(broker);
    require(address && address->port != 0,
            "--mqtt takes HOST or HOST:PORT, such as 192.168.1.10:1883, and no URL. For a login "
            "and TLS there are --mqtt-user, --mqtt-password-file and --mqtt-tls");
    mqtt.tls = mqtt.tls || !mqtt.ca_file.empty() || !mqtt.cert_file.empty();
    mqtt.broker = {address->host, address->port.value_or(mqtt.tls ? 8883 : 1883)};
    require(printable(mqtt.user) == mqtt.user, "--mqtt-user must be plain UTF-8 text");
    if (!mqtt.password_file.empty()) {
        require(!mqtt.user.empty(), "--mqtt-password-file needs a user. Add --mqtt-user NAME");
        read_password(mqtt.password_file);
    }
    require(mqtt.cert_file.empty() == mqtt.key_file.empty(),
            "a client certificate needs both --mqtt-cert-file and --mqtt-key-file");
    check_readable("--mqtt-ca-file", mqtt.ca_file);
    check_readable("--mqtt-cert-file", mqtt.cert_file);
    check_readable("--mqtt-key-file", mqtt.key_file);
    check_prefix("--mqtt-prefix", mqtt.prefix);
    check_prefix("--mqtt-discovery-prefix", mqtt.discovery_prefix);
    require(mqtt.interval_s >= 1 && mqtt.interval_s <= 3600,
            "--mqtt-interval must be 1 to 3600 seconds");
    return mqtt;
}

}  // namespace

std::string_view version() {
    return BMS_MONITOR_VERSION;
}

Options checked(const Arguments& arguments) {
    Options options = arguments.options;
    constexpr std::size_t longest_path = sizeof(sockaddr_un::sun_path) - 1;
    require(!options.socket.empty() && options.socket.size() <= longest_path,
            formatted("--socket needs a path of 1 to {} bytes", longest_path));

    const auto listen = parse_address(arguments.listen);
    require(listen && listen->port,
            formatted("--listen '{}' is not HOST:PORT. Use 127.0.0.1:8080 for this machine only, "
                      "or 0.0.0.0:8080 for the network",
                      arguments.listen));
    options.listen = *listen;
    for (std::string& name : options.allowed_hosts) {
        const auto address = parse_address(name);
        require(address.has_value(),
                formatted("--allow-host '{}' is not a name such as bms.example.org", name));
        name = address->host;
    }

    if (options.id.empty()) {
        options.id = default_id(options.socket);
    }
    require(options.id.size() <= 64 && options.id.find_first_not_of(id_letters) == id_letters.npos,
            formatted("--id '{}' must be at most 64 letters, digits, '_' and '-'", options.id));
    if (options.state_dir.empty()) {
        options.state_dir = default_state_dir();
    }
    if (!arguments.broker.empty()) {
        options.mqtt = checked_mqtt(arguments.broker, arguments.mqtt);
    }
    return options;
}

std::string read_password(const std::string& path) {
    // The path is not repeated: it may be the password itself, given by mistake.
    const auto text = read_small_file(path);
    if (!text) {
        throw UsageError("cannot read --mqtt-password-file: " + last_error() +
                         ". Name a file that this user may read");
    }
    std::string password = text->substr(0, text->find_first_of("\r\n"));
    require(!password.empty() && password.find('\0') == password.npos,
            "--mqtt-password-file must have the password on its first line, as plain text");
    return password;
}

}  // namespace bms::monitor
