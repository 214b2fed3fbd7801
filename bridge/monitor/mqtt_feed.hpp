#pragma once

#include <map>

#include "bridge/monitor/entities.hpp"
#include "bridge/monitor/options.hpp"
#include "bridge/monitor/store.hpp"

namespace bms::monitor {

struct MqttMessage {
    std::string topic;
    std::string payload;
    // Values are never retained: a late subscriber would take old ones for live.
    bool retained = false;
};

// Decides what to publish and when. It does no I/O and reads no clock.
class MqttFeed {
public:
    MqttFeed(MqttOptions options, std::string id);

    // What has become due since the last call, in the order to send it.
    std::vector<MqttMessage> due(const View& view, Instant now);
    // Makes everything due again, for a broker or a Home Assistant that may have forgotten it.
    void start_over();

    MqttMessage availability(bool online) const;
    // Where Home Assistant says that it has started.
    std::string birth_topic() const { return options_.discovery_prefix + "/status"; }
    const std::string& base_topic() const { return base_topic_; }

private:
    void announce(const Json& snapshot, const std::vector<Entity>& entities,
                  std::vector<MqttMessage>& out);
    MqttMessage discovery(const Entity& entity) const;

    MqttOptions options_;
    std::string id_;
    std::string base_topic_;
    std::string battery_name_;
    std::string device_;
    // By key: whether the discovery of an entity that has had a value is still to be sent.
    std::map<std::string, bool> announcement_due_;
    std::optional<bool> online_;
    std::string last_line_;
    std::string last_conditions_;
    Instant next_state_;
};

}  // namespace bms::monitor
