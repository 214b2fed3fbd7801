#pragma once

#include <string>
#include <vector>

#include "dialects/model/message.hpp"
#include "dialects/model/quantity.hpp"

namespace bms {

// The first eight bytes as one number: bit n of byte b is bit 8b + n.
constexpr std::uint64_t payload_bits(Bytes data) {
    std::uint64_t bits = 0;
    for (std::size_t byte = 0; byte < std::min(data.size(), sizeof bits); ++byte) {
        bits |= std::uint64_t{data[byte]} << (8 * byte);
    }
    return bits;
}

// How the raw values of a flag or an alarm are to be understood.
struct AlarmCoding {
    std::uint8_t bits = 0;                 // 0: one bit, or the whole of a given type
    std::vector<std::int64_t> on;          // empty: anything but `off`
    std::vector<std::int64_t> warning_on;  // for a field that holds a level
    std::optional<std::int64_t> off;
};

// A run of bits in a message, and what it means. One description serves both directions.
struct Field {
    enum class Kind {
        number,
        flag,
        protection,
        warning,
        alarm_level,
        name,
        cell,
        fine_soc,
        life_counter,
        module_id,
        page,
        state,
        info,
        info_text,
        unused,
    };

    Kind kind = Kind::info;
    std::string label;
    const Quantity* quantity = nullptr;
    Alarm alarm = Alarm::unknown;
    std::string unit;

    std::uint16_t byte = 0;
    std::uint8_t size = 1;  // bytes of the word that holds it, or of the text
    std::uint8_t bit = 0;
    std::uint8_t bits = 8;
    bool is_signed = false;
    bool big_endian = false;

    std::int64_t scale = 1'000'000;                  // millionths of the unit a step
    std::int64_t offset = 0;                         // thousandths
    std::optional<std::int64_t> min, max, fallback;  // thousandths; for sending
    std::vector<std::int64_t> absent;                // raw values
    bool magnitude = false;
    bool send_negative = false;

    AlarmCoding coding;
    std::array<std::int64_t, 3> states{};  // raw values for idle, charging, discharging
    std::size_t position = 0;              // of a cell or of the first character, from 0
    std::size_t page_stride = 0;           // cells a page
    char pad = ' ';
    std::optional<std::int64_t> constant;
    std::string constant_text;

    bool read = true;
    bool send = true;
    std::size_t line = 0;

    bool is(QuantityId id) const { return quantity != nullptr && quantity->id == id; }
    bool is_text() const { return kind == Kind::name || kind == Kind::info_text; }
    bool is_alarm() const {
        return kind == Kind::protection || kind == Kind::warning || kind == Kind::alarm_level;
    }

    // Fields past the message's length are absent.
    bool fits(Message message) const { return std::size_t{byte} + size <= message.bytes.size(); }

    // The bits it takes, as in payload_bits.
    std::uint64_t mask() const;

    // Its bits as an unsigned number.
    std::int64_t raw(Bytes data) const;
    void write_raw(std::span<std::uint8_t> data, std::int64_t value) const;

    // In thousandths of its unit; nothing if the field is absent.
    std::optional<std::int64_t> value(Message message) const;

    // Rounds to the safe side, and saturates.
    void write_value(std::span<std::uint8_t> data, std::int64_t milli) const;

    // The value that write_value would really send.
    std::int64_t quantise(std::int64_t milli) const;

    bool is_on(Bytes data) const;
    bool is_warning_level(Bytes data) const;
    void write_flag(std::span<std::uint8_t> data, bool on) const;

    // Its bytes, as far as the message holds them.
    std::string_view text(Message message) const;
};

}  // namespace bms
