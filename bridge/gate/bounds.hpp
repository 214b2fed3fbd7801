#pragma once

#include <optional>
#include <span>

#include "dialects/model/alarm.hpp"
#include "dialects/model/time.hpp"
#include "dialects/model/units.hpp"

// The most that the packs and the owner allow, worked out apart from bridge/safety. A false alarm
// blacks out a house, so wherever the rules leave doubt, these bounds take the laxer reading.
namespace bms {

// What one pack and its owner say about one direction.
struct DirectionFacts {
    std::optional<Current> limit;
    bool disabled = false;
    std::optional<Current> owner_limit;  // it stands in for a limit that the pack does not give
};

// One pack's readings, from before the bank, and the owner's settings for it.
struct PackFacts {
    Time good_at = long_ago;
    Voltage voltage;
    std::optional<Voltage> charge_voltage, discharge_voltage;
    DirectionFacts charge, discharge;
    Alarms protections;
    Alarms refused_protections;  // from frames that were refused
    std::optional<Capacity> capacity;
    std::int64_t modules = 1;
    std::size_t dialect = 0;  // equal for packs that speak one dialect
    std::size_t entry = 0;    // equal for packs under one [battery]

    std::optional<Voltage> owner_charge_voltage, owner_discharge_voltage, preset_charge_voltage;
};

struct GateSettings {
    Duration stale_after{};
    Percentage margin;
    bool any_pack_stops = false;
    Current current_floor;  // what a stopped direction may be sent as
    std::optional<Current> max_charge_current, max_discharge_current;
};

struct VoltageBounds {
    Voltage least_charge, most_charge;
    Voltage least_discharge;
};

struct CurrentBounds {
    Current charge, discharge;
};

// There must be a pack.
VoltageBounds bound_voltages(std::span<const PackFacts> packs);

// Both are 0 unless a pack is fresh at `now`.
CurrentBounds bound_currents(std::span<const PackFacts> packs, const GateSettings& settings,
                             Time now);

}  // namespace bms
