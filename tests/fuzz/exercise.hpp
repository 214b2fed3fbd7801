#pragma once

#include <cstdlib>

#include "bridge/engine/settings_check.hpp"
#include "bridge/replay/replay.hpp"
#include "bridge/simulate/simulated_battery.hpp"

namespace bms::fuzz {

// Such an input would have the parser open this machine's files.
inline bool names_absolute_path(std::string_view text) {
    return text.find("\"/") != std::string_view::npos || text.find("'/") != std::string_view::npos;
}

// Whatever a parser accepted must also run: this bridges a simulated battery for a few seconds,
// and aborts if a frame leaves that is not the target's, or if the gate raises a false alarm.
inline void exercise(const Settings& settings) {
    struct Guard final : Outlet, InverterLink {
        bool send(Message message, Time /*now*/) override {
            if (target->route(message.key) == nullptr) {
                std::abort();
            }
            return true;
        }
        void to_battery(std::size_t /*bus*/, const Frame& frame, Time now) override {
            battery->hear(frame, now);
        }
        void notify(Level /*level*/, std::string_view /*message*/) override {}

        DialectPtr target;
        SimulatedBattery* battery = nullptr;
    } guard;
    const DialectPtr& source = settings.batteries.front().dialect;
    Replay replay(settings, guard, guard, {});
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
    if (replay.engine().gate().violations() > 0) {
        std::abort();
    }
}

}  // namespace bms::fuzz
