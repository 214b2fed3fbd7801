// (1788287460.039827) can0 35C#C000 R

#include <cstdint>

#include "bridge/capture/formats.hpp"

namespace bms::capture {
namespace {

// Branching on digit or letter would be mispredicted on every other one.
constexpr auto hex_values = [] {
    std::array<std::uint8_t, 256> values{};
    for (std::size_t letter = 0; letter < values.size(); ++letter) {
        values[letter] = static_cast<std::uint8_t>(hex_digit(static_cast<char>(letter)));
    }
    return values;
}();

// Shifts the digits into `value`; false if one is not hex.
bool add_hex_digits(std::string_view digits, std::uint32_t& value) {
    unsigned seen = 0;
    for (const char letter : digits) {
        const unsigned digit = hex_values[static_cast<unsigned char>(letter)];
        seen |= digit;
        value = value << 4 | digit;
    }
    return seen < 16;
}

bool add_decimal_digits(std::string_view digits, std::int64_t& value) {
    for (const char letter : digits) {
        if (!is_digit(letter)) {
            return false;
        }
        value = value * 10 + (letter - '0');
    }
    return true;
}

bool take_exact_time(std::string_view& text, ParsedLine& line) {
    constexpr std::size_t decimals = 6;
    constexpr std::size_t most_seconds_digits = 10;
    const std::size_t point = text.find('.');
    // "(000.000250)" may be a delta.
    const bool may_be_delta = point == 4 && text[1] == '0';
    if (!text.starts_with('(') || point < 2 || point > most_seconds_digits + 1 || may_be_delta ||
        text.size() < point + decimals + 3 || text[point + decimals + 1] != ')' ||
        text[point + decimals + 2] != ' ') {
        return false;
    }
    std::int64_t microseconds = 0;
    if (!add_decimal_digits(text.substr(1, point - 1), microseconds) ||
        !add_decimal_digits(text.substr(point + 1, decimals), microseconds)) {
        return false;
    }
    line.stamp = Stamp{Time(microseconds)};
    text.remove_prefix(point + decimals + 3);
    return true;
}

bool take_exact_interface(std::string_view& text, ParsedLine& line) {
    // candump aligns names of different lengths to the right.
    while (text.starts_with(' ')) {
        text.remove_prefix(1);
    }
    std::size_t length = 0;
    while (length < text.size() && text[length] > ' ' && text[length] <= '~') {
        ++length;
    }
    if (length == text.size() || text[length] != ' ') {
        return false;
    }
    line.interface = text.substr(0, length);
    text.remove_prefix(length + 1);
    return true;
}

}  // namespace

bool read_exact_log_line(std::string_view text, ParsedLine& line) {
    if (!take_exact_time(text, line) || !take_exact_interface(text, line) || text.size() < 4) {
        return false;
    }
    Frame& frame = line.frame;
    frame.key.extended = text[3] != '#';
    const std::size_t id_digits = frame.key.extended ? 8 : 3;
    if (text.size() <= id_digits || text[id_digits] != '#' ||
        !add_hex_digits(text.substr(0, id_digits), frame.key.id) ||
        frame.key.id > (frame.key.extended ? max_extended_id : max_standard_id)) {
        return false;
    }
    text.remove_prefix(id_digits + 1);

    const bool has_direction = text.ends_with(" R") || text.ends_with(" T");
    text.remove_suffix(has_direction ? 2 : 0);
    if (text.size() % 2 != 0 || text.size() > 2 * frame.data.size()) {
        return false;
    }
    frame.length = static_cast<std::uint8_t>(text.size() / 2);
    for (std::size_t index = 0; index < frame.length; ++index) {
        std::uint32_t byte = 0;
        if (!add_hex_digits({&text[2 * index], 2}, byte)) {
            return false;
        }
        frame.data[index] = static_cast<std::uint8_t>(byte);
    }
    line.may_lack_bytes = !has_direction && frame.length < frame.data.size();
    return true;
}

}  // namespace bms::capture
