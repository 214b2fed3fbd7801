#pragma once

#include "bridge/exchange/outlet.hpp"
#include "bridge/exchange/pacer.hpp"
#include "bridge/exchange/periodic_timer.hpp"
#include "bridge/safety/pack.hpp"

namespace bms {

// Plays the inverter to the batteries: heartbeats and polls, once a second from start-up.
class Requester {
public:
    Requester(Outlet& outlet, const std::vector<Pack>& packs, Time now);

    // `settings` must stay in place until the next call.
    void configure(const Settings& settings);

    // Passes the inverter's shutdown request, or its end, to batteries whose dialect has one.
    void pass_shutdown(bool standing, Time now);

    // The same for a frame that asks to wake a high-voltage stack or to close its relay.
    void pass_command(const Frame& heard, Time now);

    void advance(Time now);
    Time next_deadline() const { return deadline_; }

    // Whether it has anything to send.
    bool active() const { return active_; }

private:
    bool is_sent(const BatterySettings& battery, const Request& request) const;
    bool is_due(const BatterySettings& battery, const Request& request, Time now) const;
    void start_round(Time now);
    void send_commands(const Frame& heard, const Pack& pack, Time now);

    Outlet& outlet_;
    const std::vector<Pack>& packs_;
    const Settings* settings_ = nullptr;
    PeriodicTimer rounds_;
    std::vector<Pacer<Frame>> buses_;
    Time deadline_;
    std::int64_t round_ = 0;
    Time commands_since_ = long_ago;
    int commands_ = 0;  // passed on since then
    bool shutdown_ = false;
    bool active_ = false;
};

}  // namespace bms
