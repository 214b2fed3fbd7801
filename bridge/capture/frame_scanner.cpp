#include "bridge/capture/frame_scanner.hpp"

#include <algorithm>
#include <utility>

#include "bridge/capture/paste_cleanup.hpp"
#include "dialects/model/format.hpp"
#include "dialects/model/text.hpp"

namespace bms::capture {
namespace {

bool is_comment_line(std::string_view text) {
    text = trimmed(text);
    return text.empty() || text.starts_with('#') || text.starts_with("//");
}

}  // namespace

FrameScanner::FrameScanner(LineSource& lines, Reporter& reporter)
    : lines_(lines),
      reporter_(reporter),
      recent_(max_standard_id + 1),
      tallies_{{{LineKind::remote, "remote frame", "remote frames"},
                {LineKind::error, "error frame", "error frames"},
                {LineKind::flexible_rate, "CAN FD frame", "CAN FD frames"},
                {LineKind::without_data, "line that names a frame without its bytes",
                 "lines that name a frame without its bytes"}}} {}

bool FrameScanner::next(ParsedLine& parsed) {
    for (;;) {
        if (!sequel_.empty()) {
            parsed = read_candump(sequel_).value_or(ParsedLine{.kind = LineKind::other});
        } else if (const auto line = lines_.next()) {
            line_ = *line;
            parsed = {};
            if (line_.text.size() > longest_read_line) {
                parsed.kind = LineKind::other;
                reporter_.warn(
                    lines_.line_number(),
                    formatted("skipped, the line is longer than {} bytes", longest_read_line));
            } else if (!read_exact_log_line(line_.text, parsed)) {
                parsed = parse(clean_pasted_line(line_.text, cleaned_));
            }
        } else {
            finish();
            return false;
        }
        sequel_ = parsed.sequel;
        if (accept(parsed)) {
            found_frame_ = true;
            last_with_id(parsed.frame.key) = parsed.frame;
            return true;
        }
        if (!found_frame_ && lines_.bytes_read() > most_megabytes_before_a_frame << 20) {
            refuse_without_frames(formatted(" in the first {} MB", most_megabytes_before_a_frame));
        }
    }
}

// The strictest formats come first, so that a loose one never claims another's line.
ParsedLine FrameScanner::parse(std::string_view text) {
    if (is_comment_line(text)) {
        return {.kind = LineKind::other};
    }
    if (const auto parsed = csv_.read(text)) {
        return *parsed;
    }
    if (const auto parsed = asc_.read(text)) {
        return *parsed;
    }
    for (const auto read : {read_candump, read_trc, read_canshow, read_analyser_listing,
                            read_labelled_print, read_bare_print}) {
        if (const auto parsed = read(text)) {
            return *parsed;
        }
    }
    return {.kind = LineKind::other};
}

bool FrameScanner::accept(const ParsedLine& parsed) {
    if (parsed.kind == LineKind::data) {
        if (!line_.terminated && !is_known_whole(parsed)) {
            warn_skipped("the last line may be cut off; if it is whole, end it with a line break");
            return false;
        }
        if (parsed.time_was_rounded && !std::exchange(noted_rounded_time_, true)) {
            reporter_.note(lines_.line_number(),
                           "a spreadsheet has rounded the times, so they are ignored. Use the "
                           "original file to keep them");
        }
        return true;
    }
    if (parsed.kind == LineKind::malformed && reads_overlong_ && parsed.problem == too_many_bytes) {
        reporter_.warn(lines_.line_number(),
                       formatted("{} has more than its {} bytes; the surplus is left out",
                                 to_string(parsed.frame.key), parsed.frame.length));
        return true;
    }
    if (parsed.kind == LineKind::malformed) {
        warn_skipped(line_.terminated
                         ? std::string(parsed.problem)
                         : formatted("{}; the last line may be cut off", parsed.problem));
    }
    for (Tally& tally : tallies_) {
        if (tally.kind == parsed.kind && tally.count++ == 0) {
            tally.first_line = lines_.line_number();
            skipped_frame_ = true;
        }
    }
    return false;
}

// An ID keeps its length, so its previous frame tells whether this one is all there.
bool FrameScanner::is_known_whole(const ParsedLine& parsed) {
    if (!parsed.may_lack_bytes && !parsed.may_lack_digit) {
        return true;
    }
    const Frame& frame = parsed.frame;
    const Frame& before = last_with_id(frame.key);
    if (before.key != frame.key || before.length != frame.length || frame.length == 0) {
        return false;
    }
    const std::size_t last = frame.length - 1U;
    return !parsed.may_lack_digit || before.data[last] == frame.data[last];
}

// 29-bit IDs share slots with others; a lost entry only makes the judgement more wary.
Frame& FrameScanner::last_with_id(FrameKey key) {
    return recent_[(key.id ^ key.id >> 11 ^ key.id >> 22) & max_standard_id];
}

void FrameScanner::warn_skipped(std::string_view why) {
    constexpr std::size_t longest_quote = 100;
    const std::string_view text = trimmed(line_.text);
    std::size_t quoted = 0;
    while (quoted < std::min(text.size(), longest_quote)) {
        quoted += std::max<std::size_t>(utf8_length(text.substr(quoted)), 1);
    }
    skipped_frame_ = true;
    reporter_.warn(lines_.line_number(),
                   formatted("skipped, {}: {}{}", why, printable(text.substr(0, quoted)),
                             quoted < text.size() ? "..." : ""));
}

void FrameScanner::finish() {
    if (!std::exchange(finished_, true)) {
        reporter_.finish();
        for (const Tally& tally : tallies_) {
            if (tally.count == 1) {
                reporter_.note(tally.first_line, formatted("skipped 1 {}", tally.singular));
            } else if (tally.count > 1) {
                reporter_.note(tally.first_line, formatted("skipped {} {}, the first on this line",
                                                           tally.count, tally.plural));
            }
        }
    }
    if (!found_frame_) {
        refuse_without_frames("");
    }
}

void FrameScanner::refuse_without_frames(std::string_view where) {
    std::string finding = formatted("no CAN frame found{}", where);
    if (lines_.bytes_read() == 0) {
        finding += ": the input is empty";
    } else if (lines_.starts_as_binary()) {
        finding += ": this is binary data, not text";
    } else if (skipped_frame_) {
        finding = formatted("no usable CAN data frame found{}", where);
    }
    reporter_.refuse(0, finding +
                            ". Expected one frame a line, such as \"can0 351 [8] 45 02 AC 03 AC 03 "
                            "C0 01\" or \"(1.000000) can0 351#4502AC03AC03C001\" from candump, or "
                            "a SavvyCAN or python-can CSV, PCAN TRC or Vector ASC file. To record "
                            "one: candump -L can0 > capture.log");
}

}  // namespace bms::capture
