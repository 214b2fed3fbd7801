#include "bridge/engine/bank.hpp"

#include <algorithm>

namespace bms {
namespace {

using Readings = std::span<const PackReading>;

template <typename Value>
using Member = std::optional<Value> Battery::*;

class Sizes {
public:
    explicit Sizes(Readings packs)
        : by_capacity_(std::ranges::all_of(
              packs, [](const PackReading& pack) { return pack.word.battery.capacity > 0_Ah; })),
          by_modules_(std::ranges::all_of(packs, [&](const PackReading& pack) {
              return pack.dialect->fingerprint == packs.front().dialect->fingerprint;
          })) {}

    std::int64_t of(const Battery& battery) const {
        if (by_capacity_) {
            return battery.capacity->milli;
        }
        return by_modules_ ? std::max<std::int64_t>(battery.module_count.value_or(1), 1) : 1;
    }

private:
    bool by_capacity_;
    bool by_modules_;
};

// Absent unless every pack gives it: a part of the sum would pass for the whole.
template <typename Value>
std::optional<Value> total(Readings packs, Member<Value> member) {
    Value sum{};
    for (const PackReading& pack : packs) {
        if (!(pack.word.battery.*member)) {
            return std::nullopt;
        }
        sum = sum + *(pack.word.battery.*member);
    }
    return sum;
}

template <typename Value, typename Better>
std::optional<Value> extreme(Readings packs, Member<Value> member, Better better) {
    std::optional<Value> best;
    for (const PackReading& pack : packs) {
        if (const auto value = pack.word.battery.*member;
            value && (!best || better(*value, *best))) {
            best = value;
        }
    }
    return best;
}

template <typename Value>
std::optional<Value> mean(Readings packs, Member<Value> member, const Sizes* sizes = nullptr) {
    std::int64_t sum = 0;
    std::int64_t weights = 0;
    for (const PackReading& pack : packs) {
        if (const auto value = pack.word.battery.*member) {
            const std::int64_t weight = sizes == nullptr ? 1 : sizes->of(pack.word.battery);
            sum += value->milli * weight;
            weights += weight;
        }
    }
    return weights == 0 ? std::nullopt : std::optional(Value{divide(sum, weights, Rounding::down)});
}

// Current shares out by size and not by what each pack allows, so the limits do not add up.
Current shared_limit(Readings packs, Member<Current> limit, bool (*allows)(const Battery&),
                     const Sizes& sizes, const BankSettings& settings) {
    std::int64_t total_size = 0;
    std::size_t counted = 0;
    for (const PackReading& pack : packs) {
        if (allows(pack.word.battery)) {
            total_size += sizes.of(pack.word.battery);
            ++counted;
        }
    }
    if (counted == 0 || (settings.any_pack_stops && counted < packs.size())) {
        return 0_A;
    }
    Current lowest = 100'000_A;
    for (const PackReading& pack : packs) {
        const Battery& battery = pack.word.battery;
        if (allows(battery)) {
            lowest = std::min(lowest, (battery.*limit)->scaled(total_size, sizes.of(battery)));
        }
    }
    return counted > 1 ? lowest.scaled(settings.margin.milli, (100_pct).milli) : lowest;
}

void combine_measurements(Readings packs, const Sizes& sizes, Battery& bank) {
    using B = Battery;
    bank.voltage = mean(packs, &B::voltage);
    bank.current = total(packs, &B::current);
    bank.soc = mean(packs, &B::soc, &sizes);
    bank.soh = mean(packs, &B::soh, &sizes);
    bank.temperature = mean(packs, &B::temperature);
    bank.temperature_min = extreme(packs, &B::temperature_min, std::less());
    bank.temperature_max = extreme(packs, &B::temperature_max, std::greater());
    bank.cell_min = extreme(packs, &B::cell_min, std::less());
    bank.cell_max = extreme(packs, &B::cell_max, std::greater());
    bank.cell_mean = mean(packs, &B::cell_mean);
    bank.module_min = extreme(packs, &B::module_min, std::less());
    bank.module_max = extreme(packs, &B::module_max, std::greater());
    bank.cycles = extreme(packs, &B::cycles, std::greater());
    bank.cell_count = extreme(packs, &B::cell_count, std::less());
    bank.force_charge = extreme(packs, &B::force_charge, std::greater());
    bank.full_charge = extreme(packs, &B::full_charge, std::greater());
    for (const auto member : {&B::capacity, &B::remaining_capacity}) {
        bank.*member = total(packs, member);
    }
    for (const auto member : {&B::energy_charged, &B::energy_discharged}) {
        bank.*member = total(packs, member);
    }
    for (const auto member : {&B::module_count, &B::modules_online, &B::modules_offline}) {
        bank.*member = total(packs, member);
    }
    bank.modules_blocking_charge = bank.modules_blocking_discharge = 0;
    for (const PackReading& pack : packs) {
        const Battery& battery = pack.word.battery;
        *bank.modules_blocking_charge += allows_charge(battery)
                                             ? battery.modules_blocking_charge.value_or(0)
                                             : *battery.module_count;
        *bank.modules_blocking_discharge += allows_discharge(battery)
                                                ? battery.modules_blocking_discharge.value_or(0)
                                                : *battery.module_count;
    }
}

// A pack's protection is the bank's only when it would stop nothing that another pack allows.
void combine_alarms(Readings packs, const BankSettings& settings, Battery& bank) {
    Alarms protections;
    for (const PackReading& pack : packs) {
        protections |= pack.word.battery.protections;
        bank.warnings |= pack.word.battery.warnings;
    }
    Alarms demoted;
    if (!settings.any_pack_stops && bank.charge_current_limit > 0_A) {
        demoted |= stopping_charge(protections);
    }
    if (!settings.any_pack_stops && bank.discharge_current_limit > 0_A) {
        demoted |= stopping_discharge(protections);
    }
    bank.protections = protections.without(demoted);
    bank.warnings |= demoted;
}

Decision combine_several(Readings packs, const BankSettings& settings) {
    const Sizes sizes(packs);
    Decision word{{}, {Rule::bank, Rule::bank, Rule::bank, Rule::bank}};
    Battery& bank = word.battery;
    combine_measurements(packs, sizes, bank);
    bank.name = packs.front().word.battery.name;
    bank.charge_voltage_limit = extreme(packs, &Battery::charge_voltage_limit, std::less());
    bank.discharge_voltage_limit =
        extreme(packs, &Battery::discharge_voltage_limit, std::greater());
    bank.charge_current_limit =
        shared_limit(packs, &Battery::charge_current_limit, allows_charge, sizes, settings);
    bank.discharge_current_limit =
        shared_limit(packs, &Battery::discharge_current_limit, allows_discharge, sizes, settings);
    bank.charge_enabled = bank.charge_current_limit > 0_A;
    bank.discharge_enabled = bank.discharge_current_limit > 0_A;
    combine_alarms(packs, settings, bank);
    return word;
}

}  // namespace

BankReading combine(Readings packs, std::size_t lost, const BankSettings& settings) {
    BankReading bank{packs.size() == 1 ? packs.front().word : combine_several(packs, settings)};
    if (lost > 0) {
        bank.word.battery.warnings.add(Alarm::internal_communication);
        bank.word.battery.modules_offline =
            bank.word.battery.modules_offline.value_or(0) + static_cast<std::int64_t>(lost);
        bank.stop = settings.any_pack_stops ? Stop::pack_lost : Stop::none;
    }
    if (*extreme(packs, &Battery::voltage, std::greater()) * 5 >
        *extreme(packs, &Battery::voltage, std::less()) * 6) {
        bank.stop = Stop::packs_apart;
    }
    return bank;
}

}  // namespace bms
