#include "bridge/monitor/mqtt_publisher.hpp"

#include <mosquitto.h>

#include <algorithm>
#include <utility>

#include "bridge/monitor/mqtt_connection.hpp"
#include "dialects/model/format.hpp"

namespace bms::monitor {
namespace {

constexpr Seconds first_retry{1};
constexpr Seconds slowest_retry{10};
// Two monitors with one ID throw each other out; that must not count as having recovered.
constexpr Seconds sound_connection{30};

}  // namespace

MqttPublisher::MqttPublisher(const MqttOptions& options, const std::string& id, Store& store)
    : options_(options),
      client_id_("bms-monitor-" + id),
      broker_(to_string(options.broker)),
      store_(store),
      feed_(options, id) {
    mosquitto_lib_init();
    store_.set_mqtt_connected(false);
    thread_ = std::thread([this] { run(); });
}

MqttPublisher::~MqttPublisher() {
    stop(Seconds(0));
    thread_.join();
    mosquitto_lib_cleanup();
}

bool MqttPublisher::stop(Seconds patience) {
    std::unique_lock lock(mutex_);
    stopping_ = true;
    changed_.notify_all();
    return changed_.wait_for(lock, patience, [this] { return finished_; });
}

bool MqttPublisher::stopped_within(Seconds time) {
    std::unique_lock lock(mutex_);
    return changed_.wait_for(lock, time, [this] { return stopping_; });
}

void MqttPublisher::run() {
    std::string last_complaint;
    Seconds retry{0};
    while (!stopped_within(retry)) {
        try {
            publish_until_stopped();
        } catch (const MqttError& error) {
            store_.set_mqtt_connected(false);
            const auto since = std::exchange(connected_since_, std::nullopt);
            const std::string complaint =
                formatted("{} the MQTT broker {}: {}", since ? "lost" : "cannot connect to",
                          broker_, error.what());
            if (since || complaint != last_complaint) {
                store_.report("warning", complaint);
            }
            last_complaint = complaint;
            const bool was_sound = since && Clock::now() - *since > sound_connection;
            retry = was_sound ? first_retry : std::clamp(retry * 2, first_retry, slowest_retry);
        }
    }
    const std::lock_guard lock(mutex_);
    finished_ = true;
    changed_.notify_all();
}

void MqttPublisher::publish_until_stopped() {
    MqttConnection connection(options_, client_id_, feed_.availability(false));
    connected_since_ = Clock::now();
    store_.set_mqtt_connected(true);
    store_.report("info",
                  formatted("publishing {}/# to the MQTT broker {}", feed_.base_topic(), broker_));
    if (options_.discovery) {
        connection.subscribe(feed_.birth_topic());
    }
    feed_.start_over();
    while (!stopped_within(Seconds(0))) {
        const Instant now = Clock::now();
        for (const MqttMessage& message : feed_.due(store_.view(now), now)) {
            connection.publish(message);
        }
        if (connection.exchange()) {
            feed_.start_over();
        }
    }
    connection.close(feed_.availability(false));
}

}  // namespace bms::monitor
