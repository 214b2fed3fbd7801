#include "dialects/model/approved.hpp"

namespace bms {
namespace {

template <typename Value>
void keep_within(std::optional<Value>& limit, Value most) {
    limit = std::clamp(limit.value_or(most), Value{}, most);
}

}  // namespace

Approved::Approved(const Limits& limits, const Battery& battery, std::span<Module> modules)
    : limits_(limits), battery_(battery), modules_(modules) {
    write_limits();
}

void Approved::tighten(const Approved& newer) {
    limits_ = {std::min(limits_.charge_voltage, newer.limits_.charge_voltage),
               std::min(limits_.charge_current, newer.limits_.charge_current),
               std::min(limits_.discharge_current, newer.limits_.discharge_current)};
    battery_.discharge_voltage_limit =
        std::max(battery_.discharge_voltage_limit, newer.battery_.discharge_voltage_limit);
    write_limits();
}

void Approved::write_limits() {
    battery_.charge_voltage_limit = limits_.charge_voltage;
    battery_.charge_current_limit = limits_.charge_current;
    battery_.discharge_current_limit = limits_.discharge_current;
    for (Module& module : modules_) {
        Battery& values = module.values;
        values.charge_voltage_limit = limits_.charge_voltage;
        keep_within(values.charge_current_limit, limits_.charge_current);
        keep_within(values.discharge_current_limit, limits_.discharge_current);
        values.discharge_voltage_limit = battery_.discharge_voltage_limit;
    }
}

}  // namespace bms
