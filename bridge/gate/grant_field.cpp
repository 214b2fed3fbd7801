#include "bridge/gate/grant_field.hpp"

namespace bms {
namespace {

// The byte that holds a bit of the field's word, where bit 0 is the least significant.
std::size_t byte_with(const GrantField& field, std::size_t word_bit) {
    return field.byte + (field.big_endian ? field.size - 1 - word_bit / 8 : word_bit / 8);
}

}  // namespace

std::int64_t GrantField::raw(Bytes bytes) const {
    std::int64_t value = 0;
    for (std::size_t index = 0; index < bits; ++index) {
        const std::size_t place = bit + index;
        value |= std::int64_t{bytes[byte_with(*this, place)] >> place % 8 & 1} << index;
    }
    return value;
}

std::int64_t GrantField::millionths(Bytes bytes) const {
    const std::int64_t value = raw(bytes);
    const std::int64_t range = std::int64_t{1} << bits;
    return (is_signed && value >= range / 2 ? value - range : value) * step + offset;
}

void GrantField::put_raw(std::span<std::uint8_t> bytes, std::int64_t value) const {
    for (std::size_t index = 0; index < bits; ++index) {
        const std::size_t place = bit + index;
        const int mask = 1 << place % 8;
        std::uint8_t& target = bytes[byte_with(*this, place)];
        target =
            static_cast<std::uint8_t>((value >> index & 1) != 0 ? target | mask : target & ~mask);
    }
}

void GrantField::put_millionths(std::span<std::uint8_t> bytes, std::int64_t value,
                                Rounding rounding) const {
    const std::int64_t steps = divide(value - offset, std::abs(step), rounding);
    put_raw(bytes, step < 0 ? -steps : steps);
}

}  // namespace bms
