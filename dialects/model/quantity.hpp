#pragma once

#include <span>

#include "dialects/model/battery.hpp"

namespace bms {

enum class QuantityId : std::uint8_t {
    voltage,
    current,
    soc,
    soh,
    charge_voltage_limit,
    charge_current_limit,
    discharge_current_limit,
    discharge_voltage_limit,
    temperature,
    temperature_min,
    temperature_max,
    cell_min,
    cell_max,
    cell_mean,
    cell_count,
    capacity,
    remaining_capacity,
    cycles,
    energy_charged,
    energy_discharged,
    module_count,
    modules_online,
    modules_offline,
    modules_blocking_charge,
    modules_blocking_discharge,
    module_min,
    module_max,
    charge_enabled,
    discharge_enabled,
    force_charge,
    full_charge,
    charge_request,
    cell_spread,
    cells_per_module,
    nominal_voltage,
    faulted,
    stopped,
    parallel,
};

// Whether it is a limit or an enable flag.
constexpr bool grants(QuantityId id) {
    using enum QuantityId;
    return id == charge_voltage_limit || id == charge_current_limit ||
           id == discharge_current_limit || id == discharge_voltage_limit || id == charge_enabled ||
           id == discharge_enabled;
}

class QuantitySet {
public:
    void add(QuantityId id) { bits_ |= bit(id); }
    void add_if(QuantityId id, bool wanted) { bits_ |= wanted ? bit(id) : 0; }
    bool has(QuantityId id) const { return (bits_ & bit(id)) != 0; }
    bool any() const { return bits_ != 0; }
    bool operator==(const QuantitySet&) const = default;

private:
    static std::uint64_t bit(QuantityId id) { return std::uint64_t{1} << static_cast<int>(id); }

    std::uint64_t bits_ = 0;
};

// A value of a Battery, reached by ID or name. Mappings, JSON and printed tables all go through
// these.
struct Quantity {
    QuantityId id{};
    std::string_view name;      // in mappings
    std::string_view json_key;  // empty for one that only follows from others
    std::string_view unit;
    bool is_flag = false;

    // The way to round, and which of two readings wins: down takes the lower, up the higher.
    Rounding safe_side = Rounding::nearest;

    // In thousandths of the unit; a flag is 0 or 1.
    std::optional<std::int64_t> (*get)(const Battery&) = nullptr;
    void (*set)(Battery&, std::int64_t) = nullptr;  // null for one that only follows from others
};

std::span<const Quantity> quantities();
const Quantity& quantity_of(QuantityId id);

// Null if there is none.
const Quantity* find_quantity(std::string_view name);

// "58.1 V", "yes" or "-".
void append_value(std::string& out, const Quantity& quantity, std::optional<std::int64_t> value);

}  // namespace bms
