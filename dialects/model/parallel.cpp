#include "dialects/model/parallel.hpp"

#include <functional>

namespace bms {
namespace {

using Batteries = std::span<const SizedBattery>;

template <typename Value>
using Member = std::optional<Value> Battery::*;

enum class Weighting { equal, by_size };

// Absent unless every battery gives it, since a part of the sum would pass for the whole.
template <typename Value>
std::optional<Value> total(Batteries batteries, Member<Value> member) {
    Value sum{};
    for (const SizedBattery& each : batteries) {
        if (!(each.battery->*member)) {
            return std::nullopt;
        }
        sum = sum + *(each.battery->*member);
    }
    return sum;
}

template <typename Value, typename Before>
std::optional<Value> extreme(Batteries batteries, Member<Value> member, Before before) {
    std::optional<Value> best;
    for (const SizedBattery& each : batteries) {
        if (const auto value = each.battery->*member; value && (!best || before(*value, *best))) {
            best = value;
        }
    }
    return best;
}

template <typename Value>
std::optional<Value> mean(Batteries batteries, Member<Value> member, Weighting weighting) {
    std::int64_t sum = 0;
    std::int64_t weights = 0;
    for (const SizedBattery& each : batteries) {
        if (const auto value = each.battery->*member) {
            const std::int64_t weight = weighting == Weighting::by_size ? each.size : 1;
            sum += value->milli * weight;
            weights += weight;
        }
    }
    return weights == 0 ? std::nullopt : std::optional(Value{divide(sum, weights, Rounding::down)});
}

}  // namespace

Battery in_parallel(Batteries batteries) {
    using B = Battery;
    Battery bank;
    bank.name = batteries.front().battery->name;
    bank.voltage = mean(batteries, &B::voltage, Weighting::equal);
    bank.current = total(batteries, &B::current);
    bank.soc = mean(batteries, &B::soc, Weighting::by_size);
    bank.soh = mean(batteries, &B::soh, Weighting::by_size);
    bank.temperature = mean(batteries, &B::temperature, Weighting::equal);
    bank.temperature_min = extreme(batteries, &B::temperature_min, std::less());
    bank.temperature_max = extreme(batteries, &B::temperature_max, std::greater());
    bank.cell_min = extreme(batteries, &B::cell_min, std::less());
    bank.cell_max = extreme(batteries, &B::cell_max, std::greater());
    bank.cell_mean = mean(batteries, &B::cell_mean, Weighting::equal);
    bank.module_min = extreme(batteries, &B::module_min, std::less());
    bank.module_max = extreme(batteries, &B::module_max, std::greater());
    bank.cycles = extreme(batteries, &B::cycles, std::greater());
    bank.cell_count = extreme(batteries, &B::cell_count, std::less());
    bank.force_charge = extreme(batteries, &B::force_charge, std::greater());
    bank.full_charge = extreme(batteries, &B::full_charge, std::greater());
    for (const auto member : {&B::capacity, &B::remaining_capacity}) {
        bank.*member = total(batteries, member);
    }
    for (const auto member : {&B::energy_charged, &B::energy_discharged}) {
        bank.*member = total(batteries, member);
    }
    for (const auto member : {&B::module_count, &B::modules_online, &B::modules_offline}) {
        bank.*member = total(batteries, member);
    }
    return bank;
}

}  // namespace bms
