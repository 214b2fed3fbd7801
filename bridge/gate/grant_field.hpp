#pragma once

#include <optional>
#include <span>
#include <vector>

#include "dialects/model/message.hpp"
#include "dialects/model/units.hpp"

namespace bms {

// A field that lets the inverter do something. The gate reads it with code of its own, so that a
// fault in the encoder's bit handling cannot hide itself.
struct GrantField {
    enum class Kind : std::uint8_t {
        charge_voltage,
        discharge_voltage,
        charge_current,
        discharge_current,
        charge_flag,  // an enable flag or a request for a charge
        discharge_flag,
    };

    Kind kind = Kind::charge_current;
    std::size_t byte = 0;
    std::size_t size = 1;  // bytes of the word that holds it
    std::size_t bit = 0;
    std::size_t bits = 8;
    bool big_endian = false;
    bool is_signed = false;
    std::int64_t step = 1;     // millionths of the unit; negative for a limit that is sent negative
    std::int64_t offset = 0;   // millionths
    std::int64_t highest = 0;  // the most that the field can say, in millionths
    std::optional<std::int64_t> idle;  // the raw value of a cleared flag, or of "not available"

    std::int64_t raw(Bytes bytes) const;
    std::int64_t millionths(Bytes bytes) const;
    void put_raw(std::span<std::uint8_t> bytes, std::int64_t value) const;
    void put_millionths(std::span<std::uint8_t> bytes, std::int64_t value, Rounding rounding) const;

    bool operator==(const GrantField&) const = default;
};

// A message that the inverter's dialect has.
struct MessageLayout {
    FrameKey key;
    std::size_t length = 0;
    std::vector<GrantField> grants;

    bool operator==(const MessageLayout&) const = default;
};

}  // namespace bms
