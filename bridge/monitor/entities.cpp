#include "bridge/monitor/entities.hpp"

#include <algorithm>

#include "bridge/monitor/snapshot.hpp"
#include "dialects/model/format.hpp"
#include "dialects/model/text.hpp"

namespace bms::monitor {
namespace {

namespace kinds {
constexpr EntityKind charge{"sensor", "battery", "%", "measurement", 0};
constexpr EntityKind percent{"sensor", "", "%", "measurement", 0};
constexpr EntityKind volts{"sensor", "voltage", "V", "measurement", 2};
constexpr EntityKind cell_volts{"sensor", "voltage", "V", "measurement", 3};
constexpr EntityKind amperes{"sensor", "current", "A", "measurement", 1};
constexpr EntityKind watts{"sensor", "power", "W", "measurement", 0};
constexpr EntityKind celsius{"sensor", "temperature", "°C", "measurement", 1};
constexpr EntityKind energy{"sensor", "energy", "kWh", "total_increasing", 2};
constexpr EntityKind ampere_hours{"sensor", "", "Ah", "measurement", 1};
constexpr EntityKind count{"sensor", "", "", "measurement", 0};
constexpr EntityKind state{"sensor", "enum"};
constexpr EntityKind words{"sensor"};
constexpr EntityKind flag{"binary_sensor"};
constexpr EntityKind problem{"binary_sensor", "problem"};
constexpr EntityKind connectivity{"binary_sensor", "connectivity"};
}  // namespace kinds

constexpr bool diagnostic = true;

struct Reading {
    std::string_view key;
    std::string_view name;
    const EntityKind& kind;
    bool diagnostic = false;
};

// Of the battery and of each pack.
constexpr Reading main_readings[] = {
    {"soc_percent", "State of charge", kinds::charge},
    {"voltage_v", "Voltage", kinds::volts},
    {"current_a", "Current", kinds::amperes},
    {"cell_min_v", "Lowest cell voltage", kinds::cell_volts},
    {"cell_max_v", "Highest cell voltage", kinds::cell_volts},
};

constexpr Reading detail_readings[] = {
    {"temperature_min_c", "Lowest temperature", kinds::celsius},
    {"temperature_max_c", "Highest temperature", kinds::celsius},
    {"soh_percent", "State of health", kinds::percent, diagnostic},
    {"capacity_ah", "Capacity", kinds::ampere_hours, diagnostic},
    {"remaining_capacity_ah", "Remaining capacity", kinds::ampere_hours, diagnostic},
    {"cycles", "Cycles", kinds::count, diagnostic},
    {"module_count", "Modules", kinds::count, diagnostic},
    {"force_charge", "Charge requested", kinds::flag, diagnostic},
    {"full_charge", "Full charge requested", kinds::flag, diagnostic},
};

// Both as received and as sent.
constexpr Reading limit_readings[] = {
    {"charge_voltage_limit_v", "Charge voltage limit", kinds::volts},
    {"charge_current_limit_a", "Charge current limit", kinds::amperes},
    {"discharge_current_limit_a", "Discharge current limit", kinds::amperes},
    {"discharge_voltage_limit_v", "Discharge voltage limit", kinds::volts},
    {"charge_enabled", "Charging allowed", kinds::flag},
    {"discharge_enabled", "Discharging allowed", kinds::flag},
};

Entity entity_from(const Reading& reading, const Json& source) {
    const Json value = source[reading.key];
    return {
        std::string(reading.key), std::string(reading.name), reading.kind, reading.diagnostic,
        reading.kind.component == "sensor" ? json_number(value.number()) : json_flag(value.flag())};
}

// Home Assistant refuses a state of more than 255 characters.
std::string state_text(const std::string& text) {
    return text.empty() ? "null" : json_text(printable(text).substr(0, 255));
}

void add_bridge_entities(std::vector<Entity>& out, const Json& snapshot) {
    const std::string state = snapshot["state"].text();
    const bool listed =
        std::find(bridge_states.begin(), bridge_states.end(), state) != bridge_states.end();
    out.push_back({"state", "Bridge state", kinds::state, false, state_text(listed ? state : "")});
    out.push_back({"reason", "Bridge reason", kinds::words, diagnostic,
                   state_text(snapshot["reason"].text())});
    out.push_back({"bridge_problem", "Bridge problem", kinds::problem, false,
                   json_flag(state != "bridging")});
    out.push_back({"charge_stage", "Charge stage", kinds::words, false,
                   state_text(snapshot["charge_stage"].text())});
    for (const auto& [side, name] : {std::pair{"battery", "Battery"}, {"inverter", "Inverter"}}) {
        out.push_back({formatted("{}_link_up", side), formatted("{} link", name),
                       kinds::connectivity, diagnostic,
                       json_flag(snapshot["links"][side]["up"].flag())});
        out.push_back({formatted("{}_present", side), formatted("{} heard", name),
                       kinds::connectivity, diagnostic,
                       json_flag(snapshot["heartbeats"][side]["present"].flag())});
    }
}

void add_battery_entities(std::vector<Entity>& out, const Json& battery, Energy energy) {
    for (const Reading& reading : main_readings) {
        out.push_back(entity_from(reading, battery));
    }
    for (const Reading& reading : detail_readings) {
        out.push_back(entity_from(reading, battery));
    }
    out.push_back({"power_w", "Power", kinds::watts, false, json_number(power_w(battery))});
    out.push_back({"temperature_c", "Temperature", kinds::celsius, false,
                   json_number(temperature_c(battery))});
    out.push_back({"cell_spread_v", "Cell voltage spread", kinds::cell_volts, false,
                   json_number(cell_spread_v(battery))});
    out.push_back({"energy_charged_kwh", "Energy charged", kinds::energy, false,
                   json_number(rounded(energy.charged_kwh, 3))});
    out.push_back({"energy_discharged_kwh", "Energy discharged", kinds::energy, false,
                   json_number(rounded(energy.discharged_kwh, 3))});
    out.push_back({"name", "Name", kinds::words, diagnostic, state_text(battery_name(battery))});
}

void add_limit_entities(std::vector<Entity>& out, const Json& snapshot) {
    for (const Reading& reading : limit_readings) {
        Entity received = entity_from(reading, snapshot["battery"]);
        received.name += " (battery)";
        received.diagnostic = true;
        out.push_back(std::move(received));
        Entity sent = entity_from(reading, snapshot["sent"]);
        sent.key = "sent_" + sent.key;
        out.push_back(std::move(sent));
    }
}

void add_alarm_entities(std::vector<Entity>& out, const Json& snapshot) {
    const bool known = has_fresh_battery(snapshot);
    const auto if_known = [&](const std::string& value) { return known ? value : "null"; };
    std::set<std::string_view> raised;
    for (const auto& [level, name] :
         {std::pair{"protection", "Protection"}, {"warning", "Warning"}}) {
        const std::string list_key = formatted("{}s", level);
        const auto active = active_alarms(snapshot["battery"][list_key]);
        const std::string list = join(std::vector<std::string>(active.begin(), active.end()));
        out.push_back({level, name, kinds::problem, false, if_known(json_flag(!active.empty()))});
        out.push_back({list_key, formatted("Active {}", list_key), kinds::words, diagnostic,
                       if_known(state_text(active.empty() ? "clear" : list))});
        raised.insert(active.begin(), active.end());
    }
    for (const AlarmName& alarm : alarm_names) {
        out.push_back({formatted("alarm_{}", alarm.key), std::string(alarm.words), kinds::problem,
                       diagnostic, if_known(json_flag(raised.contains(alarm.key)))});
    }
}

void add_pack_entities(std::vector<Entity>& out, const Json& pack, std::size_t number) {
    const bool fresh = pack["fresh"].flag().value_or(false);
    out.push_back({formatted("pack_{}_present", number), formatted("Pack {} heard", number),
                   kinds::connectivity, diagnostic, json_flag(fresh)});
    for (const Reading& reading : main_readings) {
        Entity entity = entity_from(reading, fresh ? pack["battery"] : Json());
        entity.key = formatted("pack_{}_{}", number, entity.key);
        entity.name = formatted("Pack {} {}", number, lower_case(entity.name));
        entity.diagnostic = true;
        // Home Assistant shows one battery level for a device, and that must be the bank's.
        if (entity.kind.device_class == "battery") {
            entity.kind = kinds::percent;
        }
        out.push_back(std::move(entity));
    }
}

}  // namespace

std::vector<Entity> read_entities(const Json& snapshot, Energy energy) {
    std::vector<Entity> entities;
    add_bridge_entities(entities, snapshot);
    add_battery_entities(entities, snapshot["battery"], energy);
    add_limit_entities(entities, snapshot);
    add_alarm_entities(entities, snapshot);
    if (const std::vector<Json> packs = snapshot["packs"].items(); packs.size() > 1) {
        for (std::size_t index = 0; index < packs.size(); ++index) {
            add_pack_entities(entities, packs[index], index + 1);
        }
    }
    return entities;
}

}  // namespace bms::monitor
