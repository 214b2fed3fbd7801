#include "bridge/capture/reader.hpp"

#include <utility>
#include <vector>

#include "bridge/capture/delta_vote.hpp"
#include "bridge/capture/frame_scanner.hpp"
#include "bridge/capture/line_source.hpp"
#include "bridge/capture/reporter.hpp"
#include "bridge/capture/timeline.hpp"

namespace bms {

class CaptureReader::Stream {
public:
    template <typename Input>
    Stream(const Input& input, std::string_view name, Warn warn)
        : reporter_(name, std::move(warn)),
          lines_(input, reporter_),
          scanner_(lines_, reporter_),
          timeline_(reporter_) {}

    void read_overlong_lines() { scanner_.read_overlong_lines(); }

    std::optional<CapturedFrame> next() {
        if (next_held_ == held_.size()) {
            if (!scanner_.next(parsed_)) {
                return std::nullopt;
            }
            if (!starts_vote()) {
                return timed(parsed_, parsed_.interface, lines_.line_number());
            }
            look_ahead_for_deltas();
        }
        const Held& held = held_[next_held_++];
        return timed(held.parsed, held.interface, held.line);
    }

private:
    // A frame that was read ahead. The views in `parsed` are no longer valid.
    struct Held {
        capture::ParsedLine parsed;
        std::string interface;
        std::size_t line;
    };

    // A capture of deltas starts at zero, and an excerpt of one not far from it.
    bool starts_vote() {
        return parsed_.stamp && parsed_.stamp->may_be_delta && !std::exchange(voted_, true) &&
               parsed_.stamp->value < 1min;
    }

    void look_ahead_for_deltas() {
        capture::DeltaVote vote;
        do {
            held_.push_back({parsed_, std::string(parsed_.interface), lines_.line_number()});
            if (parsed_.stamp && parsed_.stamp->may_be_delta) {
                vote.add(parsed_.stamp->value);
            }
        } while (!vote.is_settled() && held_.size() < capture::DeltaVote::most_stamps &&
                 scanner_.next(parsed_));
        if (vote.says_deltas()) {
            timeline_.take_as_deltas();
        }
    }

    CapturedFrame timed(const capture::ParsedLine& parsed, std::string_view interface,
                        std::size_t line) {
        CapturedFrame captured{parsed.frame, std::nullopt, interface, line};
        if (parsed.stamp) {
            captured.time = timeline_.place(*parsed.stamp, parsed.format, line);
        }
        return captured;
    }

    capture::Reporter reporter_;
    capture::LineSource lines_;
    capture::FrameScanner scanner_;
    capture::Timeline timeline_;
    capture::ParsedLine parsed_;
    std::vector<Held> held_;
    std::size_t next_held_ = 0;
    bool voted_ = false;
};

CaptureReader::CaptureReader(const std::string& path, Warn warn)
    : stream_(path.empty() || path == "-"
                  ? std::make_unique<Stream>(std::string(), "standard input", std::move(warn))
                  : std::make_unique<Stream>(path, path, std::move(warn))) {}

CaptureReader::CaptureReader(const CaptureText& text, Warn warn)
    : stream_(std::make_unique<Stream>(capture::LineSource::Memory{text.bytes}, text.name,
                                       std::move(warn))) {}

CaptureReader::CaptureReader(CaptureReader&&) noexcept = default;
CaptureReader& CaptureReader::operator=(CaptureReader&&) noexcept = default;
CaptureReader::~CaptureReader() = default;

void CaptureReader::read_overlong_lines() {
    stream_->read_overlong_lines();
}

std::optional<CapturedFrame> CaptureReader::next() {
    return stream_->next();
}

}  // namespace bms
