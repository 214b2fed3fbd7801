#pragma once

#include <string_view>

#include "bridge/system/file_descriptor.hpp"
#include "bridge/system/unix_address.hpp"
#include "dialects/model/time.hpp"

namespace bms {

// Speaks sd_notify's protocol to the service manager. It never blocks or allocates, and does
// nothing without $NOTIFY_SOCKET.
class ServiceNotifier {
public:
    ServiceNotifier();

    // After start-up, and again after reloading(), whether or not the reload worked.
    void ready();
    void reloading();
    void stopping();

    // One line for `systemctl status`.
    void status(std::string_view text);

    // Feeds the watchdog when that is due. Call it after each EventLoop::wait(), which returns
    // often enough for any WatchdogSec of a second or more.
    void service(Time now);

private:
    bool send(std::string_view head, std::string_view tail = {});

    FileDescriptor socket_;
    UnixAddress manager_;
    Duration feed_every_{};
    Time feed_at_ = never;
    bool ready_unsent_ = false;
};

}  // namespace bms
