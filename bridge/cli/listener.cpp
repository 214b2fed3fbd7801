#include "bridge/cli/listener.hpp"

#include <algorithm>
#include <utility>

#include "bridge/cli/console.hpp"
#include "bridge/system/clock.hpp"
#include "dialects/mapping/catalogue.hpp"
#include "dialects/model/error.hpp"
#include "dialects/model/format.hpp"

namespace bms {
namespace {

LinkOptions transmitting_only(LinkOptions options, bool transmits) {
    options.listen_only = !transmits;
    return options;
}

LiveDetection try_bus(EventLoop& loop, const Endpoint& endpoint, const LinkOptions& link,
                      const std::vector<DialectPtr>& dialects, const std::vector<Frame>& polls,
                      Duration limit) {
    Detector detector(dialects);
    bool look_again = false;
    Listener listener(loop, endpoint, link, polls, [&](const Frame& frame, Time) {
        look_again = detector.hear(frame) || look_again;
    });
    listener.listen(limit, [&](Time) {
        return std::exchange(look_again, false) && detector.verdict().settled;
    });
    LiveDetection result{detector.verdict(), detector.latest_frames()};
    if (!link.keep_bitrate) {
        result.bitrate = link.bitrate;
    }
    if (listener.status().frames_received == 0) {
        result.verdict.explanation = silence_advice(listener.status());
    }
    return result;
}

std::uint32_t present_bitrate(const Endpoint& endpoint) {
    const std::vector<FoundEndpoint> found = list_endpoints();
    const auto place = std::ranges::find(found, endpoint, &FoundEndpoint::endpoint);
    return place == found.end() || place->bitrate == 0 ? LinkOptions().bitrate : place->bitrate;
}

}  // namespace

Listener::Listener(EventLoop& loop, const Endpoint& endpoint, const LinkOptions& options,
                   std::vector<Frame> requests, FrameHandler on_frame)
    : loop_(loop),
      requests_(std::move(requests)),
      link_(make_link(loop, endpoint, transmitting_only(options, !requests_.empty()),
                      std::move(on_frame), [](std::string_view, bool) {})) {
    rounds_.start(monotonic_now());
}

void Listener::listen(std::optional<Duration> limit, const std::function<bool(Time)>& finished) {
    const Time end = limit ? monotonic_now() + *limit : never;
    for (Time now = monotonic_now(); now < end && !loop_.stop_requested(); now = monotonic_now()) {
        const LinkState state = status().state;
        if (state != LinkState::up && state != LinkState::bus_off &&
            state != LinkState::congested) {
            throw InputError(formatted("{}: {}", status().endpoint, status().detail));
        }
        if (finished && finished(now)) {
            return;
        }
        if (rounds_.beat(now, 1s)) {
            pacer_.drop();
            pacer_.pending() = requests_;
            pacer_.start(now, 20ms, 800ms);
        }
        while (const auto frame = pacer_.take(now)) {
            link_->send(*frame);
        }
        loop_.wait(std::min({end, rounds_.deadline(), pacer_.deadline(), link_->next_deadline()}));
        link_->service(monotonic_now());
    }
}

LinkOptions listening_options(const Options& options, const Dialect* dialect) {
    return {options.bitrate.value_or(dialect != nullptr ? dialect->bitrate : LinkOptions().bitrate),
            !options.bitrate};
}

std::vector<Frame> keep_alive_frames(const Dialect& dialect) {
    std::vector<Frame> frames;
    for (const Request& request : dialect.requests) {
        if (request.is_routine()) {
            frames.push_back(request.frame);
        }
    }
    return frames;
}

std::string silence_advice(const LinkStatus& status) {
    if (status.errors > 0) {
        return formatted(
            "{} is full of errors and carries no frames. Check the bitrate (most batteries use "
            "500000, JK and Daly 250000; --probe tries them), the termination (60 ohms between H "
            "and L, power off), and for swapped H and L wires",
            status.endpoint);
    }
    return formatted(
        "{} is quiet. Check that the battery is on, and for swapped ports, swapped H and L wires, "
        "the termination (60 ohms between H and L, power off) and the bitrate; --probe tries other "
        "bitrates, and polls batteries that speak only when asked",
        status.endpoint);
}

LiveDetection detect_on_bus(const Endpoint& endpoint, const Options& options, bool probe) {
    const std::vector<DialectPtr> dialects = all_dialects(load_mappings(options));
    const Duration limit = options.seconds ? from_seconds(*options.seconds) : 2800ms;
    EventLoop loop;
    LiveDetection heard = try_bus(loop, endpoint, listening_options(options), dialects, {}, limit);
    if (heard.verdict.dialect || !probe) {
        return heard;
    }
    const std::uint32_t original = options.bitrate.value_or(present_bitrate(endpoint));
    std::vector<std::uint32_t> bitrates{original};
    // A bus that carries frames is at the right bitrate already.
    for (const DialectPtr& dialect : dialects) {
        if (!options.bitrate && heard.frames.empty() &&
            std::ranges::count(bitrates, dialect->bitrate) == 0) {
            bitrates.push_back(dialect->bitrate);
        }
    }
    std::vector<Frame> polls;
    for (const DialectPtr& dialect : dialects) {
        if (dialect->polled && dialect->is_source) {
            std::ranges::copy(keep_alive_frames(*dialect), std::back_inserter(polls));
        }
    }
    for (const std::uint32_t bitrate : bitrates) {
        // At a wrong bitrate a poll disturbs the bus, so listening comes first.
        for (const bool polling : {false, true}) {
            if (loop.stop_requested() || (bitrate == original && !polling)) {
                continue;
            }
            complain(formatted("{} at {} bit/s", polling ? "polling" : "listening", bitrate));
            LiveDetection probed = try_bus(loop, endpoint, {bitrate}, dialects,
                                           polling ? polls : std::vector<Frame>(), limit);
            if (probed.verdict.dialect) {
                return probed;
            }
        }
    }
    const Listener restore(loop, endpoint, {original}, {}, [](const Frame&, Time) {});
    return heard;
}

}  // namespace bms
