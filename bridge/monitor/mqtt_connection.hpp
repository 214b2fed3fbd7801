#pragma once

#include <stdexcept>

#include "bridge/monitor/mqtt_feed.hpp"

struct mosquitto;

namespace bms::monitor {

// Says what went wrong and what to do about it.
class MqttError : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

// One connection to the broker. Each attempt is a new object, so that nothing queued on a broken
// connection is delivered late, and a changed password or certificate is picked up.
// Every function may throw MqttError.
class MqttConnection {
public:
    // Returns once the broker has accepted it, which can take minutes on a broken network.
    MqttConnection(const MqttOptions& options, const std::string& client_id,
                   const MqttMessage& will);
    MqttConnection(const MqttConnection&) = delete;
    MqttConnection& operator=(const MqttConnection&) = delete;

    void subscribe(const std::string& topic);
    void publish(const MqttMessage& message);
    // Sends and receives for a moment. True if a subscribed topic has said "online".
    bool exchange();
    // Waits briefly for the broker to confirm `farewell`; if it does not, the will stands.
    void close(const MqttMessage& farewell);

private:
    struct Callbacks;

    void configure(const MqttOptions& options);
    void check(int result) const;

    std::string remedy_;
    std::string library_error_;
    std::optional<int> broker_answer_;
    bool heard_online_ = false;
    int last_sent_ = 0;
    int last_confirmed_ = 0;
    std::unique_ptr<mosquitto, void (*)(mosquitto*)> client_;
};

}  // namespace bms::monitor
