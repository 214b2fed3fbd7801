#pragma once

#include "bridge/monitor/address.hpp"
#include "bridge/monitor/system.hpp"

namespace bms::monitor {

struct Listener {
    FileDescriptor socket;
    // Whether only this machine can connect.
    bool loopback = false;
    // Where a browser on this machine finds it, with the port that was really taken.
    std::string url;
};

// Throws InputError.
Listener listen_on(const Address& address);

}  // namespace bms::monitor
