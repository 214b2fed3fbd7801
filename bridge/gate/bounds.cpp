#include "bridge/gate/bounds.hpp"

#include <algorithm>

namespace bms {
namespace {

using Packs = std::span<const PackFacts>;

// Rule 5, from the other side: the protections that leave a direction open.
bool protection_forbids(bool charge, Alarms protections) {
    using enum Alarm;
    Alarms harmless = charge ? Alarms{under_voltage, low_soc, discharge_over_current,
                                      discharge_over_temperature, discharge_under_temperature}
                             : Alarms{over_voltage,
                                      high_soc,
                                      charge_over_current,
                                      under_temperature,
                                      charge_over_temperature,
                                      charge_under_temperature};
    if (protections.has(charge ? under_voltage : over_voltage)) {
        harmless |= {cell_imbalance, module_imbalance};
    }
    if (protections != Alarms{general}) {
        harmless.add(general);
    }
    return protections.without(harmless).any();
}

// Rules 4, 5 and 11.
Current own_limit(const PackFacts& pack, bool charge) {
    const DirectionFacts& facts = charge ? pack.charge : pack.discharge;
    const bool has_voltage =
        pack.charge_voltage || pack.owner_charge_voltage || pack.preset_charge_voltage;
    if (facts.disabled || protection_forbids(charge, pack.protections) ||
        protection_forbids(charge, pack.refused_protections) || (charge && !has_voltage)) {
        return 0_A;
    }
    return facts.limit.value_or(facts.owner_limit.value_or(0_A));
}

// Within this, no pack can have disconnected itself, which takes a difference of 20 %.
bool all_on_one_bus(Packs packs) {
    const auto [lowest, highest] = std::ranges::minmax_element(packs, {}, &PackFacts::voltage);
    return highest->voltage * 100 <= lowest->voltage * 119;
}

Current bound_current(Packs packs, bool charge, const GateSettings& settings, Time now) {
    const auto fresh = [&](const PackFacts& pack) {
        return now - pack.good_at < settings.stale_after;
    };
    const auto allowed = [&](const PackFacts& pack) {
        return fresh(pack) ? own_limit(pack, charge) : 0_A;
    };
    const auto first = std::ranges::find_if(packs, [&](auto& pack) { return allowed(pack) > 0_A; });
    if (first == packs.end()) {
        return 0_A;
    }
    bool by_capacity = true;
    bool by_modules = true;
    bool one_entry = true;
    for (const PackFacts& pack : packs) {
        by_capacity = by_capacity && (!fresh(pack) || pack.capacity > 0_Ah);
        by_modules = by_modules && (!fresh(pack) || pack.dialect == first->dialect);
        one_entry = one_entry && (allowed(pack) == 0_A || pack.entry == first->entry);
    }
    const auto size = [&](const PackFacts& pack) -> std::int64_t {
        return by_capacity ? pack.capacity->milli : by_modules ? pack.modules : 1;
    };
    Current bound;
    std::int64_t total_size = 0;
    for (const PackFacts& pack : packs) {
        bound = bound + allowed(pack);
        total_size += allowed(pack) > 0_A ? size(pack) : 0;
    }
    const bool one_bus = all_on_one_bus(packs);
    for (const PackFacts& pack : packs) {
        if (allowed(pack) > 0_A && one_bus) {
            // Its share of the current must be within its own limit.
            const Percentage margin = size(pack) < total_size ? settings.margin : 100_pct;
            const Current whole = allowed(pack).scaled(total_size, size(pack));
            bound = std::min(bound, whole.scaled(margin.milli, (100_pct).milli));
            bound = !charge && pack.voltage <= pack.owner_discharge_voltage ? 0_A : bound;
        }
        bound = settings.any_pack_stops && allowed(pack) == 0_A ? 0_A : bound;
    }
    const auto common = charge ? settings.max_charge_current : settings.max_discharge_current;
    const auto entrys = (charge ? first->charge : first->discharge).owner_limit;
    return std::min({bound, common.value_or(bound), one_entry ? entrys.value_or(bound) : bound});
}

}  // namespace

CurrentBounds bound_currents(Packs packs, const GateSettings& settings, Time now) {
    return {bound_current(packs, true, settings, now), bound_current(packs, false, settings, now)};
}

VoltageBounds bound_voltages(Packs packs) {
    const auto [lowest, highest] = std::ranges::minmax_element(packs, {}, &PackFacts::voltage);
    VoltageBounds bounds{lowest->voltage.scaled(1, 2)};
    std::optional<Voltage> most_charge;
    const auto bind = [&](std::optional<Voltage> limit) {
        most_charge =
            most_charge && limit ? std::min(most_charge, limit) : std::max(most_charge, limit);
    };
    Voltage owner_discharge;
    for (const PackFacts& pack : packs) {
        bind(pack.charge_voltage);
        bind(pack.preset_charge_voltage);
        // Rule 15 sets aside an owner's charge voltage that is too low for the pack.
        if (pack.owner_charge_voltage >=
            std::max({std::optional(pack.voltage.scaled(81, 100)), pack.discharge_voltage,
                      pack.owner_discharge_voltage})) {
            bind(pack.owner_charge_voltage);
        }
        bounds.least_discharge =
            std::max(bounds.least_discharge, pack.discharge_voltage.value_or(0_V));
        owner_discharge = std::max(owner_discharge, pack.owner_discharge_voltage.value_or(0_V));
    }
    // A made-up CVL (rule 7) is the pack's voltage of a while ago, and no pack has halved since.
    bounds.most_charge = most_charge.value_or(highest->voltage * 2 + 1_V);
    // Above the pack's voltage, the owner's discharge voltage is enforced as a current of 0.
    if (owner_discharge <= lowest->voltage) {
        bounds.least_discharge = std::max(bounds.least_discharge, owner_discharge);
    }
    return bounds;
}

}  // namespace bms
