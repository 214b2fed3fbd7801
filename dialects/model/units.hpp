#pragma once

#include <compare>
#include <cstdint>
#include <string>

namespace bms {

enum class Rounding { nearest, down, up };

// `numerator / denominator` for a positive denominator.
constexpr std::int64_t divide(std::int64_t numerator, std::int64_t denominator, Rounding rounding) {
    const std::int64_t bias = rounding == Rounding::down ? 0
                              : rounding == Rounding::up ? denominator - 1
                                                         : denominator / 2;
    const std::int64_t biased = numerator + bias;
    return biased / denominator - (biased % denominator < 0 ? 1 : 0);
}

// Thousandths of a unit. Amounts of different units do not mix.
template <typename Unit>
struct Amount {
    std::int64_t milli = 0;

    // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 takes the implied `< 0` for a pointer
    auto operator<=>(const Amount&) const = default;
    constexpr Amount operator+(Amount other) const { return {milli + other.milli}; }
    constexpr Amount operator-(Amount other) const { return {milli - other.milli}; }
    constexpr Amount operator-() const { return {-milli}; }
    constexpr Amount operator*(std::int64_t factor) const { return {milli * factor}; }

    // Rounds down.
    constexpr Amount scaled(std::int64_t numerator, std::int64_t denominator) const {
        return {divide(milli * numerator, denominator, Rounding::down)};
    }
};

using Voltage = Amount<struct Volt>;
using Current = Amount<struct Ampere>;
using Temperature = Amount<struct Celsius>;
using Percentage = Amount<struct Percent>;
using Capacity = Amount<struct AmpereHour>;
using Energy = Amount<struct KilowattHour>;

// clang-format off
constexpr Voltage operator""_mV(unsigned long long n) { return {static_cast<std::int64_t>(n)}; }
constexpr Voltage operator""_V(unsigned long long n) { return operator""_mV(n * 1000); }
constexpr Current operator""_mA(unsigned long long n) { return {static_cast<std::int64_t>(n)}; }
constexpr Current operator""_A(unsigned long long n) { return operator""_mA(n * 1000); }
constexpr Temperature operator""_degC(unsigned long long n) { return {static_cast<std::int64_t>(n * 1000)}; }
constexpr Percentage operator""_pct(unsigned long long n) { return {static_cast<std::int64_t>(n * 1000)}; }
constexpr Capacity operator""_Ah(unsigned long long n) { return {static_cast<std::int64_t>(n * 1000)}; }
// clang-format on

// Appends `value / 10^places` with no more decimals than it needs, but at least `least`.
void append_decimal(std::string& out, std::int64_t value, int places = 3, int least = 0);
std::string decimal(std::int64_t value, int places = 3, int least = 0);

}  // namespace bms
