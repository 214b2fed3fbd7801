#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace bms {

inline constexpr std::uint32_t max_standard_id = 0x7FF;
inline constexpr std::uint32_t max_extended_id = 0x1FFFFFFF;

// A 29-bit frame is not the 11-bit frame of the same number.
struct FrameKey {
    std::uint32_t id = 0;
    bool extended = false;

    // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 takes the implied `< 0` for a pointer
    auto operator<=>(const FrameKey&) const = default;
};

using Payload = std::array<std::uint8_t, 8>;

// A classic CAN data frame. Bytes past `length` are zero.
struct Frame {
    FrameKey key;
    std::uint8_t length = 0;
    Payload data{};

    bool operator==(const Frame&) const = default;
};

// "0x351" or "0x00004200".
std::string to_string(FrameKey key);
void append_key(std::string& out, FrameKey key);

// As cansend takes it: "351#4502AC03AC03C001".
std::string to_string(const Frame& frame);

// Appends the cansend form; does not allocate while `out` has room.
void append_frame(std::string& out, const Frame& frame);

// Reads the cansend form. Eight digits make the ID 29-bit.
std::optional<Frame> parse_frame(std::string_view text);

// Reads up to eight bytes in hex, with or without spaces between them, into a frame with no ID.
std::optional<Frame> parse_payload(std::string_view text);

// The value of a hex digit, or -1.
constexpr int hex_digit(char letter) {
    if (letter >= '0' && letter <= '9') {
        return letter - '0';
    }
    const int lower = letter | 0x20;
    return lower >= 'a' && lower <= 'f' ? lower - 'a' + 10 : -1;
}

// Appends the lowest `digits` hex digits of `value`, in capitals.
void append_hex(std::string& out, std::uint32_t value, int digits);

}  // namespace bms
