// PCAN TRC. The versions differ in their columns, but a line's shape tells which it has:
//   1.0   1)  17535            0351      2  45 02
//   1.3   1)  17535.400  1 Rx  0351 -    2  45 02
//   2.1   1   17535.400 DT 1   0351 Rx - 2  45 02

#include "bridge/capture/formats.hpp"

namespace bms::capture {
namespace {

bool is_trc_type(std::string_view word) {
    return is_one_of(word, {"dt", "rr", "fd", "fb", "fe", "bi", "xl", "st", "ec", "er"});
}

void take_trc_bus(ParsedLine& line, Words& words) {
    if (words.peek().size() <= 2 && parse_decimal(words.peek())) {
        line.interface = words.next();
    }
}

ParsedLine finish_trc_frame(ParsedLine line, std::string_view id, Words words) {
    words.skip({"-"});
    const auto length = parse_decimal(words.next());
    if (words.skip({"rtr"})) {
        return line.is(LineKind::remote);
    }
    if (same_word(id, "ffffffff") || words.skip({"error"})) {
        return line.is(LineKind::error);
    }
    if (!line.stamp) {
        line.fail(bad_time);
    }
    line.set_id(id, id.size() > 4);
    if (!length) {
        return line.fail(bad_length);
    }
    read_bytes(line, words, *length, Padding::required);
    return line;
}

std::optional<ParsedLine> read_trc_version_1(Words words) {
    ParsedLine line{.format = Format::trc,
                    .stamp = parse_stamp(words.next(), TimeUnit::milliseconds)};
    take_trc_bus(line, words);
    if (line.stamp && words.skip({"warng", "error"})) {
        return line.is(LineKind::error);
    }
    const bool has_direction = words.skip({"rx", "tx"});
    const std::string_view id = words.next();
    const bool has_id = id.size() >= 4 && parse_hex(id);
    // Otherwise it is an item of a numbered list.
    const bool is_frame =
        has_direction ? has_id || line.stamp : has_id && line.stamp && parse_decimal(words.peek());
    if (!is_frame) {
        return std::nullopt;
    }
    return finish_trc_frame(line, id, words);
}

std::optional<ParsedLine> read_trc_version_2(std::string_view time, Words words) {
    const std::string_view type = words.next();
    if (!is_trc_type(type)) {
        return std::nullopt;
    }
    ParsedLine line{.format = Format::trc, .stamp = parse_stamp(time, TimeUnit::milliseconds)};
    take_trc_bus(line, words);
    const std::string_view id = is_one_of(words.peek(), {"rx", "tx"}) ? "" : words.next();
    if (!words.skip({"rx", "tx"})) {
        return std::nullopt;
    }
    if (same_word(type, "dt")) {
        return finish_trc_frame(line, id, words);
    }
    if (same_word(type, "rr")) {
        return line.is(LineKind::remote);
    }
    return line.is(is_one_of(type, {"st", "ec", "er"}) ? LineKind::error : LineKind::flexible_rate);
}

}  // namespace

std::optional<ParsedLine> read_trc(std::string_view text) {
    Words words(text);
    const std::string_view first = words.next();
    if (first.empty() || !is_digit(first.front())) {
        return std::nullopt;
    }
    if (first.ends_with(')')) {
        return read_trc_version_1(words);
    }
    // The message number is optional.
    const std::string_view time = is_trc_type(words.peek()) ? first : words.next();
    return read_trc_version_2(time, words);
}

}  // namespace bms::capture
