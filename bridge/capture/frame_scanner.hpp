#pragma once

#include <array>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "bridge/capture/formats.hpp"
#include "bridge/capture/line_source.hpp"
#include "bridge/capture/reporter.hpp"

namespace bms::capture {

// Finds the data frames among a source's lines, and reports what it skips.
class FrameScanner {
public:
    // Longer lines are skipped: they are prose, or damage.
    static constexpr std::size_t longest_read_line = 4096;
    // An endless input that is no capture must not be read for ever.
    static constexpr std::size_t most_megabytes_before_a_frame = 8;

    FrameScanner(LineSource& lines, Reporter& reporter);

    void read_overlong_lines() { reads_overlong_ = true; }

    // False at the end. The views in `parsed` last until the next call.
    bool next(ParsedLine& parsed);

private:
    struct Tally {
        LineKind kind;
        std::string_view singular;
        std::string_view plural;
        std::size_t count = 0;
        std::size_t first_line = 0;
    };

    ParsedLine parse(std::string_view text);
    bool accept(const ParsedLine& parsed);
    bool is_known_whole(const ParsedLine& parsed);
    Frame& last_with_id(FrameKey key);
    void warn_skipped(std::string_view why);
    void finish();
    [[noreturn]] void refuse_without_frames(std::string_view where);

    LineSource& lines_;
    Reporter& reporter_;
    Line line_;
    std::string cleaned_;
    std::string_view sequel_;
    AscReader asc_;
    CsvReader csv_;
    std::vector<Frame> recent_;
    std::array<Tally, 4> tallies_;
    bool reads_overlong_ = false;
    bool found_frame_ = false;
    bool skipped_frame_ = false;
    bool noted_rounded_time_ = false;
    bool finished_ = false;
};

}  // namespace bms::capture
