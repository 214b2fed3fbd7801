#include "bridge/monitor/metrics.hpp"

#include <span>

#include "bridge/monitor/exposition.hpp"
#include "bridge/monitor/options.hpp"
#include "bridge/monitor/snapshot.hpp"

namespace bms::monitor {
namespace {

constexpr double per_percent = 0.01;
constexpr double coulombs_per_ah = 3600;
constexpr double joules_per_kwh = 3.6e6;

struct Metric {
    std::string_view key;
    std::string_view name;
    std::string_view help;
    double scale = 1;
};

// Of the battery, of each pack and of each module.
constexpr Metric battery_metrics[] = {
    {"voltage_v", "voltage_volts", "Voltage."},
    {"current_a", "current_amperes", "Current, positive while charging."},
    {"soc_percent", "state_of_charge_ratio", "State of charge, 0 to 1.", per_percent},
    {"soh_percent", "state_of_health_ratio", "State of health, 0 to 1.", per_percent},
    {"temperature_c", "temperature_celsius", "Mean temperature."},
    {"temperature_min_c", "temperature_min_celsius", "Lowest temperature."},
    {"temperature_max_c", "temperature_max_celsius", "Highest temperature."},
    {"cell_min_v", "cell_min_volts", "Lowest cell voltage."},
    {"cell_max_v", "cell_max_volts", "Highest cell voltage."},
    {"capacity_ah", "capacity_coulombs", "Capacity; 3600 is 1 Ah.", coulombs_per_ah},
    {"remaining_capacity_ah", "remaining_capacity_coulombs", "Charge left; 3600 is 1 Ah.",
     coulombs_per_ah},
    {"cycles", "cycles", "Charge cycles, as the battery counts them."},
    {"energy_charged_kwh", "reported_charged_joules", "Energy in, as the battery counts it.",
     joules_per_kwh},
    {"energy_discharged_kwh", "reported_discharged_joules", "Energy out, as the battery counts it.",
     joules_per_kwh},
    {"module_count", "modules", "Modules."},
    {"modules_online", "modules_online", "Modules that are online."},
    {"modules_offline", "modules_offline", "Modules that are offline."},
};

constexpr Metric flag_metrics[] = {
    {"charge_enabled", "charge_enabled", "Whether charging is allowed."},
    {"discharge_enabled", "discharge_enabled", "Whether discharging is allowed."},
    {"force_charge", "force_charge", "Whether an immediate charge is requested."},
    {"full_charge", "full_charge", "Whether a full charge is requested."},
};

// Of the battery, of each pack and of what is sent.
constexpr Metric limit_metrics[] = {
    {"charge_voltage_limit_v", "charge_voltage_limit_volts", "Charge voltage limit."},
    {"charge_current_limit_a", "charge_current_limit_amperes", "Charge current limit."},
    {"discharge_current_limit_a", "discharge_current_limit_amperes", "Discharge current limit."},
    {"discharge_voltage_limit_v", "discharge_voltage_limit_volts", "Discharge voltage limit."},
};

constexpr Metric link_metrics[] = {
    {"frames_received", "frames_received_total", "Frames received."},
    {"frames_sent", "frames_sent_total", "Frames sent."},
    {"frames_dropped", "frames_dropped_total", "Frames dropped."},
    {"errors", "errors_total", "Errors of the bus or its adapter."},
    {"reconnects", "reconnects_total", "Times the link was opened again."},
};

constexpr Metric counter_metrics[] = {
    {"sets", "sets_total", "Sets of frames sent to the inverter."},
    {"extra_sets", "extra_sets_total", "Sets sent early because of bad news."},
    {"stops", "stops_total", "Stops."},
    {"gate_violations", "gate_violations_total", "Frames that the last check refused."},
    {"frames_accepted", "frames_accepted_total", "Battery frames accepted."},
    {"frames_refused", "frames_refused_total", "Battery frames refused as impossible."},
    {"frames_ignored", "frames_ignored_total", "Frames that are not part of the dialect."},
    {"rival_frames", "rival_frames_total", "Frames from another sender of the bridge's IDs."},
    {"log_lines_dropped", "log_lines_dropped_total", "Log lines dropped rather than waited for."},
};

void add_metrics(Exposition& out, const std::string& prefix, std::span<const Metric> metrics,
                 const Json& source, const std::string& labels = {}) {
    for (const Metric& metric : metrics) {
        const std::string name = prefix + std::string(metric.name);
        const Json value = source[metric.key];
        if (const auto number = value.number()) {
            out.add(name, metric.help, *number * metric.scale, labels);
        } else {
            out.add_flag(name, metric.help, value.flag(), labels);
        }
    }
}

void add_bridge_metrics(Exposition& out, const Json& snapshot) {
    out.add("bms_bridge_info", "The bridge's version and dialects.", 1,
            label("version", snapshot["version"].text()) + "," +
                label("from", snapshot["from"].text()) + "," + label("to", snapshot["to"].text()));
    for (const std::string_view state : bridge_states) {
        out.add_flag("bms_bridge_state", "1 for the state that the bridge is in.",
                     snapshot["state"].text() == state, label("state", state));
    }
    out.add("bms_bridge_uptime_seconds", "Time since the bridge started.",
            snapshot["uptime_s"].number());
    out.add_flag("bms_bridge_dry_run", "Whether nothing is really sent.",
                 snapshot["dry_run"].flag());
    out.add("bms_bridge_recordings_total", "Flight recordings saved.",
            snapshot["recorder"]["saved"].number());
    add_metrics(out, "bms_bridge_", counter_metrics, snapshot["counters"]);
    for (const std::string_view side : {"battery", "inverter"}) {
        const std::string labels = label("side", side);
        const Json link = snapshot["links"][side];
        const Json heartbeat = snapshot["heartbeats"][side];
        out.add_flag("bms_link_up", "Whether the CAN link works.", link["up"].flag(), labels);
        add_metrics(out, "bms_link_", link_metrics, link, labels);
        out.add_flag("bms_heartbeat_present", "Whether that side is being heard.",
                     heartbeat["present"].flag(), labels);
        out.add("bms_heartbeat_age_seconds", "Time since that side was last heard.",
                heartbeat["age_s"].number(), labels);
    }
    for (const Metric& limit : limit_metrics) {
        if (const std::string rule = snapshot["limits"][limit.key]["rule"].text(); !rule.empty()) {
            out.add("bms_sent_limit_info", "The rule that sets each limit.", 1,
                    label("limit", limit.key) + "," + label("rule", rule));
        }
    }
    add_metrics(out, "bms_sent_", limit_metrics, snapshot["sent"]);
    add_metrics(out, "bms_sent_", flag_metrics, snapshot["sent"]);
}

void add_battery_metrics(Exposition& out, const std::string& prefix, const Json& battery,
                         const std::string& labels) {
    add_metrics(out, prefix, battery_metrics, battery, labels);
    add_metrics(out, prefix, limit_metrics, battery, labels);
    add_metrics(out, prefix, flag_metrics, battery, labels);
    out.add(prefix + "power_watts", "Power, positive while charging.", power_w(battery), labels);
}

void add_alarm_metrics(Exposition& out, const Json& battery) {
    const auto protections = active_alarms(battery["protections"]);
    const auto warnings = active_alarms(battery["warnings"]);
    for (const AlarmName& alarm : alarm_names) {
        const std::string labels = label("alarm", alarm.key);
        out.add_flag("bms_battery_protection", "Whether this protection has tripped.",
                     protections.contains(alarm.key), labels);
        out.add_flag("bms_battery_warning", "Whether this warning stands.",
                     warnings.contains(alarm.key), labels);
    }
}

void add_module_metrics(Exposition& out, const Json& battery, const std::string& pack) {
    for (const Json& tray : battery["modules"].items()) {
        const std::string labels = pack + "," + label("module", json_number(tray["id"].number()));
        add_metrics(out, "bms_module_", battery_metrics, tray, labels);
        int number = 0;
        for (const Json& cell : tray["cells_v"].items()) {
            out.add("bms_cell_voltage_volts", "Cell voltage.", cell.number(),
                    labels + "," + label("cell", std::to_string(++number)));
        }
    }
}

void add_pack_metrics(Exposition& out, const Json& snapshot) {
    const std::vector<Json> packs = snapshot["packs"].items();
    if (packs.size() < 2) {
        add_module_metrics(out, snapshot["battery"], label("pack", "1"));
        return;
    }
    int number = 0;
    for (const Json& pack : packs) {
        const std::string labels = label("pack", std::to_string(++number));
        out.add_flag("bms_pack_fresh", "Whether the pack's data is fresh.", pack["fresh"].flag(),
                     labels);
        if (pack["fresh"].flag().value_or(false)) {
            add_battery_metrics(out, "bms_pack_", pack["battery"], labels);
            add_module_metrics(out, pack["battery"], labels);
        }
    }
}

}  // namespace

std::string metrics_text(const View& view) {
    Exposition out;
    out.add("bms_monitor_info", "The monitor's version.", 1, label("version", version()));
    out.add_flag("bms_monitor_mqtt_connected", "Whether the broker is connected.",
                 view.mqtt_connected);
    out.add("bms_monitor_charged_joules_total", "Energy into the battery; 3.6e6 is 1 kWh.",
            rounded(view.energy.charged_kwh * joules_per_kwh, 0));
    out.add("bms_monitor_discharged_joules_total", "Energy out of the battery; 3.6e6 is 1 kWh.",
            rounded(view.energy.discharged_kwh * joules_per_kwh, 0));
    out.add_flag("bms_bridge_up", "Whether the bridge is giving its status.", view.live);
    if (view.live) {
        const Json battery = view.snapshot["battery"];
        add_bridge_metrics(out, view.snapshot);
        add_battery_metrics(out, "bms_battery_", battery, "");
        add_pack_metrics(out, view.snapshot);
        if (has_fresh_battery(view.snapshot)) {
            out.add("bms_battery_info", "The battery's name.", 1,
                    label("name", battery_name(battery)));
            add_alarm_metrics(out, battery);
        }
    }
    return out.str();
}

}  // namespace bms::monitor
