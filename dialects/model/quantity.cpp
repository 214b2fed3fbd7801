#include "dialects/model/quantity.hpp"

#include <type_traits>

namespace bms {
namespace {

using Reading = std::optional<std::int64_t>;

template <auto Member>
using ValueOf = typename std::remove_cvref_t<decltype(Battery{}.*Member)>::value_type;

template <auto Member>
Reading get_member(const Battery& battery) {
    const auto& value = battery.*Member;
    if (!value) {
        return std::nullopt;
    }
    if constexpr (std::is_same_v<ValueOf<Member>, bool>) {
        return *value ? 1 : 0;
    } else if constexpr (std::is_integral_v<ValueOf<Member>>) {
        return *value * 1000;
    } else {
        return value->milli;
    }
}

template <auto Member>
void set_member(Battery& battery, std::int64_t milli) {
    if constexpr (std::is_same_v<ValueOf<Member>, bool>) {
        battery.*Member = milli != 0;
    } else if constexpr (std::is_integral_v<ValueOf<Member>>) {
        battery.*Member = milli / 1000;
    } else {
        battery.*Member = ValueOf<Member>{milli};
    }
}

template <auto Member>
constexpr Quantity stored(QuantityId id, std::string_view name, std::string_view json_key,
                          std::string_view unit = "", Rounding safe_side = Rounding::nearest) {
    return {id,
            name,
            json_key,
            unit,
            std::is_same_v<ValueOf<Member>, bool>,
            safe_side,
            get_member<Member>,
            set_member<Member>};
}

constexpr Quantity derived_flag(QuantityId id, std::string_view name,
                                Reading (*get)(const Battery&)) {
    return {id, name, "", "", true, Rounding::up, get};
}

Reading cell_spread(const Battery& battery) {
    if (!battery.cell_min || !battery.cell_max) {
        return std::nullopt;
    }
    return (*battery.cell_max - *battery.cell_min).milli;
}

Reading cells_per_module(const Battery& battery) {
    if (!battery.cell_count || battery.module_count <= 0) {
        return std::nullopt;
    }
    return *battery.cell_count / *battery.module_count * 1000;
}

Reading nominal_voltage(const Battery& battery) {
    if (!battery.charge_voltage_limit || !battery.discharge_voltage_limit) {
        return std::nullopt;
    }
    return (*battery.charge_voltage_limit + *battery.discharge_voltage_limit).milli / 2;
}

Reading any_charge_request(const Battery& battery) {
    return battery.force_charge.value_or(false) || battery.full_charge.value_or(false) ? 1 : 0;
}

Reading faulted(const Battery& battery) {
    return battery.protections.any() ? 1 : 0;
}

Reading stopped(const Battery& battery) {
    const bool charge = battery.charge_current_limit > 0_A && battery.charge_enabled != false;
    const bool discharge =
        battery.discharge_current_limit > 0_A && battery.discharge_enabled != false;
    return charge || discharge ? 0 : 1;
}

Reading parallel(const Battery& battery) {
    return battery.module_count > 1 ? 1 : 0;
}

using B = Battery;
using Id = QuantityId;
constexpr Rounding the_lower = Rounding::down;
constexpr Rounding the_higher = Rounding::up;

constexpr std::array all_quantities{
    stored<&B::voltage>(Id::voltage, "voltage", "voltage_v", "V"),
    stored<&B::current>(Id::current, "current", "current_a", "A"),
    stored<&B::soc>(Id::soc, "soc", "soc_percent", "%", the_lower),
    stored<&B::soh>(Id::soh, "soh", "soh_percent", "%", the_lower),
    stored<&B::charge_voltage_limit>(Id::charge_voltage_limit, "charge_voltage_limit",
                                     "charge_voltage_limit_v", "V", the_lower),
    stored<&B::charge_current_limit>(Id::charge_current_limit, "charge_current_limit",
                                     "charge_current_limit_a", "A", the_lower),
    stored<&B::discharge_current_limit>(Id::discharge_current_limit, "discharge_current_limit",
                                        "discharge_current_limit_a", "A", the_lower),
    stored<&B::discharge_voltage_limit>(Id::discharge_voltage_limit, "discharge_voltage_limit",
                                        "discharge_voltage_limit_v", "V", the_higher),
    stored<&B::temperature>(Id::temperature, "temperature", "temperature_c", "°C"),
    stored<&B::temperature_min>(Id::temperature_min, "temperature_min", "temperature_min_c", "°C"),
    stored<&B::temperature_max>(Id::temperature_max, "temperature_max", "temperature_max_c", "°C"),
    stored<&B::cell_min>(Id::cell_min, "cell_min", "cell_min_v", "V"),
    stored<&B::cell_max>(Id::cell_max, "cell_max", "cell_max_v", "V"),
    stored<&B::cell_mean>(Id::cell_mean, "cell_mean", "cell_mean_v", "V"),
    stored<&B::cell_count>(Id::cell_count, "cell_count", "cell_count"),
    stored<&B::capacity>(Id::capacity, "capacity", "capacity_ah", "Ah"),
    stored<&B::remaining_capacity>(Id::remaining_capacity, "remaining_capacity",
                                   "remaining_capacity_ah", "Ah"),
    stored<&B::cycles>(Id::cycles, "cycles", "cycles"),
    stored<&B::energy_charged>(Id::energy_charged, "energy_charged", "energy_charged_kwh", "kWh"),
    stored<&B::energy_discharged>(Id::energy_discharged, "energy_discharged",
                                  "energy_discharged_kwh", "kWh"),
    stored<&B::module_count>(Id::module_count, "module_count", "module_count"),
    stored<&B::modules_online>(Id::modules_online, "modules_online", "modules_online"),
    stored<&B::modules_offline>(Id::modules_offline, "modules_offline", "modules_offline"),
    stored<&B::modules_blocking_charge>(Id::modules_blocking_charge, "modules_blocking_charge",
                                        "modules_blocking_charge"),
    stored<&B::modules_blocking_discharge>(
        Id::modules_blocking_discharge, "modules_blocking_discharge", "modules_blocking_discharge"),
    stored<&B::module_min>(Id::module_min, "module_min", "module_min_v", "V"),
    stored<&B::module_max>(Id::module_max, "module_max", "module_max_v", "V"),
    stored<&B::charge_enabled>(Id::charge_enabled, "charge_enabled", "charge_enabled", "",
                               the_lower),
    stored<&B::discharge_enabled>(Id::discharge_enabled, "discharge_enabled", "discharge_enabled",
                                  "", the_lower),
    stored<&B::force_charge>(Id::force_charge, "force_charge", "force_charge", "", the_higher),
    stored<&B::full_charge>(Id::full_charge, "full_charge", "full_charge", "", the_higher),
    Quantity{Id::charge_request, "charge_request", "", "", true, the_higher, any_charge_request,
             set_member<&B::force_charge>},
    Quantity{Id::cell_spread, "cell_spread", "", "V", false, Rounding::nearest, cell_spread},
    Quantity{Id::cells_per_module, "cells_per_module", "", "", false, Rounding::nearest,
             cells_per_module},
    Quantity{Id::nominal_voltage, "nominal_voltage", "", "V", false, Rounding::nearest,
             nominal_voltage},
    derived_flag(Id::faulted, "faulted", faulted),
    derived_flag(Id::stopped, "stopped", stopped),
    derived_flag(Id::parallel, "parallel", parallel),
};

constexpr bool in_order_of_ids() {
    for (std::size_t index = 0; index < all_quantities.size(); ++index) {
        if (static_cast<std::size_t>(all_quantities[index].id) != index) {
            return false;
        }
    }
    return true;
}
static_assert(in_order_of_ids() && all_quantities.size() <= 64);

}  // namespace

std::span<const Quantity> quantities() {
    return all_quantities;
}

const Quantity& quantity_of(QuantityId id) {
    return all_quantities[static_cast<std::size_t>(id)];
}

const Quantity* find_quantity(std::string_view name) {
    const auto* found = std::ranges::find(all_quantities, name, &Quantity::name);
    return found == all_quantities.end() ? nullptr : found;
}

void append_value(std::string& out, const Quantity& quantity, std::optional<std::int64_t> value) {
    if (!value) {
        out += '-';
    } else if (quantity.is_flag) {
        out += *value != 0 ? "yes" : "no";
    } else {
        const bool has_decimal = !quantity.unit.empty() && quantity.unit != "%";
        append_decimal(out, *value, 3, has_decimal ? 1 : 0);
        if (!quantity.unit.empty()) {
            out += ' ';
            out += quantity.unit;
        }
    }
}

}  // namespace bms
