#include "bridge/link/socketcan_link.hpp"

#include <algorithm>
#include <cstring>
#include <span>

#include "bridge/system/clock.hpp"

namespace bms {
namespace {

constexpr Duration interface_retry = 400ms;
constexpr Duration refused_settings_retry = 1500ms;
constexpr Duration longest_restart = 2s;

// A controller reports the rate that its clock really gives, such as 499999.
bool near_bitrate(std::uint32_t actual, std::uint32_t wanted) {
    return std::max(actual, wanted) - std::min(actual, wanted) <= wanted / 100;
}

}  // namespace

SocketCanLink::SocketCanLink(EventLoop& loop, const Endpoint& endpoint, const LinkOptions& options,
                             FileDescriptor claim, FrameHandler on_frame,
                             LinkMessageHandler on_message)
    : loop_(loop),
      name_(endpoint.device),
      options_(options),
      claim_(std::move(claim)),
      on_frame_(std::move(on_frame)),
      health_(name_, std::move(on_message)) {
    command_.reserve(200);
    connect(monotonic_now(), true);
    if (const auto error = restart_job_.await_result(longest_restart)) {
        finish_restart(*error, monotonic_now());
    }
}

SocketCanLink::~SocketCanLink() {
    // Nothing would keep a stuck frame true after this.
    if (guard_.holds_frames() && privileged_ && has_controller_) {
        restart({});
    }
    close_socket();
    restart_job_.await_result(longest_restart);
}

bool SocketCanLink::send(const Frame& frame) {
    if (options_.listen_only) {
        return false;
    }
    const Time now = monotonic_now();
    if (socket_.is_open() && guard_.admits(frame, now) &&
        !(guard_.congested() && socket_.has_queued_frames())) {
        const int error = socket_.write(frame);
        if (error == 0) {
            guard_.written(frame, now);
            ++health_.status().frames_sent;
            return true;
        }
        if (error == ENOBUFS || error == EAGAIN) {
            guard_.refused(now);
            report_congestion();
        } else {
            lose_interface(error, now);
        }
    }
    ++health_.status().frames_dropped;
    return false;
}

void SocketCanLink::service(Time now) {
    if (const auto error = restart_job_.take_result()) {
        finish_restart(*error, now);
    }
    if (now >= retry_at_) {
        connect(now, true);
    }
    if (now >= guard_.next_deadline()) {
        check_transmission(now);
    }
    health_.announce(now);
}

Time SocketCanLink::next_deadline() const {
    return std::min({retry_at_, guard_.next_deadline(), health_.next_deadline()});
}

void SocketCanLink::on_ready(std::uint32_t /*events*/) {
    CanSocket::Batch batch;
    std::size_t count = 0;
    const int error = socket_.read(batch, count);
    const Time now = monotonic_now();
    if (error != 0) {
        lose_interface(error, now);
        return;
    }
    const Time arrived = arrivals_.stamp(now, idle_at());
    for (const CanMessage& message : std::span(batch.data(), count)) {
        handle(message, now, arrived);
    }
}

void SocketCanLink::handle(const CanMessage& message, Time now, Time arrived) {
    if (message.kind == CanMessage::Kind::data) {
        ++health_.status().frames_received;
        on_frame_(message.frame, arrived);
    } else if (message.kind == CanMessage::Kind::confirmation && socket_.is_open()) {
        guard_.confirmed(message.frame, now);
        health_.recover(now);
    } else if (message.kind == CanMessage::Kind::error) {
        health_.count_errors(1, now,
                             "error frames on the bus. Check the bitrate, the 120 ohm termination "
                             "at both ends, and that CAN-H and CAN-L are not swapped.");
    } else if (message.kind == CanMessage::Kind::bus_off) {
        ++health_.status().errors;
        close_socket();
        guard_ = {};
        retry_at_ = now + interface_retry;
        report_bus_off();
    }
}

void SocketCanLink::connect(Time now, bool may_restart) {
    retry_at_ = now + interface_retry;
    CanInterface interface;
    const int error = query_interface(name_, interface);
    has_controller_ = interface.has_controller;
    if (error == ENODEV) {
        health_.fail(LinkState::absent,
                     "no such interface; waiting for it. Check that the adapter is plugged in and "
                     "its driver loaded (`ip link` lists the interfaces).");
    } else if (error != 0) {
        health_.fail(LinkState::denied, "cannot ask the kernel about the interface: {}",
                     std::strerror(error));
    } else if (!interface.is_can) {
        health_.fail(LinkState::misconfigured,
                     "not a CAN interface. `ip link show type can` lists those.");
    } else if (interface.has_controller) {
        connect_controller(interface, now, may_restart);
    } else if (interface.up) {
        open_socket(interface, now);
    } else {
        health_.fail(LinkState::down, "the interface is down. Run: sudo ip link set {} up", name_);
    }
}

InterfaceChanges SocketCanLink::changes_for(const CanInterface& interface) const {
    // An interface that is up with no known bitrate has had it set outside the kernel.
    const bool bitrate_stands = interface.up && (options_.keep_bitrate || interface.bitrate == 0 ||
                                                 near_bitrate(interface.bitrate, options_.bitrate));
    const bool taken_as_it_is = interface.up && options_.keep_bitrate;
    return {
        .bitrate = bitrate_stands ? 0 : options_.bitrate,
        .restart_after_bus_off = !interface.up || (interface.restart_ms == 0 && !taken_as_it_is),
        .unmute = interface.muted && !options_.listen_only};
}

void SocketCanLink::connect_controller(const CanInterface& interface, Time now, bool may_restart) {
    const InterfaceChanges changes = changes_for(interface);
    const bool usable =
        interface.up && !interface.bus_off && changes.bitrate == 0 && !changes.unmute;
    const bool improvable = changes.restart_after_bus_off && settled_index_ != interface.index;
    if (privileged_ && may_restart && (!usable || improvable)) {
        restart(changes);
        return;
    }
    command_.clear();
    append_restart_command(command_, name_, interface.up, changes);
    if (usable) {
        if (improvable && !privileged_) {
            health_.warn("the interface will not restart by itself after a bus-off. Run: {}",
                         command_);
        }
        settled_index_ = interface.index;
        open_socket(interface, now);
    } else if (interface.bus_off && (privileged_ || interface.restart_ms != 0)) {
        report_bus_off();
    } else if (privileged_) {
        health_.fail(LinkState::misconfigured,
                     "the interface does not keep its settings. Check that no other program "
                     "manages it, and try: {}",
                     command_);
        retry_at_ = now + refused_settings_retry;
    } else {
        const char* const trouble = !interface.up       ? "is down"
                                    : interface.bus_off ? "is bus-off"
                                    : changes.unmute    ? "is set not to transmit"
                                                        : "has the wrong bitrate";
        health_.fail(LinkState::denied,
                     "the interface {}, and changing that takes root or CAP_NET_ADMIN. Run: {}",
                     trouble, command_);
    }
}

void SocketCanLink::open_socket(const CanInterface& interface, Time now) {
    int error = socket_.open(interface.index);
    if (error == 0 && !loop_.watch(socket_.descriptor(), EPOLLIN, *this)) {
        error = errno;
        socket_.close();
    }
    if (error != 0) {
        health_.fail(LinkState::misconfigured,
                     "cannot open a CAN socket: {}. Try: sudo modprobe can_raw",
                     std::strerror(error));
        return;
    }
    retry_at_ = never;
    arrivals_ = ArrivalClock(now);
    // A flush does not end congestion; only a frame that gets through does.
    if (status().state != LinkState::congested) {
        guard_ = {};
        health_.recover(now);
    }
}

void SocketCanLink::close_socket() {
    loop_.unwatch(socket_.descriptor(), *this);
    socket_.close();
}

void SocketCanLink::restart(const InterfaceChanges& changes) {
    close_socket();
    retry_at_ = never;
    restart_job_.start([&] { return restart_interface(name_, changes); });
}

void SocketCanLink::finish_restart(int error, Time now) {
    // In a container, root may hold the capability for some other network than this one.
    privileged_ = error != EPERM;
    if (error == 0 || error == EPERM || error == ENODEV) {
        connect(now, false);
        return;
    }
    health_.fail(LinkState::misconfigured,
                 "cannot bring the interface up at {} bit/s: {}. Check that the adapter supports "
                 "that bitrate; `dmesg` may say more.",
                 options_.bitrate, std::strerror(error));
    retry_at_ = now + refused_settings_retry;
}

void SocketCanLink::check_transmission(Time now) {
    // Confirmations share the receive queue, so after an overflow their absence proves nothing.
    if (!guard_.congested() && socket_.take_overflow()) {
        guard_ = {};
    } else if (guard_.take_flush_request(now)) {
        report_congestion();
        if (privileged_ && has_controller_) {
            restart({});
        }
    }
}

void SocketCanLink::report_congestion() {
    health_.fail(LinkState::congested,
                 "frames are not getting out, and are dropped until they do. Check that the other "
                 "device is on and its cable plugged in.");
}

void SocketCanLink::report_bus_off() {
    health_.fail(LinkState::bus_off,
                 "bus-off after too many errors; restarting. Check the bitrate, the 120 ohm "
                 "termination at both ends, and the cable.");
}

void SocketCanLink::lose_interface(int error, Time now) {
    close_socket();
    guard_ = {};
    retry_at_ = now + interface_retry;
    health_.fail(LinkState::down, "lost the interface ({}); reconnecting", std::strerror(error));
    // An adapter that is unplugged goes down first. The next attempt will know which it was.
    health_.postpone_message(retry_at_);
}

}  // namespace bms
