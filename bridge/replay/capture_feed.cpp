#include "bridge/replay/capture_feed.hpp"

#include <algorithm>
#include <utility>

namespace bms {

Time CaptureClock::stamp(const CapturedFrame& captured) {
    if (captured.time) {
        // Timed lines after untimed ones go on from those, not from a date years away.
        if (!std::exchange(timed_, true) && last_) {
            shift_ = *last_ + 1ms - *captured.time;
        }
        last_ = std::max(*captured.time + shift_, last_.value_or(Time::min()));
        in_cycle_.clear();
        return *last_;
    }
    Time time = last_ ? *last_ + 1ms : Time{};
    for (const DialectPtr& dialect : dialects_) {
        const Route* route = dialect->route(captured.frame.key);
        if (route == nullptr || dialect->frames[route->frame].group == 0) {
            continue;
        }
        const std::pair entry(captured.frame.key, std::string(captured.interface));
        if (std::ranges::count(in_cycle_, entry) > 0 || in_cycle_.size() > 1000) {
            time = std::max(time, cycle_start_ + dialect->cycle);
            in_cycle_.clear();
        }
        cycle_start_ = in_cycle_.empty() ? time : cycle_start_;
        in_cycle_.push_back(entry);
        break;
    }
    last_ = time;
    return time;
}

CaptureFeed::CaptureFeed(CaptureReader reader, std::string interface)
    : reader_(std::move(reader)), wanted_interface_(std::move(interface)) {}

std::optional<CapturedFrame> CaptureFeed::read() {
    while (!ended_) {
        auto captured = reader_.next();
        ended_ = !captured;
        if (captured && (wanted_interface_.empty() || captured->interface.empty() ||
                         captured->interface == wanted_interface_)) {
            return captured;
        }
    }
    return std::nullopt;
}

std::optional<CapturedFrame> CaptureFeed::next() {
    if (ahead_.empty()) {
        return read();
    }
    current_ = std::move(ahead_.front());
    ahead_.pop_front();
    current_.captured.interface = current_.interface;
    return current_.captured;
}

bool CaptureFeed::look_ahead(const std::function<bool(const CapturedFrame&)>& wanted) {
    for (std::size_t index = 0; index < most_frames_ahead; ++index) {
        if (index == ahead_.size()) {
            const auto captured = read();
            if (!captured) {
                return false;
            }
            ahead_.push_back({*captured, std::string(captured->interface)});
        }
        Kept& kept = ahead_[index];
        kept.captured.interface = kept.interface;
        if (wanted(kept.captured)) {
            return true;
        }
    }
    return false;
}

}  // namespace bms
