// (1788287460.039827) can0 35C#C000 R
//  (000.000250)  can0  RX - -  35C   [2]  C0 00   '..'

#include <algorithm>

#include "bridge/capture/formats.hpp"

namespace bms::capture {
namespace {

constexpr std::uint32_t error_frame_flag = 0x20000000;

// The words before the ID.
struct Lead {
    std::optional<Stamp> stamp;
    bool bad_stamp = false;
    bool padded_like_delta = false;  // "(000.000250)"
    std::string_view interface;
    std::size_t other_words = 0;
    bool is_command = false;
};

bool looks_like_interface(std::string_view word) {
    for (std::size_t start = 0; start + 3 <= word.size(); ++start) {
        if (same_word(word.substr(start, 3), "can")) {
            return is_digit(word.back());
        }
    }
    return false;
}

// Battery-Emulator prints "RX0" or "TX1" for the interface, and does not pad IDs.
bool is_emulator_port(std::string_view word) {
    return word.size() == 3 && is_one_of(word.substr(0, 2), {"rx", "tx"}) && is_digit(word[2]);
}

// Reads the time in brackets, and returns what follows it.
std::string_view read_lead_stamp(std::string_view text, Lead& lead) {
    const std::size_t close = text.rfind(')');
    const std::size_t open = text.rfind('(', close);
    const std::size_t start = open == std::string_view::npos ? 0 : open + 1;
    const std::string_view inside =
        close == std::string_view::npos ? "" : trimmed(text.substr(start, close - start));
    const bool numeric = !inside.empty() && (is_digit(inside.front()) || is_digit(inside.back()));
    const bool in_place_of_time =
        open == 0 && close != std::string_view::npos && inside.find(' ') == std::string_view::npos;
    if (!numeric && !in_place_of_time) {
        lead.stamp = find_clock_time(text);
        return text;
    }
    lead.stamp = parse_stamp(inside, TimeUnit::seconds);
    if (lead.stamp) {
        const std::size_t point = std::min(inside.find_first_of(".,"), inside.size());
        // Absolute times have ten digits.
        lead.stamp->may_be_delta = point < 10 && inside.size() > point + 6;
        lead.padded_like_delta = point == 3 && inside.front() == '0';
    } else {
        lead.stamp = find_clock_time(inside);
    }
    lead.bad_stamp = !lead.stamp || open == std::string_view::npos;
    return text.substr(close + 1);
}

Lead read_lead(std::string_view text) {
    Lead lead;
    Words words(read_lead_stamp(text, lead));
    for (std::string_view word = words.next(); !word.empty(); word = words.next()) {
        if (is_one_of(word, {"rx", "tx", "-", "b", "e", "|"})) {
            continue;
        }
        lead.is_command = lead.is_command || word.ends_with("cansend");
        lead.other_words += lead.interface.empty() ? 0 : 1;
        lead.interface = trimmed(word, "\"'`");
    }
    if (lead.other_words > 0 && !looks_like_interface(lead.interface)) {
        lead.interface = {};
    }
    return lead;
}

ParsedLine start_line(Format format, const Lead& lead, std::string_view id_word) {
    ParsedLine line{.format = format, .stamp = lead.stamp, .interface = lead.interface};
    const auto id = parse_hex(id_word);
    if (id && (id->value & ~max_extended_id) == error_frame_flag) {
        return line.is(LineKind::error);
    }
    if (lead.bad_stamp) {
        line.fail(bad_time);
    }
    if (id && id->digits != 3 && id->digits != 8 && !id->prefixed &&
        !is_emulator_port(lead.interface)) {
        line.fail("the ID has neither 3 nor 8 digits");
    }
    line.set_id(id_word, std::nullopt);
    return line;
}

void read_packed_bytes(ParsedLine& line, std::string_view digits) {
    Frame& frame = line.frame;
    while (!digits.empty()) {
        const auto byte = parse_hex(digits.substr(0, 2));
        if (!byte || byte->digits != 2) {
            line.fail(bad_byte);
            return;
        }
        if (frame.length == frame.data.size()) {
            line.fail(over_eight_bytes);
            return;
        }
        frame.data[frame.length++] = static_cast<std::uint8_t>(byte->value);
        digits.remove_prefix(digits.substr(2).starts_with('.') ? 3 : 2);
    }
}

std::optional<ParsedLine> read_log_form(const Lead& lead, std::string_view word, Words after) {
    const std::string_view id = word.substr(0, word.find('#'));
    std::string_view data = word.substr(id.size() + 1);
    const auto number = parse_hex(id);
    const bool introduced = looks_like_interface(lead.interface) ||
                            ((lead.stamp || lead.bad_stamp) && !lead.interface.empty());
    const bool well_formed_id = number && (number->digits == 3 || number->digits == 8);
    if (lead.is_command || (!introduced && !well_formed_id)) {
        return std::nullopt;
    }
    ParsedLine line = start_line(Format::candump_log, lead, id);
    if (line.stamp && !lead.padded_like_delta) {
        line.stamp->may_be_delta = false;
    }
    if (line.kind != LineKind::data) {
        return line;
    }
    if (data.starts_with('#')) {
        return line.is(LineKind::flexible_rate);
    }
    if (same_word(data.substr(0, 1), "r") && data.size() <= 4) {
        return line.is(LineKind::remote);
    }
    if (data.size() == 18 && data[16] == '_') {
        data.remove_suffix(2);  // a length code over 8
    }
    read_packed_bytes(line, data);

    const std::string_view following = after.peek();
    const bool ends_line = following.empty() || is_one_of(following, {"r", "t"});
    if (!introduced && (lead.other_words > 0 || (!lead.interface.empty() && !ends_line))) {
        line.fail("the frame is part of a sentence; give it a line of its own");
    }
    if (!following.empty() && following.size() % 2 == 0 &&
        std::all_of(following.begin(), following.end(),
                    [](char letter) { return hex_digit(letter) >= 0; })) {
        line.fail("there is a space within the bytes");
    }
    line.may_lack_bytes = after.rest().empty() && line.frame.length < line.frame.data.size();
    after.skip({"r", "t"});
    line.sequel = after.rest();
    return line;
}

// `candump -i` prints bits, and `-S` prints the last byte first, with ` between bytes.
bool read_rearranged_bytes(ParsedLine& line, std::string_view text, std::size_t length) {
    const std::string_view first = Words(text).next();
    const bool swapped = first.find('`') < first.size() - 1;
    const bool bits = first.size() >= 8 &&
                      first.find_first_not_of("01`") == std::string_view::npos &&
                      first.find('`') >= 8;
    if (first.empty() || length > line.frame.data.size() || (!swapped && !bits)) {
        return false;
    }
    Words words(text, "`");
    for (std::size_t index = 0; index < length; ++index) {
        const std::string_view word = words.next();
        auto byte = parse_hex(word);
        if (!byte || byte->digits != (bits ? 8 : 2) || (bits && (byte->value & 0xEEEEEEEE) != 0)) {
            line.fail(word.empty() ? too_few_bytes : bad_byte);
            return true;
        }
        if (bits) {
            byte->value = 0;
            for (const char bit : word) {
                byte->value = byte->value << 1 | (bit == '1' ? 1 : 0);
            }
        }
        line.frame.data[swapped ? length - 1 - index : index] =
            static_cast<std::uint8_t>(byte->value);
    }
    line.frame.length = static_cast<std::uint8_t>(length);
    if (parse_hex(words.peek())) {
        line.fail(too_many_bytes);
    }
    return true;
}

// "[8]"; "[08]" for CAN FD; "{F}" from `candump -8`.
bool is_length_word(std::string_view word) {
    if (word.size() == 3 && word.front() == '{' && word.back() == '}') {
        return hex_digit(word[1]) >= 0;
    }
    return word.size() >= 3 && word.front() == '[' && word.back() == ']' &&
           parse_decimal(word.substr(1, word.size() - 2));
}

std::optional<ParsedLine> read_screen_form(const Lead& lead, std::string_view id,
                                           std::string_view length_word, Words after) {
    id = trimmed(id, "<>");
    // A footnote's mark looks like a length, so two more signs of a frame are needed.
    const auto number = parse_hex(id);
    const bool introduced = looks_like_interface(lead.interface) ||
                            is_emulator_port(lead.interface) ||
                            (lead.stamp && !lead.interface.empty());
    const bool has_data = length_word == "[0]" || same_word(after.peek(), "remote") ||
                          parse_hex(after.peek().substr(0, 4)).value_or(HexNumber{}).digits >= 2;
    if (introduced ? !number && !has_data : !number || number->digits < 3 || !has_data) {
        return std::nullopt;
    }
    ParsedLine line = start_line(Format::candump_screen, lead, id);
    if (line.kind != LineKind::data) {
        return line;
    }
    if (length_word.size() > 3) {
        return line.is(LineKind::flexible_rate);
    }
    if (after.skip({"remote"})) {
        return line.is(LineKind::remote);
    }
    auto length = static_cast<std::size_t>(hex_digit(length_word[1]));
    if (length_word.front() == '{') {
        length = std::min(length, line.frame.data.size());
    }
    if (!read_rearranged_bytes(line, after.rest(), length)) {
        read_bytes(line, after, length, Padding::required);
        // The text of `candump -a` may look like anything.
        line.sequel = after.peek().starts_with('\'') ? "" : after.rest();
    }
    return line;
}

}  // namespace

std::optional<ParsedLine> read_candump(std::string_view text) {
    Words words(text);
    std::string_view previous;
    for (std::string_view word = words.next(); !word.empty(); word = words.next()) {
        if (const std::size_t hash = word.find('#'); hash > 0 && hash < word.size()) {
            return read_log_form(read_lead(text_before(text, word)), word, words);
        }
        if (!previous.empty() && is_length_word(word)) {
            return read_screen_form(read_lead(text_before(text, previous)), previous, word, words);
        }
        previous = word;
    }
    return std::nullopt;
}

}  // namespace bms::capture
