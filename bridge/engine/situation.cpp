#include "bridge/engine/situation.hpp"

#include "dialects/codec/describe.hpp"
#include "dialects/model/format.hpp"

namespace bms {
namespace {

void append_wrong_voltage(std::string& out, const Dialect& target) {
    append(out, "the battery's voltage is outside what a {} inverter takes", target.name);
    if (const auto least = target.sent_field("charge_voltage_limit")->min) {
        out += ", from ";
        append_decimal(out, *least);
        out += " V";
    }
    if (target.max_voltage) {
        out += ", up to ";
        append_decimal(out, target.max_voltage->milli);
        out += " V; a high-voltage battery must never be connected to a 48 V inverter";
    }
}

void append_stop(std::string& out, const Situation& situation, const Settings& settings,
                 const Packs& packs, Time now) {
    switch (situation.stop) {
        case Stop::stale:
            out += situation.state == State::waiting ? "no complete data from the battery yet: "
                                                     : "the battery's data is stale: ";
            packs.append_missing(out, now);
            break;
        case Stop::dialect_changed:
            out += "the battery speaks another dialect than the one set";
            break;
        case Stop::wrong_voltage:
            append_wrong_voltage(out, *settings.inverter.dialect);
            break;
        case Stop::packs_apart:
            out += "the packs' voltages are over 20 % apart, so they cannot be in parallel";
            break;
        case Stop::pack_lost:
            out += "a pack is lost, and any_pack_stops is set";
            break;
        case Stop::shutdown_request:
            out += "the inverter asks for a shutdown";
            break;
        default:
            out += "the bridge is exiting";
    }
}

void append_direction(std::string& out, std::string_view direction, std::optional<Rule> rule) {
    append(out, "{} is {}", direction, rule ? "stopped" : "allowed");
    if (rule && rule != Rule::protection && rule != Rule::current_floor) {
        append(out, " ({})",
               rule == Rule::battery ? "the battery's limit is 0 A" : reason_of(*rule));
    }
}

}  // namespace

std::string_view name_of(State state) {
    constexpr std::array<std::string_view, 4> names{"waiting", "bridging", "stopped", "silent"};
    return names[static_cast<std::size_t>(state)];
}

Level Situation::level() const {
    const bool expected = stop == Stop::none || stop == Stop::leaving ||
                          (stop == Stop::stale && state == State::waiting);
    if (!expected || protections.any() || misfit != PresetMisfit::none) {
        return Level::error;
    }
    return warnings.any() ? Level::warning : Level::info;
}

void append_reason(std::string& out, const Situation& situation, const Settings& settings,
                   const Packs& packs, Time now) {
    if (situation.stop != Stop::none) {
        append_stop(out, situation, settings, packs, now);
    } else if (situation.state == State::waiting || situation.state == State::silent) {
        out += "the battery is heard; the first set follows in a second";
    } else {
        append_direction(out, "charging", situation.charge_stopped_by);
        append_direction(out, ", discharging", situation.discharge_stopped_by);
    }
    for (const auto& [label, alarms] : {std::pair{"; protection: ", situation.protections},
                                        {"; warning: ", situation.warnings}}) {
        if (alarms.any()) {
            out += label;
            append_alarms(out, alarms);
        }
    }
    if (situation.fresh_packs > 0 && situation.fresh_packs + situation.lost_packs > 1) {
        append(out, "; {} of {} packs{}", situation.fresh_packs,
               situation.fresh_packs + situation.lost_packs, situation.lost_packs > 0 ? ", " : "");
        if (situation.lost_packs > 0) {
            packs.append_missing(out, now);
        }
    }
    if (situation.stage) {
        append(out, "; charge stage {}", name_of(*situation.stage));
    }
    if (situation.misfit != PresetMisfit::none) {
        append(out, "; the charge preset is refused: {}", reason_of(situation.misfit));
    }
}

void append_absent_values(std::string& out, const Dialect& target, const Battery& sent) {
    const std::size_t start = out.size();
    for (const Quantity& quantity : quantities()) {
        if (quantity.json_key.empty() || quantity.get(sent) ||
            target.sent_field(quantity.name) == nullptr) {
            continue;
        }
        out += out.size() == start ? "the battery does not give: " : ", ";
        append_words(out, quantity.name);
        out += quantity.name == "capacity" ? " (--capacity supplies it)"
               : quantity.name == "discharge_voltage_limit"
                   ? " (--min-discharge-voltage supplies it)"
               : quantity.name == "soh" ? " (the setting soh supplies it)"
                                        : "";
    }
    if (out.size() > start) {
        append(out, ". Each goes out as \"not available\" where {} can say so, else as 0",
               target.name);
    }
}

}  // namespace bms
