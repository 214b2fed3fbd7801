#include "bridge/engine/requester.hpp"

#include <algorithm>

namespace bms {
namespace {

// Leaves room for an answer of many frames at 250 kbit/s.
constexpr Duration request_gap = 20ms;

Frame addressed(const BatterySettings& battery, const Request& request) {
    return battery.dialect->request_at(request,
                                       battery.address.value_or(battery.dialect->addressing.first));
}

}  // namespace

Requester::Requester(Outlet& outlet, const Packs& packs, Time now)
    : outlet_(outlet), packs_(packs), deadline_(now) {
    rounds_.start(now);
}

void Requester::configure(const Settings& settings) {
    settings_ = &settings;
    active_ = false;
    std::size_t requests = 0;
    buses_.clear();
    for (const BatterySettings& battery : settings.batteries) {
        requests += battery.dialect->requests.size();
        buses_.resize(std::max(buses_.size(), battery.bus + 1));
        buses_[battery.bus].reserve(requests);
        for (const Request& request : battery.dialect->requests) {
            active_ =
                active_ || (request.role != Request::Role::shutdown && is_sent(battery, request));
        }
    }
}

// On a bus that it shares with the battery, the inverter sends its own heartbeat.
bool Requester::is_sent(const BatterySettings& battery, const Request& request) const {
    const InverterSettings& inverter = settings_->inverter;
    return battery.bus != inverter.shared_bus ||
           inverter.dialect->match_request(addressed(battery, request),
                                           settings_->target_address()) == nullptr;
}

bool Requester::is_due(std::size_t battery, const Request& request, Time now) const {
    if (request.role == Request::Role::shutdown) {
        return shutdown_;
    }
    if (round_ % (request.period / 1s) == 0) {
        return true;
    }
    // A rare poll is repeated until a battery that is there has answered it.
    return !request.answers.empty() &&
           std::ranges::any_of(packs_.of_battery(battery), [&](const Pack& pack) {
               return pack.decoder.heard() && round_ % 5 == 0 &&
                      std::ranges::none_of(pack.dialect->frames, [&](const FrameSpec& spec) {
                          return std::ranges::count(request.answers, spec.key.id) > 0 &&
                                 pack.decoder.holds(spec, now);
                      });
           });
}

void Requester::start_round(Time now) {
    for (Pacer& bus : buses_) {
        bus.drop();
    }
    for (std::size_t index = 0; index < settings_->batteries.size(); ++index) {
        const BatterySettings& battery = settings_->batteries[index];
        std::vector<Frame>& frames = buses_[battery.bus].pending();
        for (const Request& request : battery.dialect->requests) {
            const Frame frame = addressed(battery, request);
            if (is_sent(battery, request) && is_due(index, request, now) &&
                std::ranges::find(frames, frame) == frames.end()) {
                frames.push_back(frame);
            }
        }
        buses_[battery.bus].start(now, request_gap, 800ms);
    }
    ++round_;
}

void Requester::pass_shutdown(bool standing, Time now) {
    shutdown_ = standing;
    for (const BatterySettings& battery : settings_->batteries) {
        if (const Request* request = battery.dialect->find_request(Request::Role::shutdown)) {
            Frame frame = addressed(battery, *request);
            for (std::size_t byte = 0; byte < frame.length && !standing; ++byte) {
                frame.data[byte] &= static_cast<std::uint8_t>(~request->mask[byte]);
            }
            if (standing || payload_bits(request->mask) != 0) {
                outlet_.to_battery(battery.bus, frame, now);
            }
        }
    }
}

void Requester::advance(Time now) {
    if (now < deadline_) {
        return;
    }
    if (rounds_.beat(now, 1s)) {
        start_round(now);
    }
    deadline_ = rounds_.deadline();
    for (std::size_t bus = 0; bus < buses_.size(); ++bus) {
        while (const auto frame = buses_[bus].take(now)) {
            outlet_.to_battery(bus, *frame, now);
        }
        deadline_ = std::min(deadline_, buses_[bus].deadline());
    }
}

}  // namespace bms
