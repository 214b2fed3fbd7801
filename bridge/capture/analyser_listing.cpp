// The listings of USB-CAN analysers, which spell out each frame's type and format:
// 275  Receive  19:53:02:958  Data frame  Standard frame  00000351  2  45 02
// 00001,="19:53:02.958",0x1A2B3,ch1,Receive,0x0351,Data,Standard,0x02,x| 45 02

#include "bridge/capture/formats.hpp"

namespace bms::capture {
namespace {

struct ListedKind {
    std::optional<bool> remote;
    std::optional<bool> extended;
};

// The Chinese programs write UTF-8 or GBK.
bool take_kind_word(Words& words, ListedKind& kind) {
    if (words.skip({"data", "数据帧", "\xCA\xFD\xBE\xDD\xD6\xA1"})) {
        kind.remote = false;
    } else if (words.skip({"remote", "rtr", "远程帧", "\xD4\xB6\xB3\xCC\xD6\xA1"})) {
        kind.remote = true;
    } else if (words.skip({"standard", "std", "标准帧", "\xB1\xEA\xD7\xBC\xD6\xA1"})) {
        kind.extended = false;
    } else if (words.skip({"extended", "extend", "ext", "扩展帧", "\xC0\xA9\xD5\xB9\xD6\xA1"})) {
        kind.extended = true;
    } else {
        return false;
    }
    words.skip({"frame"});
    return true;
}

bool is_channel_word(std::string_view word) {
    return word.size() == 3 && same_word(word.substr(0, 2), "ch") && is_digit(word[2]);
}

}  // namespace

std::optional<ParsedLine> read_analyser_listing(std::string_view text) {
    Words words(text, ",;\"=|");
    const std::string_view first = words.peek();
    if (first.empty() ||
        !(is_digit(first.front()) || is_one_of(first, {"receive", "send", "rx", "tx"}))) {
        return std::nullopt;
    }
    ParsedLine line{.format = Format::listing};
    ListedKind kind;
    std::string_view id;
    while (!take_kind_word(words, kind)) {
        id = words.next();
        if (id.empty()) {
            return std::nullopt;
        }
        if (is_channel_word(id)) {
            line.interface = id;
        }
    }
    if (!take_kind_word(words, kind) || !kind.remote || !kind.extended ||
        !parse_hex(words.peek().substr(0, 1))) {
        return std::nullopt;
    }
    line.stamp = find_clock_time(text_before(text, words.rest()));

    // The ID stands before the two words or after them; a length has two digits at most.
    if (const auto number = parse_hex(words.peek()); !number || number->digits > 2) {
        id = words.next();
    }
    if (!parse_hex(id) && !parse_hex(words.peek())) {
        return std::nullopt;
    }
    if (*kind.remote) {
        return line.is(LineKind::remote);
    }
    line.set_id(id, kind.extended);
    const auto length = parse_hex(words.next());
    if (!length) {
        return line.fail(bad_length);
    }
    const bool ends_in_length = words.rest().empty();
    words.skip({"x"});
    read_bytes(line, words, length->value, Padding::required);
    line.may_lack_bytes = ends_in_length;
    return line;
}

}  // namespace bms::capture
