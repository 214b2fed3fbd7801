#pragma once

#include "bridge/monitor/energy_meter.hpp"
#include "bridge/monitor/json.hpp"

namespace bms::monitor {

// How Home Assistant is to understand a value. Empty parts are left out of the discovery.
struct EntityKind {
    std::string_view component;
    std::string_view device_class;
    std::string_view unit;
    std::string_view state_class;
    std::optional<int> decimals;
};

// One key of the MQTT state message, and one entity in Home Assistant.
struct Entity {
    std::string key;
    std::string name;
    EntityKind kind;
    bool diagnostic = false;
    // JSON text.
    std::string value;
};

// Every entity, with null for what is not known now.
std::vector<Entity> read_entities(const Json& snapshot, Energy energy);

}  // namespace bms::monitor
