#include "dialects/model/frame.hpp"

namespace bms {

void append_hex(std::string& out, std::uint32_t value, int digits) {
    for (int shift = 4 * (digits - 1); shift >= 0; shift -= 4) {
        out += "0123456789ABCDEF"[(value >> shift) & 0xF];
    }
}

void append_key(std::string& out, FrameKey key) {
    out += "0x";
    append_hex(out, key.id, key.extended ? 8 : 3);
}

std::string to_string(FrameKey key) {
    std::string text;
    append_key(text, key);
    return text;
}

void append_frame(std::string& out, const Frame& frame) {
    append_hex(out, frame.key.id, frame.key.extended ? 8 : 3);
    out += '#';
    for (std::size_t byte = 0; byte < frame.length; ++byte) {
        append_hex(out, frame.data[byte], 2);
    }
}

std::string to_string(const Frame& frame) {
    std::string text;
    append_frame(text, frame);
    return text;
}

std::optional<Frame> parse_payload(std::string_view text) {
    Frame frame;
    while (!text.empty()) {
        if (text.front() == ' ') {
            text.remove_prefix(1);
            continue;
        }
        if (text.size() < 2 || frame.length == frame.data.size() || hex_digit(text[0]) < 0 ||
            hex_digit(text[1]) < 0) {
            return std::nullopt;
        }
        frame.data[frame.length++] =
            static_cast<std::uint8_t>(hex_digit(text[0]) * 16 + hex_digit(text[1]));
        text.remove_prefix(2);
    }
    return frame;
}

std::optional<Frame> parse_frame(std::string_view text) {
    const std::size_t digits = text.find('#');
    if (digits != 3 && digits != 8) {
        return std::nullopt;
    }
    FrameKey key{0, digits == 8};
    for (const char letter : text.substr(0, digits)) {
        if (hex_digit(letter) < 0) {
            return std::nullopt;
        }
        key.id = key.id * 16 + static_cast<std::uint32_t>(hex_digit(letter));
    }
    auto frame = parse_payload(text.substr(digits + 1));
    if (!frame || key.id > (key.extended ? max_extended_id : max_standard_id)) {
        return std::nullopt;
    }
    frame->key = key;
    return frame;
}

}  // namespace bms
