// Victron's canshow, which splits every ID into the fields of J1939:
// 000.053 < 6.0.0.F1.28.F4| 0xEE 0x0A 0xF0 0x0A 0x7B 0x24 0x03 0x00

#include <algorithm>

#include "bridge/capture/formats.hpp"

namespace bms::capture {

std::optional<ParsedLine> read_canshow(std::string_view text) {
    const std::size_t bar = text.find('|');
    if (bar == std::string_view::npos) {
        return std::nullopt;
    }
    Words head(text.substr(0, bar), "<>[]");
    const std::string_view time = head.next();
    const std::string_view dotted = head.next();
    if (std::count(dotted.begin(), dotted.end(), '.') != 5 || !head.done()) {
        return std::nullopt;
    }

    ParsedLine line{.format = Format::canshow, .stamp = parse_stamp(time, TimeUnit::seconds)};
    if (!line.stamp) {
        return line.fail(bad_time);
    }
    line.stamp->wraps_after = 1000s;  // three digits of seconds

    Words fields(dotted, ".");
    std::uint32_t id = 0;
    for (const int bits : {3, 1, 1, 8, 8, 8}) {
        const auto field = parse_hex(fields.next());
        if (!field || field->value >> bits != 0) {
            return line.fail("the ID is not six hex fields such as 6.0.0.F1.28.F4");
        }
        id = id << bits | field->value;
    }
    line.set_id(id, id > max_standard_id);

    Words bytes(text.substr(bar + 1));
    read_bytes(line, bytes, std::nullopt, Padding::required);
    return line;
}

}  // namespace bms::capture
