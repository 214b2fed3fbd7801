// An ID and its bytes with no labels, as in tables, blog posts and the simplest sketches:
// | 351 | 48 02 00 05 00 05 AE 01 | remark |
// 0x355 - 1A 00 64 00 - remark
// 7556  355  4  1A 0 64 0

#include <algorithm>

#include "bridge/capture/formats.hpp"

namespace bms::capture {
namespace {

constexpr std::string_view bare_separators = "|:,;\"";

// A decimal number has no 0x, no letter and no zero in front.
bool is_surely_hex(std::string_view word) {
    return !parse_decimal(word) || (word.size() > 1 && word.front() == '0');
}

bool any_surely_hex(Words words, std::size_t count) {
    bool found = false;
    for (std::size_t index = 0; index < count; ++index) {
        found = is_surely_hex(words.next()) || found;
    }
    return found;
}

bool looks_like_bare_id(std::string_view word) {
    const auto id = parse_hex(word);
    return id && (id->digits == 3 || id->digits == 8 || (id->prefixed && id->digits > 3)) &&
           std::any_of(word.begin(), word.end(), is_digit);
}

// Steps over "21:22:39.226 ->", which serial monitors put first.
std::optional<Stamp> take_monitor_time(Words& words) {
    Words ahead(words.rest());
    const auto stamp = find_clock_time(ahead.next());
    if (stamp) {
        ahead.skip({"->", ">"});
        words = Words(ahead.rest(), bare_separators);
    }
    return stamp;
}

bool starts_with_divider(const Words& words) {
    return trimmed(words.rest()).find_first_of("|:-=;\"") == 0;
}

// A single digit after the ID is the length. But where a divider sets the ID apart, the length
// is set apart too: "0x355: 3 0 64 0" has four bytes.
std::optional<std::size_t> take_bare_length(Words& words, bool set_apart) {
    Words ahead = words;
    const std::string_view word = ahead.next();
    const auto length = word.size() == 1 ? parse_decimal(word) : std::nullopt;
    if (!length || (set_apart && !starts_with_divider(ahead))) {
        return std::nullopt;
    }
    words = ahead;
    return *length;
}

std::optional<ParsedLine> read_from_id(ParsedLine line, Words words) {
    const std::string_view id = words.next();
    if (!looks_like_bare_id(id)) {
        return std::nullopt;
    }
    const bool set_apart = starts_with_divider(words);
    words.skip({"-", "->", "="});
    const auto length = take_bare_length(words, set_apart);
    const std::string_view rest = words.rest();
    Words bytes(rest.substr(std::min(rest.find_first_not_of("|:,;\" \t"), rest.size())), ",\"");
    const std::size_t count = count_bytes(bytes);
    const bool hex_bytes = any_surely_hex(bytes, count);
    const bool hex_id = is_surely_hex(id);

    // "230 AC" and "| 0x351 | 10 | Hz" are not frames.
    const bool lone_byte = hex_bytes && set_apart && bytes.peek().size() > 1;
    if (count == 0 || (count == 1 && !length && !lone_byte)) {
        return std::nullopt;
    }
    line.set_id(id, std::nullopt);
    // Unpadded bytes need a length or a divider, or the first could be mistaken for a length.
    read_bytes(line, bytes, length, length || set_apart ? Padding::optional : Padding::required);
    const bool whole = line.kind == LineKind::data;
    if (!hex_id && !hex_bytes && !(whole && length && count > 2)) {
        if (!whole || count < 4) {
            return std::nullopt;
        }
        line.fail("these could be decimal numbers; if they are a frame, write 0x before the ID");
    }
    return whole || count > 1 ? std::optional(line) : std::nullopt;
}

}  // namespace

std::optional<ParsedLine> read_bare_print(std::string_view text) {
    Words words(text, bare_separators);
    ParsedLine line{.format = Format::bare, .stamp = take_monitor_time(words)};

    // Arduino's millis() before the ID, which is then followed by a length.
    Words ahead = words;
    const std::string_view first = ahead.next();
    Words after_id = ahead;
    if (parse_decimal(first) && looks_like_bare_id(after_id.next()) &&
        take_bare_length(after_id, false)) {
        line.stamp = parse_stamp(first, TimeUnit::milliseconds);
        words = ahead;
    }
    return read_from_id(line, words);
}

}  // namespace bms::capture
