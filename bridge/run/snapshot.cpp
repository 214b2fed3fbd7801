#include "bridge/run/snapshot.hpp"

#include "bridge/system/clock.hpp"
#include "dialects/codec/json_writer.hpp"

namespace bms {
namespace {

void write_optional_text(JsonWriter& json, std::string_view key, bool present,
                         std::string_view text) {
    if (present) {
        json.text(key, text);
    } else {
        json.null(key);
    }
}

std::optional<Duration> age_of(std::optional<Time> then, Time now) {
    return then ? std::optional(now - *then) : std::nullopt;
}

void write_link(JsonWriter& json, std::string_view key, const Link* link) {
    static const LinkStatus unused;
    const LinkStatus& status = link == nullptr ? unused : link->status();
    json.begin_object(key);
    write_optional_text(json, "endpoint", link != nullptr, status.endpoint);
    json.boolean("up", status.up());
    json.text("state", link == nullptr ? "unused" : to_string(status.state));
    json.text("detail", status.detail);
    json.integer("frames_received", status.frames_received);
    json.integer("frames_sent", status.frames_sent);
    json.integer("frames_dropped", status.frames_dropped);
    json.integer("errors", status.errors);
    json.integer("reconnects", status.reconnects);
    json.end_object();
}

void write_links(JsonWriter& json, const SnapshotWriter::Subject& subject) {
    const Link* shown = &subject.ports.battery(0);
    for (std::size_t bus = 1; bus < subject.installation.battery_buses.size(); ++bus) {
        if (shown->status().up() && !subject.ports.battery(bus).status().up()) {
            shown = &subject.ports.battery(bus);
        }
    }
    json.begin_object("links");
    write_link(json, "battery", shown);
    write_link(json, "inverter", subject.ports.inverter());
    json.end_object();
}

void write_heartbeats(JsonWriter& json, const SnapshotWriter::Subject& subject, Time now) {
    const Engine* engine = subject.engine;
    std::optional<Time> good_at;
    for (const Pack& pack : engine != nullptr ? engine->packs().all() : std::span<const Pack>()) {
        good_at = std::max(good_at, pack.decoder.good_at());
    }
    json.begin_object("heartbeats");
    json.begin_object("battery");
    json.boolean("sending",
                 engine != nullptr && engine->sends_requests() && subject.sends_to_battery);
    json.boolean("present", engine != nullptr && engine->received() != nullptr);
    json.seconds("age_s", age_of(good_at, now));
    json.end_object();
    json.begin_object("inverter");
    json.boolean("present", engine != nullptr && engine->inverter().present());
    json.seconds("age_s",
                 age_of(engine != nullptr ? engine->inverter().heard_at() : std::nullopt, now));
    json.end_object();
    json.end_object();
}

void write_limits(JsonWriter& json, const Battery& received, const std::optional<Decision>& sent) {
    json.begin_object("limits");
    for (const auto& [name, member] :
         {std::pair{"charge_voltage_limit", &LimitRules::charge_voltage},
          {"charge_current_limit", &LimitRules::charge_current},
          {"discharge_current_limit", &LimitRules::discharge_current},
          {"discharge_voltage_limit", &LimitRules::discharge_voltage}}) {
        const Quantity& quantity = *find_quantity(name);
        const Rule rule = sent ? sent->rules.*member : Rule::battery;
        json.begin_object(quantity.json_key);
        json.thousandths("received", quantity.get(received));
        json.thousandths("sent", sent ? quantity.get(sent->battery) : std::nullopt);
        write_optional_text(json, "rule", sent.has_value(), name_of(rule));
        write_optional_text(json, "reason", sent.has_value(), reason_of(rule));
        json.end_object();
    }
    json.end_object();
}

void write_counters(JsonWriter& json, const SnapshotWriter::Subject& subject) {
    const Engine* engine = subject.engine;
    const SetCounts sets = engine != nullptr ? engine->set_counts() : SetCounts{};
    const FrameCounts frames = engine != nullptr ? engine->packs().counts() : FrameCounts{};
    json.begin_object("counters");
    json.integer("sets", sets.started);
    json.integer("extra_sets", sets.extra);
    json.integer("stops", engine != nullptr ? engine->stop_count() : 0);
    json.integer("frames_accepted", frames.accepted);
    json.integer("frames_refused", frames.refused);
    json.integer("frames_ignored", frames.ignored);
    json.integer("rival_frames", engine != nullptr ? engine->inverter().rival_frames() : 0);
    json.integer("log_lines_dropped", subject.log_lines_dropped);
    json.end_object();
}

}  // namespace

void SnapshotWriter::reserve(const Settings& settings) {
    for (const BatterySettings& battery : settings.batteries) {
        modules_.reserve(std::max<std::size_t>(battery.dialect->max_modules, 1));
    }
}

void SnapshotWriter::write_pack_battery(JsonWriter& json, const Pack& pack, Time now) {
    const bool fresh = pack.decoder.fresh(now);
    modules_.clear();
    if (fresh) {
        pack.decoder.read_modules(now, modules_);
    }
    json.battery("battery", fresh ? pack.decoder.battery(now) : Battery{}, modules_);
}

// A lone battery is shown in its own words, with nothing derived or supplied.
void SnapshotWriter::write_battery(JsonWriter& json, const Engine* engine, Time now) {
    received_ =
        engine != nullptr && engine->received() != nullptr ? *engine->received() : Battery{};
    if (engine != nullptr && engine->situation().fresh_packs == 1 &&
        engine->situation().lost_packs == 0) {
        for (const Pack& pack : engine->packs().all()) {
            if (pack.decoder.fresh(now)) {
                received_ = pack.decoder.battery(now);
                write_pack_battery(json, pack, now);
                return;
            }
        }
    }
    json.battery("battery", received_);
}

void SnapshotWriter::write_packs(JsonWriter& json, const Subject& subject, Time now) {
    json.begin_array("packs");
    for (const Pack& pack :
         subject.engine != nullptr ? subject.engine->packs().all() : std::span<const Pack>()) {
        if (!subject.engine->packs().is_known(pack)) {
            continue;
        }
        const std::size_t bus = subject.engine->settings().batteries[pack.battery].bus;
        json.begin_object();
        json.text("dialect", pack.dialect->name);
        json.text("endpoint", subject.ports.battery(bus).status().endpoint);
        json.integer("address", pack.address);
        json.boolean("fresh", pack.decoder.fresh(now));
        json.seconds("age_s", age_of(pack.decoder.good_at(), now));
        write_pack_battery(json, pack, now);
        json.end_object();
    }
    json.end_array();
}

void SnapshotWriter::append(std::string& out, const Subject& subject, Time now) {
    const Engine* engine = subject.engine;
    const Situation situation = engine != nullptr ? engine->situation() : Situation{};
    const std::optional<Decision> sent = engine != nullptr ? engine->sent() : std::nullopt;
    JsonWriter json(out);
    json.begin_object();
    json.text("type", "status");
    json.integer("format", 1);
    json.text("version", BMS_VERSION);
    json.seconds("time", wall_now());
    json.seconds("uptime_s", subject.uptime);
    json.text("state", name_of(situation.state));
    json.text("reason", subject.reason);
    json.text("from", engine != nullptr
                          ? std::string_view(engine->settings().batteries.front().dialect->name)
                          : "auto");
    json.text("to", subject.installation.settings.inverter.dialect->name);
    json.boolean("dry_run", subject.dry_run);
    write_links(json, subject);
    write_heartbeats(json, subject, now);
    write_battery(json, engine, now);
    json.battery("sent", sent ? sent->battery : Battery{});
    write_limits(json, received_, sent);
    write_optional_text(json, "charge_stage", situation.stage.has_value(),
                        name_of(situation.stage.value_or(Stage::bulk)));
    write_packs(json, subject, now);
    write_counters(json, subject);
    json.begin_object("recorder");
    const RecorderSettings& recorder = subject.installation.recorder;
    write_optional_text(json, "directory", recorder.enabled, recorder.directory);
    json.integer("saved", subject.recordings);
    json.end_object();
    json.end_object();
}

}  // namespace bms
