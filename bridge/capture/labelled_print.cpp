// What sketches, ESPHome, OpenDTU and python-can print: a labelled ID, then the bytes.
// Standard ID: 0x356  DLC: 2  Data: 0x94 0x14
// [08:20:05.871][I][canbus:332]: send can_id: 0x351 hex: 28 2 0 0 0 0 c0 1
// 21:22:39.226 > [Pytes] Received CAN message: 0x355 - 14 00 64 00
// Timestamp: 132.762333  ID: 035c  S Rx  DL: 2  c0 00  Channel: can0

#include <algorithm>

#include "bridge/capture/formats.hpp"

namespace bms::capture {
namespace {

constexpr std::string_view label_separators = ":=,()[]";

// What the words around the ID say of the frame.
struct Description {
    std::optional<bool> extended;
    std::optional<std::size_t> length;
    LineKind kind = LineKind::data;
    bool labels_data = false;
    bool data_is_text = false;
};

bool is_id_label(std::string_view word, std::string_view previous) {
    return is_one_of(word, {"id", "sid", "eid", "can_id", "canid", "can-id", "identifier", "stdid",
                            "extid", "msgid", "arbitration_id"}) ||
           (is_one_of(word, {"message", "msg", "frame"}) && same_word(previous, "can"));
}

// Reads words such as "Extended", "RTR" and "ext=0", which may stand before or after the ID.
bool read_flag(std::string_view word, Words& words, Description& description) {
    const auto stated = [&] {
        const std::string_view rest = words.rest();
        if ((rest.starts_with('=') || rest.starts_with(':')) &&
            is_one_of(words.peek(), {"0", "1", "false", "true", "no", "yes"})) {
            return is_one_of(words.next(), {"1", "true", "yes"});
        }
        return true;
    };
    if (is_one_of(word, {"standard", "std"})) {
        description.extended = !stated();
    } else if (is_one_of(word, {"extended", "ext", "extd"}) ||
               (same_word(word, "ide") && is_one_of(words.peek(), {"0", "1"}))) {
        description.extended = stated();
    } else if (is_one_of(word, {"remote", "rtr"})) {
        description.kind = stated() ? LineKind::remote : description.kind;
    } else {
        return false;
    }
    return true;
}

// python-can's flags are capitals that could pass for bytes, but come before its length.
void read_python_can_flags(Words& words, Description& description) {
    if (!is_one_of(words.peek(), {"s", "x"})) {
        return;
    }
    description.extended = same_word(words.next(), "x");
    words.skip({"rx", "tx"});
    if (words.skip({"e"})) {
        description.kind = LineKind::error;
    }
    if (words.skip({"r"})) {
        description.kind = LineKind::remote;
    }
    if (words.skip({"f"})) {
        description.kind = LineKind::flexible_rate;
    }
    words.skip({"bs"});
    words.skip({"ei"});
}

// Steps over everything between the ID and the first byte.
void read_up_to_data(Words& words, Description& description) {
    read_python_can_flags(words, description);
    while (!description.labels_data) {
        Words ahead = words;
        const bool bracketed = trimmed(words.rest()).starts_with('[');
        const std::string_view word = ahead.next();
        const auto number = parse_decimal(word);
        if (is_one_of(word, {"dlc", "dl", "len", "length", "size", "l"})) {
            const auto length = parse_hex(ahead.next());
            if (!length) {
                return;
            }
            description.length = length->value;
        } else if (number && (bracketed || ahead.skip({"bytes"}))) {
            description.length = *number;
        } else if (is_one_of(word, {"data", "buffer", "buf", "hex", "payload"}) ||
                   (same_word(word, "d") && ahead.rest().starts_with(':'))) {
            description.labels_data = true;
            ahead.skip({"hex"});
        } else if (same_word(word, "ascii")) {
            description.data_is_text = true;
            return;
        } else if (!is_one_of(word, {"-", "|", "->", "and", "rx", "tx"}) &&
                   !read_flag(word, ahead, description)) {
            return;
        }
        words = ahead;
    }
}

std::optional<Stamp> find_print_time(std::string_view lead) {
    Words words(lead, ":");
    if (words.skip({"timestamp"})) {
        if (const auto stamp = parse_stamp(words.next(), TimeUnit::seconds)) {
            return stamp;
        }
    }
    if (const auto stamp = find_clock_time(lead)) {
        return stamp;
    }
    // ESP-IDF's log: "I (12345) tag:"
    Words esp(lead, "()");
    if (esp.skip({"e", "w", "i", "d", "v"}) && esp.rest().starts_with(" (")) {
        return parse_stamp(esp.next(), TimeUnit::milliseconds);
    }
    return std::nullopt;
}

std::string_view find_channel(Words words) {
    for (std::string_view word = words.next(); !word.empty(); word = words.next()) {
        if (same_word(word, "channel:")) {
            return words.next();
        }
    }
    return {};
}

// "Data: 4502AC03", with no spaces. Three digits would be a decimal byte.
bool read_joined_bytes(ParsedLine& line, Words words, const Description& description) {
    const std::string_view word = words.next();
    const auto payload = word.size() >= 4 ? parse_payload(word) : std::nullopt;
    if (!description.labels_data || !payload || !words.done()) {
        return false;
    }
    line.frame.length = payload->length;
    line.frame.data = payload->data;
    line.may_lack_bytes = !description.length && payload->length < payload->data.size();
    if (description.length && *description.length != payload->length) {
        line.fail(*description.length > payload->length ? too_few_bytes : too_many_bytes);
    }
    return true;
}

std::optional<ParsedLine> read_after_id(ParsedLine line, std::string_view id, Words words,
                                        Description description) {
    read_up_to_data(words, description);
    // From here on, a bracket or a colon starts a remark.
    const std::string_view rest = words.rest();
    Words bytes(rest.substr(std::min(rest.find_first_not_of(":=()[] \t"), rest.size())), ",]");
    const std::size_t count = count_bytes(bytes);

    line.set_id(id, description.extended);
    if (description.length && same_word(bytes.peek(), "remote")) {
        description.kind = LineKind::remote;
    }
    if (description.kind != LineKind::data && (description.length || bytes.done())) {
        return line.is(description.kind);
    }
    if (read_joined_bytes(line, bytes, description)) {
        return line;
    }
    const bool announced = description.labels_data || description.length.value_or(0) > 0;
    if (description.data_is_text || (announced && bytes.done() && description.length != 0U)) {
        return line.is(LineKind::without_data);
    }
    const std::size_t first_digits = parse_hex(bytes.peek()).value_or(HexNumber{}).digits;
    const bool ends_in_length = rest.empty();
    read_bytes(line, bytes, description.length, Padding::optional);
    line.may_lack_bytes = line.may_lack_bytes || ends_in_length;
    // A lone "Da" may be what is left of "Data".
    line.may_lack_digit =
        line.may_lack_digit || (count == 1 && !description.labels_data && bytes.rest().empty());

    // Sentences name IDs too: "ID 0x351 - 2 bytes short".
    const bool whole = line.kind == LineKind::data;
    const bool convincing =
        count >= 2 || (description.length && (whole || description.labels_data)) ||
        (count == 1 && whole && (description.labels_data || first_digits == 2)) ||
        (description.labels_data && rest.starts_with(':') && !whole);
    if (!convincing) {
        return std::nullopt;
    }
    if (description.kind != LineKind::data) {
        return line.is(description.kind);
    }
    line.interface = find_channel(Words(bytes.rest()));
    return line;
}

}  // namespace

std::optional<ParsedLine> read_labelled_print(std::string_view text) {
    Words words(text, label_separators);
    Description description;
    std::string_view previous;
    for (std::string_view word = words.next(); !word.empty(); word = words.next()) {
        if (read_flag(word, words, description) || !is_id_label(word, previous)) {
            previous = word;
            continue;
        }
        Words after = words;
        const std::string_view id = after.next();
        if (id.empty() || (!is_digit(id.front()) && !parse_hex(id))) {
            continue;
        }
        Description labelled = description;
        if (is_one_of(word, {"sid", "stdid", "eid", "extid"})) {
            labelled.extended = is_one_of(word, {"eid", "extid"});
        }
        const ParsedLine start{.format = Format::labelled,
                               .stamp = find_print_time(text_before(text, word))};
        return read_after_id(start, id, after, labelled);
    }
    return std::nullopt;
}

}  // namespace bms::capture
