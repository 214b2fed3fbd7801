#pragma once

#include <span>

#include "bridge/safety/pack_reading.hpp"
#include "dialects/model/parallel.hpp"

namespace bms {

// Why both directions are stopped, whatever the packs allow.
enum class Stop : std::uint8_t {
    none,
    stale,
    dialect_changed,
    wrong_voltage,  // for this inverter
    packs_apart,
    pack_lost,
    shutdown_request,
    gate,
    new_battery,
    leaving,
};

// A pack that is fresh, or lost and still held.
struct Member {
    const PackReading* pack = nullptr;
    bool disconnected = false;  // it has switched itself off the DC bus

    // Whether it allows the direction now.
    bool counts(Direction way) const {
        return pack->fresh() && !disconnected && pack->allowed[way].value > 0_A;
    }

    // Whether it may be carrying current that way, so that its cells and its limit matter.
    bool carries(Direction way) const { return !disconnected && pack->share[way] > 0_A; }
};

// One or more packs as one battery.
struct Bank {
    Battery values;  // its limits are the packs' own, before the owner's

    // After the owner's limits.
    PerDirection<Limit<Current>> current;
    Limit<Voltage> charge_voltage;
    bool has_charge_voltage = false;  // if not, `charge_voltage` only bounds a made-up one
    std::optional<Voltage> owner_discharge_voltage;

    Voltage lowest_voltage;    // of the packs that may be discharging
    Percentage soc_with_lost;  // as if the lost packs still counted
    LimitFault fault = LimitFault::none;
    Stop stop = Stop::none;
    std::size_t fresh_packs = 0;
    std::size_t lost_packs = 0;
};

class BankBuilder {
public:
    // `settings` must stay in place until the next call.
    void configure(const Settings& settings, std::size_t most_packs);

    // Nothing unless a pack is fresh.
    std::optional<Bank> build(std::span<const PackReading* const> packs);

    // Those of the last build.
    std::span<const Member> members() const { return members_; }

private:
    void find_disconnected();
    bool are_apart() const;
    void combine_values(Bank& bank);
    void combine_voltages(Bank& bank) const;
    Limit<Current> combine_current(Direction way, bool with_entry_limits) const;
    void apply_owner_limits(Bank& bank) const;
    void combine_alarms(std::span<const PackReading* const> packs, Bank& bank) const;

    const Settings* settings_ = nullptr;
    std::vector<Member> members_;
    std::vector<SizedBattery> sized_;
    bool spread_ = false;  // the packs of the last bank were over 20 % apart
};

}  // namespace bms
