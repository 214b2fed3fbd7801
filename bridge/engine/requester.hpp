#pragma once

#include "bridge/engine/pacer.hpp"
#include "bridge/engine/packs.hpp"

namespace bms {

// Plays the inverter to the batteries: heartbeats and polls, once a second from start-up.
class Requester {
public:
    Requester(Outlet& outlet, const Packs& packs, Time now);

    // `settings` must stay in place until the next call.
    void configure(const Settings& settings);

    // Passes the inverter's shutdown request, or its end, to batteries whose dialect has one.
    void pass_shutdown(bool standing, Time now);

    void advance(Time now);
    Time next_deadline() const { return deadline_; }

    // Whether it has anything to send.
    bool active() const { return active_; }

private:
    bool is_sent(const BatterySettings& battery, const Request& request) const;
    bool is_due(std::size_t battery, const Request& request, Time now) const;
    void start_round(Time now);

    Outlet& outlet_;
    const Packs& packs_;
    const Settings* settings_ = nullptr;
    Metronome rounds_;
    std::vector<Pacer> buses_;
    Time deadline_;
    std::int64_t round_ = 0;
    bool shutdown_ = false;
    bool active_ = false;
};

}  // namespace bms
