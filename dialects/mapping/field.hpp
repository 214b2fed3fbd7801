#pragma once

#include <string>
#include <vector>

#include "dialects/model/frame.hpp"
#include "dialects/model/quantity.hpp"

namespace bms {

// Bit n of byte b is bit 8b + n.
constexpr std::uint64_t payload_bits(const Payload& data) {
    std::uint64_t bits = 0;
#pragma GCC unroll 8
    for (std::size_t byte = 0; byte < data.size(); ++byte) {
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

// A run of bits in a frame, and what it means. One description serves both directions.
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

    std::uint8_t byte = 0;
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

    bool is_text() const { return kind == Kind::name || kind == Kind::info_text; }
    bool is_alarm() const {
        return kind == Kind::protection || kind == Kind::warning || kind == Kind::alarm_level;
    }

    // Fields past the frame's length are absent.
    bool fits(const Frame& frame) const { return byte + size <= frame.length; }

    // The bits it takes, as in payload_bits.
    std::uint64_t mask() const;

    // Its bits as an unsigned number.
    std::int64_t raw(const Payload& data) const;
    void write_raw(Payload& data, std::int64_t value) const;

    // In thousandths of its unit; nothing if the field is absent.
    std::optional<std::int64_t> value(const Frame& frame) const;

    // Rounds to the safe side, and saturates.
    void write_value(Payload& data, std::int64_t milli) const;

    // The value that write_value would really send.
    std::int64_t quantise(std::int64_t milli) const;

    bool is_on(const Payload& data) const;
    bool is_warning_level(const Payload& data) const;
    void write_flag(Payload& data, bool on) const;

    // Its bytes, as far as the frame holds them.
    std::string_view text(const Frame& frame) const;
};

}  // namespace bms
