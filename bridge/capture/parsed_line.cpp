#include "bridge/capture/parsed_line.hpp"

#include <algorithm>

namespace bms::capture {
namespace {

std::optional<HexNumber> parse_byte(std::string_view word) {
    const auto number = parse_hex(word);
    return number && number->digits <= 2 ? number : std::nullopt;
}

// The last byte of a frame that ends a sentence or a quotation.
std::optional<HexNumber> parse_byte_before_punctuation(std::string_view word) {
    const auto byte = parse_byte(word.substr(0, word.find_last_not_of(".,;?!'\")|") + 1));
    return byte && byte->digits == 2 ? byte : std::nullopt;
}

bool starts_comment(const Words& words) {
    const std::string_view rest = trimmed(words.rest(), " \t,");
    return rest.empty() || rest.starts_with("<-") ||
           (std::string_view("-|(#/;'\"=").find(rest.front()) != std::string_view::npos &&
            count_bytes(Words(rest.substr(1), "-|;")) < 2);
}

}  // namespace

ParsedLine& ParsedLine::is(LineKind new_kind) {
    kind = new_kind;
    return *this;
}

ParsedLine& ParsedLine::fail(std::string_view why) {
    if (kind != LineKind::malformed) {
        problem = why;
    }
    return is(LineKind::malformed);
}

void ParsedLine::set_id(std::string_view word, std::optional<bool> extended) {
    if (const auto id = parse_hex(word)) {
        const bool wide = id->digits == 8 || (id->digits > 3 && id->value > max_standard_id);
        set_id(id->value, extended.value_or(wide));
    } else {
        fail("the ID is not a hex number");
    }
}

void ParsedLine::set_id(std::uint32_t id, bool extended) {
    frame.key = {id, extended};
    if (id > (extended ? max_extended_id : max_standard_id)) {
        fail(extended ? "the ID does not fit 29 bits" : "the ID does not fit 11 bits");
    }
}

std::size_t count_bytes(Words words) {
    std::size_t count = 0;
    while (parse_byte(words.next())) {
        ++count;
    }
    return count;
}

void read_bytes(ParsedLine& line, Words& words, std::optional<std::size_t> declared,
                Padding padding) {
    Frame& frame = line.frame;
    const std::size_t most = declared.value_or(frame.data.size());
    if (most > frame.data.size()) {
        line.fail(bad_length);
        return;
    }
    HexNumber last{0, 2};
    std::size_t single_digits = 0;
    bool zero_padded = false;
    while (frame.length < most) {
        Words ahead = words;
        const std::string_view word = ahead.next();
        auto byte = parse_byte(word);
        if (!byte && frame.length + 1U == most) {
            byte = parse_byte_before_punctuation(word);
        }
        if (!byte || (frame.length > 0 && byte->prefixed != last.prefixed)) {
            break;
        }
        words = ahead;
        last = *byte;
        single_digits += last.digits == 1 ? 1 : 0;
        zero_padded = zero_padded || (last.digits == 2 && last.value < 0x10);
        frame.data[frame.length++] = static_cast<std::uint8_t>(last.value);
    }

    const auto surplus = parse_byte(words.peek());
    if (single_digits > 0 && (padding == Padding::required || zero_padded)) {
        line.fail(bad_byte);
    } else if (frame.length == most) {
        // Among padded bytes, a word of one letter or digit starts a remark.
        if (surplus && (surplus->digits == 2 || padding == Padding::optional)) {
            line.fail(declared ? too_many_bytes : over_eight_bytes);
        }
    } else if (declared) {
        line.fail(words.done() ? too_few_bytes : bad_byte);
    } else if (frame.length == 0 ? !words.done() : !starts_comment(words)) {
        line.fail("a byte is not hex, or a remark does not start with \" - \"");
    }
    line.may_lack_bytes = !declared && frame.length < most && words.done();
    // Where bytes are not padded, none starts with a zero.
    const bool whole_zero = last.value == 0 && single_digits > 1;
    line.may_lack_digit = last.digits == 1 && !whole_zero && words.rest().empty();
}

}  // namespace bms::capture
