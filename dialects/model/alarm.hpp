#pragma once

#include <array>
#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>

namespace bms {

enum class Alarm : std::uint8_t {
    over_voltage,
    under_voltage,
    over_temperature,
    under_temperature,
    charge_over_temperature,
    charge_under_temperature,
    discharge_over_temperature,
    discharge_under_temperature,
    charge_over_current,
    discharge_over_current,
    short_circuit,
    cell_imbalance,
    module_imbalance,
    temperature_imbalance,
    mosfet_over_temperature,
    mosfet_fault,
    contactor_fault,
    sensor_fault,
    internal_communication,
    external_communication,
    low_soc,
    high_soc,
    module_fault,
    system_fault,
    general,
    unknown,
};

inline constexpr std::array<std::string_view, 26> alarm_names{
    "over_voltage",
    "under_voltage",
    "over_temperature",
    "under_temperature",
    "charge_over_temperature",
    "charge_under_temperature",
    "discharge_over_temperature",
    "discharge_under_temperature",
    "charge_over_current",
    "discharge_over_current",
    "short_circuit",
    "cell_imbalance",
    "module_imbalance",
    "temperature_imbalance",
    "mosfet_over_temperature",
    "mosfet_fault",
    "contactor_fault",
    "sensor_fault",
    "internal_communication",
    "external_communication",
    "low_soc",
    "high_soc",
    "module_fault",
    "system_fault",
    "general",
    "unknown",
};

constexpr std::size_t index_of(Alarm alarm) {
    return static_cast<std::size_t>(alarm);
}

constexpr std::string_view name_of(Alarm alarm) {
    return alarm_names[index_of(alarm)];
}

class Alarms {
public:
    constexpr Alarms() = default;
    constexpr Alarms(std::initializer_list<Alarm> alarms) {
        for (const Alarm alarm : alarms) {
            add(alarm);
        }
    }

    constexpr void add(Alarm alarm) { bits_ |= bit(alarm); }
    constexpr bool has(Alarm alarm) const { return (bits_ & bit(alarm)) != 0; }
    constexpr bool any() const { return bits_ != 0; }
    constexpr Alarms without(Alarms other) const { return from_bits(bits_ & ~other.bits_); }
    constexpr Alarms operator&(Alarms other) const { return from_bits(bits_ & other.bits_); }
    constexpr Alarms operator|(Alarms other) const { return from_bits(bits_ | other.bits_); }
    constexpr void operator|=(Alarms other) { bits_ |= other.bits_; }
    bool operator==(const Alarms&) const = default;

    template <typename Visit>
    void for_each(Visit visit) const {
        for (std::uint32_t rest = bits_; rest != 0; rest &= rest - 1) {
            visit(static_cast<Alarm>(__builtin_ctz(rest)));
        }
    }

private:
    static constexpr std::uint32_t bit(Alarm alarm) { return 1U << static_cast<unsigned>(alarm); }
    static constexpr Alarms from_bits(std::uint32_t bits) {
        Alarms alarms;
        alarms.bits_ = bits;
        return alarms;
    }

    std::uint32_t bits_ = 0;
};

// The direction that each alarm is about. One that is in neither list is about both.
inline constexpr Alarms charge_only_alarms{Alarm::over_voltage,
                                           Alarm::charge_over_current,
                                           Alarm::charge_over_temperature,
                                           Alarm::charge_under_temperature,
                                           Alarm::under_temperature,
                                           Alarm::high_soc};
inline constexpr Alarms discharge_only_alarms{Alarm::under_voltage, Alarm::discharge_over_current,
                                              Alarm::discharge_over_temperature,
                                              Alarm::discharge_under_temperature, Alarm::low_soc};

constexpr Alarms stopping_charge(Alarms alarms) {
    return alarms.without(discharge_only_alarms);
}

constexpr Alarms stopping_discharge(Alarms alarms) {
    return alarms.without(charge_only_alarms);
}

// "over_voltage, cell_imbalance", or "none".
void append_alarms(std::string& out, Alarms alarms);

// The alarms among `available` that stand for `alarms`: each one itself, else its nearest
// relative. A protection falls back to the system fault; a warning with no relative is left out.
Alarms nearest_protections(Alarms alarms, Alarms available);
Alarms nearest_warnings(Alarms alarms, Alarms available);

}  // namespace bms
