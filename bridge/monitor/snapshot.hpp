#pragma once

#include <array>
#include <set>

#include "bridge/monitor/json.hpp"

// What the page's charts, the metrics and MQTT all derive from a snapshot (docs/status.md).
namespace bms::monitor {

// From the least to the most worrying.
constexpr std::array<std::string_view, 4> bridge_states{"bridging", "waiting", "stopped", "silent"};

struct AlarmName {
    std::string_view key;
    std::string_view words;
};

constexpr std::array<AlarmName, 26> alarm_names{{
    {"over_voltage", "Over-voltage"},
    {"under_voltage", "Under-voltage"},
    {"over_temperature", "Too hot"},
    {"under_temperature", "Too cold"},
    {"charge_over_temperature", "Too hot to charge"},
    {"charge_under_temperature", "Too cold to charge"},
    {"discharge_over_temperature", "Too hot to discharge"},
    {"discharge_under_temperature", "Too cold to discharge"},
    {"charge_over_current", "Charge over-current"},
    {"discharge_over_current", "Discharge over-current"},
    {"short_circuit", "Short circuit"},
    {"cell_imbalance", "Cell imbalance"},
    {"module_imbalance", "Module imbalance"},
    {"temperature_imbalance", "Temperature imbalance"},
    {"mosfet_over_temperature", "MOSFET too hot"},
    {"mosfet_fault", "MOSFET fault"},
    {"contactor_fault", "Contactor fault"},
    {"sensor_fault", "Sensor fault"},
    {"internal_communication", "Internal communication fault"},
    {"external_communication", "External communication fault"},
    {"low_soc", "Low state of charge"},
    {"high_soc", "High state of charge"},
    {"module_fault", "Module fault"},
    {"system_fault", "System fault"},
    {"general", "General alarm"},
    {"unknown", "Unknown alarm"},
}};

// The keys of alarm_names in a `protections` or `warnings` array. Any other name counts as
// "unknown", so that it is neither lost nor able to create topics and series without end.
std::set<std::string_view> active_alarms(const Json& names);

// Without fresh data an empty list of alarms means "not known", not "none".
bool has_fresh_battery(const Json& snapshot);

// Positive while charging.
std::optional<double> power_w(const Json& battery);
std::optional<double> cell_spread_v(const Json& battery);
// The mean, else the middle of the extremes.
std::optional<double> temperature_c(const Json& battery);

// The battery's name, with each byte that is not printable ASCII as \xNN.
std::string battery_name(const Json& battery);

std::optional<double> rounded(std::optional<double> value, int decimals);

}  // namespace bms::monitor
