#include "bridge/engine/decision.hpp"

namespace bms {
namespace {

constexpr std::array<std::pair<std::string_view, std::string_view>, 16> rule_texts{{
    {"battery", "as the battery gave it"},
    {"bank", "the share that the bank's weakest pack allows"},
    {"setting", "your own limit"},
    {"cell_voltage", "tapered by cell voltage"},
    {"temperature", "tapered by temperature, or no temperature is known"},
    {"soc_window", "the SOC is at the edge of its window"},
    {"pack_voltage", "the pack is at a discharge voltage that this inverter cannot be told"},
    {"ramp", "rising slowly after a restriction"},
    {"charge_stage", "the voltage of the charge stage"},
    {"preset_refused", "the charge preset does not fit the cells"},
    {"target_range", "the nearest value that the inverter's dialect can carry"},
    {"enable_flag", "the battery has cleared its enable flag"},
    {"protection", "a protection stops this direction"},
    {"stop", "the bridge is sending a stop"},
    {"current_floor", "stopped, and sent as 0.1 A by the current_floor setting"},
    {"stop_by_voltage", "held at the pack's voltage while charging is stopped"},
}};

}  // namespace

std::string_view name_of(Rule rule) {
    return rule_texts[static_cast<std::size_t>(rule)].first;
}

std::string_view reason_of(Rule rule) {
    return rule_texts[static_cast<std::size_t>(rule)].second;
}

}  // namespace bms
