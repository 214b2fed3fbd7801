#pragma once

#include "bridge/link/can_interface.hpp"
#include "bridge/link/can_socket.hpp"
#include "bridge/link/link_health.hpp"
#include "bridge/link/transmit_guard.hpp"
#include "bridge/system/arrival_clock.hpp"
#include "bridge/system/background_job.hpp"

namespace bms {

// A kernel CAN interface. Every fault closes the socket, and connect() starts from the beginning.
class SocketCanLink final : public Link, private Watcher {
public:
    SocketCanLink(EventLoop& loop, const Endpoint& endpoint, const LinkOptions& options,
                  FileDescriptor claim, FrameHandler on_frame, LinkMessageHandler on_message);
    ~SocketCanLink() override;

    bool send(const Frame& frame) override;
    void discard_queued() override { guard_.withdraw(); }
    void service(Time now) override;
    Time next_deadline() const override;
    const LinkStatus& status() const override { return health_.status(); }

private:
    void on_ready(std::uint32_t events) override;
    void handle(const CanMessage& message, Time now, Time arrived);

    void connect(Time now, bool may_restart);
    void connect_controller(const CanInterface& interface, Time now, bool may_restart);
    InterfaceChanges changes_for(const CanInterface& interface) const;
    void open_socket(const CanInterface& interface, Time now);
    void close_socket();
    void restart(const InterfaceChanges& changes);
    void finish_restart(int error, Time now);

    void check_transmission(Time now);
    void report_congestion();
    void report_bus_off();
    void lose_interface(int error, Time now);

    EventLoop& loop_;
    std::string name_;
    LinkOptions options_;
    FileDescriptor claim_;
    FrameHandler on_frame_;
    LinkHealth health_;
    CanSocket socket_;
    ArrivalClock arrivals_;
    TransmitGuard guard_;
    BackgroundJob restart_job_;
    std::string command_;
    Time retry_at_ = never;
    bool privileged_ = may_configure_interfaces();
    bool has_controller_ = false;
    int settled_index_ = 0;  // the interface whose lack of restart-ms has been dealt with
};

}  // namespace bms
