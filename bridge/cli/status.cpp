#include <unistd.h>

#include <nlohmann/json.hpp>

#include "bridge/cli/console.hpp"
#include "bridge/cli/options.hpp"
#include "bridge/system/status_client.hpp"
#include "bridge/system/status_server.hpp"
#include "dialects/codec/describe.hpp"
#include "dialects/model/error.hpp"
#include "dialects/model/format.hpp"
#include "dialects/model/text.hpp"

namespace bms {
namespace {

using Json = nlohmann::json;

// Snapshots come every second.
constexpr Duration frozen_after = 3s;

std::string text_of(const Json& value) {
    return value.is_string() ? printable(value.get_ref<const std::string&>())
           : value.is_null() ? "-"
                             : value.dump();
}

std::optional<std::int64_t> reading_of(const Json& value) {
    if (value.is_boolean()) {
        return value.get<bool>() ? 1 : 0;
    }
    if (!value.is_number()) {
        return std::nullopt;
    }
    const double milli = value.get<double>() * 1000;
    return static_cast<std::int64_t>(milli + (milli < 0 ? -0.5 : 0.5));
}

std::string age_text(const Json& age) {
    return age.is_null() ? "never heard" : decimal(*reading_of(age) / 100, 1, 1) + " s ago";
}

void add_row(std::string& out, std::initializer_list<std::string> cells) {
    std::size_t width = 28;
    for (const std::string& cell : cells) {
        const std::size_t start = out.size();
        out += cell;
        pad_column(out, start, width);
        width = 14;
    }
    out.erase(out.find_last_not_of(' ') + 1);
    out += '\n';
}

void add_side(std::string& out, const Json& status, const std::string& side,
              const char* dialect_key) {
    const Json& link = status.at("links").at(side);
    const Json& heartbeat = status.at("heartbeats").at(side);
    const std::string detail = text_of(link.at("detail"));
    add_row(out, {side + " link", formatted("{} on {}: {}{}{}", text_of(status.at(dialect_key)),
                                            text_of(link.at("endpoint")), text_of(link.at("state")),
                                            detail.empty() ? "" : ", ", detail)});
    add_row(out, {"  frames",
                  formatted("{} in, {} out, {} dropped; {} errors, {} reconnects",
                            text_of(link.at("frames_received")), text_of(link.at("frames_sent")),
                            text_of(link.at("frames_dropped")), text_of(link.at("errors")),
                            text_of(link.at("reconnects")))});
    add_row(out,
            {"  heartbeat",
             formatted("{} ({}){}", heartbeat.at("present") == true ? "present" : "absent",
                       age_text(heartbeat.at("age_s")),
                       heartbeat.value("sending", false) ? "; the bridge sends its own" : "")});
}

std::string alarms_text(const Json& list) {
    std::vector<std::string> names;
    std::ranges::transform(list, std::back_inserter(names), text_of);
    return names.empty() ? "none" : join(names);
}

void add_values(std::string& out, const Json& status) {
    const Json& battery = status.at("battery");
    const Json& sent = status.at("sent");
    add_row(out, {"", "battery", "sent", "set by"});
    for (const Quantity& quantity : quantities()) {
        const std::string key(quantity.json_key);
        const bool is_limit = status.at("limits").contains(key);
        const bool is_request =
            quantity.is_flag && (sent.value(key, Json()) == true || key.ends_with("enabled"));
        if (key.empty() || (battery.at(key).is_null() && !is_limit && !is_request)) {
            continue;
        }
        std::string label;
        std::string received;
        std::string told;
        append_words(label, quantity.name);
        append_value(received, quantity, reading_of(battery.at(key)));
        append_value(told, quantity, reading_of(sent.at(key)));
        add_row(out, {label, received, told,
                      is_limit ? text_of(status.at("limits").at(key).at("reason")) : ""});
    }
    add_row(out, {"name", text_of(battery.at("name")), text_of(sent.at("name"))});
    for (const char* key : {"protections", "warnings"}) {
        add_row(out, {key, alarms_text(battery.at(key)), alarms_text(sent.at(key))});
    }
}

std::string status_page(const Json& status) {
    std::string out =
        formatted("{}{}: {}\n\n", text_of(status.at("state")),
                  status.at("dry_run") == true ? " (dry run)" : "", text_of(status.at("reason")));
    add_side(out, status, "battery", "from");
    add_side(out, status, "inverter", "to");
    for (const Json& pack : status.at("packs").size() > 1 ? status.at("packs") : Json::array()) {
        add_row(out,
                {"pack " + text_of(pack.at("dialect")),
                 formatted("{}, address {}: {} ({})", text_of(pack.at("endpoint")),
                           text_of(pack.at("address")), pack.at("fresh") == true ? "fresh" : "lost",
                           age_text(pack.at("age_s")))});
    }
    out += '\n';
    add_values(out, status);
    out += '\n';
    for (const auto& [key, count] : status.at("counters").items()) {
        std::string label;
        append_words(label, key);
        add_row(out, {label, text_of(count)});
    }
    return out;
}

std::string next_snapshot(StatusClient& client, const std::string& path) {
    while (const auto line = client.read_line(frozen_after)) {
        if (line->starts_with(R"({"type":"status")")) {
            return *line;
        }
    }
    throw InputError(
        formatted("the bridge at {} {}", path, client.closed() ? "has gone" : "does not answer"));
}

}  // namespace

int status_command(const Options& options) {
    const std::string path =
        options.socket.empty() ? std::string(default_status_socket) : options.socket;
    StatusClient client(path);
    const char* page_break = !options.watch                 ? ""
                             : ::isatty(STDOUT_FILENO) != 0 ? "\x1B[H\x1B[2J"
                                                            : "\n";
    do {
        const std::string line = next_snapshot(client, path);
        try {
            print(options.json ? line + '\n' : page_break + status_page(Json::parse(line)));
        } catch (const Json::exception& error) {
            throw InputError(formatted("cannot read the status at {}: {}", path, error.what()));
        }
        flush_output();
    } while (options.watch);
    return done;
}

}  // namespace bms
