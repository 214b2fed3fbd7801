// Vector ASC:
//    3.098426 1  18EBFF00x       Rx   d 8 01 A0 0F A6 60 3B D1 40

#include <algorithm>

#include "bridge/capture/formats.hpp"

namespace bms::capture {

std::optional<ParsedLine> AscReader::read(std::string_view text) {
    Words words(text);
    if (read_header(words)) {
        return ParsedLine{.kind = LineKind::other};
    }
    const std::string_view time = words.next();
    ParsedLine line{.format = Format::asc, .stamp = parse_stamp(time, TimeUnit::seconds)};
    if (line.stamp && relative_) {
        // Each time counts from the event before, frame or not.
        elapsed_ = std::min(elapsed_ + line.stamp->value, latest_time);
        line.stamp->value = elapsed_;
    }
    if (!line.stamp) {
        line.fail(bad_time);
    }
    if (line.stamp && words.skip({"canfd"})) {
        return read_flexible(line, words);
    }
    return read_classic(line, words);
}

// "base hex  timestamps absolute"
bool AscReader::read_header(Words words) {
    if (!words.skip({"base"}) || !is_one_of(words.peek(), {"hex", "dec"})) {
        return false;
    }
    decimal_ = same_word(words.next(), "dec");
    relative_ = words.skip({"timestamps"}) && words.skip({"relative"});
    return true;
}

void AscReader::read_id(ParsedLine& line, std::string_view word) const {
    const bool extended = word.ends_with('x') || word.ends_with('X');
    word.remove_suffix(extended ? 1 : 0);
    if (!decimal_) {
        line.set_id(word, extended);
    } else if (const auto id = parse_decimal(word)) {
        line.set_id(*id, extended);
    } else {
        line.fail("the ID is not a decimal number");
    }
}

void AscReader::read_data(ParsedLine& line, Words& words, std::size_t length) const {
    if (!decimal_) {
        read_bytes(line, words, length, Padding::required);
        return;
    }
    while (line.frame.length < length) {
        const auto byte = parse_decimal(words.next());
        if (!byte || *byte > 0xFF) {
            line.fail("a byte is missing, or is not 0 to 255");
            return;
        }
        line.frame.data[line.frame.length++] = static_cast<std::uint8_t>(*byte);
        line.may_lack_digit = words.rest().empty() && *byte * 10 <= 0xFF;
    }
    if (parse_decimal(words.peek())) {
        line.fail(too_many_bytes);
    }
}

std::optional<ParsedLine> AscReader::read_classic(ParsedLine line, Words words) const {
    line.interface = words.next();
    if (!parse_decimal(line.interface)) {
        return std::nullopt;
    }
    const std::string_view id = words.next();
    if (same_word(id, "errorframe")) {
        return line.is(LineKind::error);
    }
    if (!words.skip({"rx", "tx"})) {
        return std::nullopt;
    }
    if (words.skip({"r"})) {
        return line.is(LineKind::remote);
    }
    if (!words.skip({"d"})) {
        return std::nullopt;
    }
    read_id(line, id);
    const auto code = parse_hex(words.next());
    if (!code || code->value > 0x15) {
        return line.fail(bad_length);
    }
    // Length codes 9 to 15 mean eight bytes.
    read_data(line, words, std::min<std::size_t>(code->value, line.frame.data.size()));
    return line;
}

// channel direction ID [name] BRS ESI code length bytes... duration bits flags ...
// Classic frames are logged in this form too, and only the flags tell.
ParsedLine AscReader::read_flexible(ParsedLine line, Words words) const {
    constexpr std::uint32_t remote_flag = 0x10;
    constexpr std::uint32_t flexible_flag = 0x1000;
    line.interface = words.next();
    if (!words.skip({"rx", "tx"})) {
        return line.is(LineKind::other);
    }
    const std::string_view id = words.next();
    if (same_word(id, "errorframe")) {
        return line.is(LineKind::error);
    }
    if (!parse_decimal(words.peek())) {
        words.next();
    }
    for (int column = 0; column < 3; ++column) {
        words.next();
    }
    const auto length = parse_decimal(words.next());
    if (!length) {
        return line.fail(bad_length);
    }
    if (*length > line.frame.data.size()) {
        return line.is(LineKind::flexible_rate);
    }
    const std::string_view data = words.rest();
    for (std::size_t byte = 0; byte < *length; ++byte) {
        words.next();
    }
    Words bytes(text_before(data, words.rest()));
    words.next();
    words.next();
    const auto flags = parse_hex(words.next());
    if (!flags || words.done()) {
        return line.fail("the flags that tell CAN FD from classic CAN are missing");
    }
    if ((flags->value & flexible_flag) != 0) {
        return line.is(LineKind::flexible_rate);
    }
    if ((flags->value & remote_flag) != 0) {
        return line.is(LineKind::remote);
    }
    read_id(line, id);
    read_data(line, bytes, *length);
    line.may_lack_digit = false;
    return line;
}

}  // namespace bms::capture
