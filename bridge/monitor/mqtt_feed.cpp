#include "bridge/monitor/mqtt_feed.hpp"

#include <algorithm>
#include <utility>

#include "bridge/monitor/snapshot.hpp"
#include "dialects/model/format.hpp"
#include "dialects/model/text.hpp"

namespace bms::monitor {
namespace {

// The values whose change must not wait for the interval.
std::string conditions_of(const std::vector<Entity>& entities) {
    std::string conditions;
    for (const Entity& entity : entities) {
        if (entity.kind.component == "binary_sensor" || entity.key == "state" ||
            entity.key == "protections") {
            conditions += entity.value;
        }
    }
    return conditions;
}

std::string state_payload(const Json& snapshot, const std::vector<Entity>& entities) {
    JsonObject state;
    state.number("time", snapshot["time"].number());
    for (const Entity& entity : entities) {
        state.add(entity.key, entity.value);
    }
    return state.str();
}

// Both give None, which Home Assistant shows as unknown, for null and for a pack that has gone.
std::string value_template(const Entity& entity) {
    return entity.kind.component == "binary_sensor"
               ? "{{ {true: 'ON', false: 'OFF'}.get(value_json." + entity.key + ") }}"
               : "{{ value_json." + entity.key + " | default(none) }}";
}

}  // namespace

MqttFeed::MqttFeed(MqttOptions options, std::string id)
    : options_(std::move(options)), id_(std::move(id)), base_topic_(options_.prefix + "/" + id_) {}

MqttMessage MqttFeed::availability(bool online) const {
    return {base_topic_ + "/availability", online ? "online" : "offline", true};
}

void MqttFeed::start_over() {
    device_.clear();
    online_.reset();
}

std::vector<MqttMessage> MqttFeed::due(const View& view, Instant now) {
    std::vector<MqttMessage> out;
    const bool changed = online_ != view.live;
    if (view.live && (changed || view.line != last_line_)) {
        last_line_ = view.line;
        const std::vector<Entity> entities = read_entities(view.snapshot, view.energy);
        const std::string conditions = conditions_of(entities);
        if (options_.discovery) {
            announce(view.snapshot, entities, out);
        }
        if (changed || !out.empty() || now >= next_state_ || conditions != last_conditions_) {
            out.push_back({base_topic_ + "/state", state_payload(view.snapshot, entities)});
            out.push_back({base_topic_ + "/snapshot", view.line});
            last_conditions_ = conditions;
            // Home Assistant misses a state that comes right behind a discovery: send another.
            const bool announced = out.front().retained;
            // Half a second early, so that the snapshot that is nearly on time is not skipped.
            next_state_ =
                now + Seconds(announced ? 2 : options_.interval_s) - std::chrono::milliseconds(500);
        }
    }
    // Last, so that the values from before an outage are never available again.
    if (changed) {
        online_ = view.live;
        out.push_back(availability(view.live));
    }
    return out;
}

void MqttFeed::announce(const Json& snapshot, const std::vector<Entity>& entities,
                        std::vector<MqttMessage>& out) {
    // The first name stays: some batteries rotate several texts through their name frame.
    if (battery_name_.empty()) {
        battery_name_ = battery_name(snapshot["battery"]);
    }
    const std::string dialects =
        printable(formatted("{} to {}", snapshot["from"].text(), snapshot["to"].text()));
    const std::string device =
        JsonObject()
            .add("identifiers", json_array({json_text("bms-bridge_" + id_)}))
            .text("name", "Battery " + id_)
            .text("manufacturer", "bms-bridge")
            .text("model",
                  battery_name_.empty() ? dialects : formatted("{} ({})", battery_name_, dialects))
            .text("sw_version", snapshot["version"].text())
            .str();
    if (device != device_) {
        device_ = device;
        for (auto& entry : announcement_due_) {
            entry.second = true;
        }
    }
    for (const Entity& entity : entities) {
        // A value that this battery never gives would be an entity that is unknown for ever.
        if (entity.value != "null") {
            announcement_due_.emplace(entity.key, true);
        }
        const auto found = announcement_due_.find(entity.key);
        if (found != announcement_due_.end() && std::exchange(found->second, false)) {
            out.push_back(discovery(entity));
        }
    }
}

MqttMessage MqttFeed::discovery(const Entity& entity) const {
    const EntityKind& kind = entity.kind;
    JsonObject config;
    config.text("name", entity.name)
        .text("unique_id", formatted("bms-bridge_{}_{}", id_, entity.key))
        .text("state_topic", base_topic_ + "/state")
        .text("value_template", value_template(entity))
        .text("availability_topic", availability(true).topic)
        // For when no last will is sent, because the broker went down together with the monitor.
        .number("expire_after", std::max(60, 3 * options_.interval_s));
    for (const auto& [key, value] : {std::pair{"device_class", kind.device_class},
                                     {"unit_of_measurement", kind.unit},
                                     {"state_class", kind.state_class},
                                     {"entity_category", entity.diagnostic ? "diagnostic" : ""}}) {
        if (!value.empty()) {
            config.text(key, value);
        }
    }
    if (kind.decimals) {
        config.number("suggested_display_precision", *kind.decimals);
    }
    if (kind.device_class == "enum") {
        std::vector<std::string> states(bridge_states.size());
        std::transform(bridge_states.begin(), bridge_states.end(), states.begin(), json_text);
        config.add("options", json_array(states));
    }
    config.add("device", device_)
        .add("origin",
             JsonObject().text("name", "bms-monitor").text("sw_version", version()).str());
    return {formatted("{}/{}/bms-bridge_{}/{}/config", options_.discovery_prefix, kind.component,
                      id_, entity.key),
            config.str(), true};
}

}  // namespace bms::monitor
