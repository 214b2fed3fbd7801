#pragma once

#include <cstdlib>

#include "bridge/replay/replay.hpp"
#include "bridge/simulate/simulated_battery.hpp"

namespace bms::fuzz {

// Such an input would have the parser open this machine's files.
inline bool names_absolute_path(std::string_view text) {
    return text.find("\"/") != std::string_view::npos || text.find("'/") != std::string_view::npos;
}

// Whatever a parser accepted must also run: this bridges a simulated battery for a few seconds,
// and aborts if a frame leaves that is not the target's.
inline void exercise(const Settings& settings) {
    struct Guard final : Outlet {
        void to_inverter(const Frame& frame, Time /*now*/) override {
            if (target->route(frame.key) == nullptr) {
                std::abort();
            }
        }
        void to_battery(std::size_t /*bus*/, const Frame& frame, Time now) override {
            battery->hear(frame, now);
        }
        void notify(Level /*level*/, std::string_view /*message*/) override {}

        DialectPtr target;
        SimulatedBattery* battery = nullptr;
    } guard;
    const DialectPtr& source = settings.batteries.front().dialect;
    Replay replay(settings, guard, {});
    SimulatedBattery battery(source, source->addressing.first, PackModel::typical_of(*source),
                             [&](const Frame& frame) {
                                 replay.engine().from_battery(0, frame, replay.now(), replay.now());
                             },
                             {});
    guard.target = settings.inverter.dialect;
    guard.battery = &battery;
    while (replay.now() < 1500ms) {
        battery.advance(replay.now());
        replay.run_until(std::max(battery.next_deadline(), replay.now() + 1ms));
    }
    replay.finish(6s);
}

}  // namespace bms::fuzz
