#pragma once

#include <optional>
#include <string_view>

#include "bridge/capture/stamp.hpp"
#include "bridge/capture/words.hpp"
#include "dialects/model/frame.hpp"

namespace bms::capture {

enum class LineKind {
    data,
    remote,
    error,
    flexible_rate,  // CAN FD or XL
    without_data,   // a log line that tells of a frame but leaves its bytes out
    malformed,
    other,  // a header, or another line of the format that holds no frame
};

enum class Format { candump_log, candump_screen, asc, trc, csv, canshow, listing, labelled, bare };

// What a format's reader makes of one of its lines.
struct ParsedLine {
    Format format = Format::candump_log;
    LineKind kind = LineKind::data;
    Frame frame{};
    std::optional<Stamp> stamp{};
    std::string_view interface {};
    std::string_view problem{};  // why it is malformed
    std::string_view sequel{};   // further frames, where a forum has joined lines

    // How the frame could have gone on, had the input been cut at the end of this line.
    bool may_lack_bytes = false;
    bool may_lack_digit = false;
    bool time_was_rounded = false;

    ParsedLine& is(LineKind new_kind);

    // The first problem is the one reported.
    ParsedLine& fail(std::string_view why);

    // Without the format's own flag, eight digits or a value over 0x7FF mean 29-bit.
    void set_id(std::string_view word, std::optional<bool> extended);
    void set_id(std::uint32_t id, bool extended);
};

enum class Padding { required, optional };

// Reads the frame's bytes, one a word. Where the line declares no length, they must run to its
// end or to a comment, so that a damaged byte cannot pass for the end of the frame.
void read_bytes(ParsedLine& line, Words& words, std::optional<std::size_t> declared,
                Padding padding);

// How many of the next words could be bytes.
std::size_t count_bytes(Words words);

inline constexpr std::string_view bad_time = "the time cannot be read";
inline constexpr std::string_view bad_length = "the length is not 0 to 8";
inline constexpr std::string_view bad_byte = "a byte is not two hex digits";
inline constexpr std::string_view too_few_bytes = "there are fewer bytes than the length says";
inline constexpr std::string_view too_many_bytes = "there are more bytes than the length says";
inline constexpr std::string_view over_eight_bytes = "there are more than 8 bytes";

}  // namespace bms::capture
