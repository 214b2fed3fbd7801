#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "dialects/model/frame.hpp"

// The text that serial CAN adapters speak, after Lawicel's CANUSB: "t3552" "5700" "\r".
namespace bms {

// 'T', the ID, the length, the data and a timestamp.
inline constexpr std::size_t longest_slcan_line = 1 + 8 + 1 + 16 + 4;

// Appends the line with its terminator.
void append_slcan(std::string& out, const Frame& frame);

// The commands that close the channel, set its bitrate and open it. Nothing if slcan has no code
// for that bitrate.
std::optional<std::string> slcan_open_commands(std::uint32_t bitrate);

// Picks the data frames out of a byte stream. Commands, replies and other kinds of frame are
// skipped, and garbage costs no more than the line that it lands in.
class SlcanReader {
public:
    // Consumes `bytes` up to the end of the next frame, or all of them.
    std::optional<Frame> next(std::string_view& bytes);

    // The number of damaged lines since the last call.
    std::uint64_t take_garbled_count();

private:
    std::optional<Frame> end_line(bool terminated);

    std::array<char, longest_slcan_line> line_{};
    std::size_t length_ = 0;
    bool overlong_ = false;
    bool binary_ = false;
    std::uint64_t garbled_ = 0;
};

}  // namespace bms
