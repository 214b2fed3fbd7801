#include "bridge/monitor/snapshot.hpp"

#include <algorithm>
#include <cmath>

#include "dialects/model/format.hpp"
#include "dialects/model/text.hpp"

namespace bms::monitor {

std::set<std::string_view> active_alarms(const Json& names) {
    std::set<std::string_view> active;
    for (const Json& name : names.items()) {
        const std::string key = name.text();
        const auto* known = std::find_if(alarm_names.begin(), alarm_names.end(),
                                         [&](const AlarmName& alarm) { return alarm.key == key; });
        active.insert(known == alarm_names.end() ? "unknown" : known->key);
    }
    return active;
}

bool has_fresh_battery(const Json& snapshot) {
    return snapshot["heartbeats"]["battery"]["present"].flag().value_or(false);
}

std::optional<double> power_w(const Json& battery) {
    const auto voltage = battery["voltage_v"].number();
    const auto current = battery["current_a"].number();
    return voltage && current ? rounded(*voltage * *current, 1) : std::nullopt;
}

std::optional<double> cell_spread_v(const Json& battery) {
    const auto lowest = battery["cell_min_v"].number();
    const auto highest = battery["cell_max_v"].number();
    return lowest && highest ? rounded(*highest - *lowest, 3) : std::nullopt;
}

std::optional<double> temperature_c(const Json& battery) {
    const auto mean = battery["temperature_c"].number();
    const auto lowest = battery["temperature_min_c"].number();
    const auto highest = battery["temperature_max_c"].number();
    return !mean && lowest && highest ? rounded((*lowest + *highest) / 2, 1) : mean;
}

std::string battery_name(const Json& battery) {
    const std::string name = battery["name"].text();
    std::string shown;
    for (std::size_t index = 0; index < name.size(); ++index) {
        const unsigned lead = static_cast<unsigned char>(name[index]);
        // The bridge sends the bytes 0x80 to 0xFF as U+0080 to U+00FF, two bytes of UTF-8 each.
        if (lead == 0xC2 || lead == 0xC3) {
            const unsigned rest = static_cast<unsigned char>(name[++index]);
            append(shown, "\\x{:02X}", (lead & 0x03U) << 6 | (rest & 0x3FU));
        } else {
            shown += name[index];
        }
    }
    return printable(shown);
}

std::optional<double> rounded(std::optional<double> value, int decimals) {
    const double scale = std::pow(10.0, decimals);
    if (!value || !std::isfinite(*value * scale)) {
        return std::nullopt;
    }
    return std::round(*value * scale) / scale;
}

}  // namespace bms::monitor
