#pragma once

#include <condition_variable>
#include <thread>

#include "bridge/monitor/mqtt_feed.hpp"

namespace bms::monitor {

// Keeps the broker up to date from a thread of its own, so that a slow name server or broker
// holds up neither the page nor the energy totals.
class MqttPublisher {
public:
    MqttPublisher(const MqttOptions& options, const std::string& id, Store& store);
    MqttPublisher(const MqttPublisher&) = delete;
    MqttPublisher& operator=(const MqttPublisher&) = delete;
    ~MqttPublisher();

    // Says "offline" and disconnects. False if the thread is stuck in connecting, which cannot be
    // interrupted; the destructor would wait for it.
    bool stop(Seconds patience);

private:
    void run();
    void publish_until_stopped();
    bool stopped_within(Seconds time);

    MqttOptions options_;
    std::string client_id_;
    std::string broker_;
    Store& store_;
    MqttFeed feed_;
    std::optional<Instant> connected_since_;
    std::mutex mutex_;
    std::condition_variable changed_;
    bool stopping_ = false;
    bool finished_ = false;
    std::thread thread_;
};

}  // namespace bms::monitor
