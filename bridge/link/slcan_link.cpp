#include "bridge/link/slcan_link.hpp"

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "bridge/link/serial_port.hpp"
#include "bridge/system/clock.hpp"
#include "dialects/model/error.hpp"

namespace bms {
namespace {

constexpr std::uint32_t default_baud = 115200;
constexpr Duration port_retry = 400ms;

// What has not left this long after the last write is stuck.
constexpr Duration output_time = 300ms;

// After this long without a frame from the bus, the peer may be off.
constexpr Duration silent_bus_time = 2500ms;

// What the far end of a pseudo-terminal takes in without reading.
constexpr std::uint64_t terminal_input_bytes = 4095;

std::string open_commands_for(const Endpoint& endpoint, std::uint32_t bitrate) {
    if (auto commands = slcan_open_commands(bitrate)) {
        return std::move(*commands);
    }
    throw UsageError(formatted(
        "{}: a serial adapter cannot run at {} bit/s. Choose 10000, 20000, 50000, 100000, 125000, "
        "250000, 500000, 800000 or 1000000.",
        to_string(endpoint), bitrate));
}

}  // namespace

SlcanLink::SlcanLink(EventLoop& loop, const Endpoint& endpoint, const LinkOptions& options,
                     FileDescriptor claim, FrameHandler on_frame, LinkMessageHandler on_message)
    : loop_(loop),
      endpoint_(endpoint),
      listen_only_(options.listen_only),
      claim_(std::move(claim)),
      on_frame_(std::move(on_frame)),
      health_(to_string(endpoint), std::move(on_message)),
      open_commands_(open_commands_for(endpoint, options.bitrate)),
      // A flush can cut a frame short, and the "C" would complete it as a hex digit. So the
      // harmless "S" command goes first and spoils such a line.
      reopen_commands_(open_commands_.substr(open_commands_.find('S'), 3) + open_commands_) {
    line_.reserve(longest_slcan_line);
    connect(monotonic_now());
    if (status().state == LinkState::busy) {
        throw UsageError(formatted("{}: {}", status().endpoint, status().detail));
    }
}

// The channel is left open: closing it could withdraw the last frame, which is the stop.
SlcanLink::~SlcanLink() {
    close_port();
}

bool SlcanLink::send(const Frame& frame) {
    if (listen_only_) {
        return false;
    }
    line_.clear();
    append_slcan(line_, frame);
    if (!status().up() || !write(line_)) {
        ++health_.status().frames_dropped;
        return false;
    }
    ++health_.status().frames_sent;
    check_output_at_ = monotonic_now() + output_time;
    return true;
}

void SlcanLink::service(Time now) {
    if (now >= retry_at_) {
        connect(now);
    }
    if (now >= check_output_at_) {
        check_output(now);
    }
    health_.announce(now);
}

Time SlcanLink::next_deadline() const {
    return std::min({retry_at_, check_output_at_, health_.next_deadline()});
}

void SlcanLink::on_ready(std::uint32_t events) {
    std::array<char, 4096> buffer;
    const ssize_t count = ::read(port_.get(), buffer.data(), buffer.size());
    const bool merely_empty = count < 0 && errno == EAGAIN && (events & (EPOLLHUP | EPOLLERR)) == 0;
    const Time now = monotonic_now();
    if (count <= 0) {
        if (!merely_empty) {
            lose_port(now);
        }
        return;
    }
    const Time arrived = arrivals_.stamp(now, idle_at());
    std::string_view bytes(buffer.data(), static_cast<std::size_t>(count));
    while (const auto frame = reader_.next(bytes)) {
        ++health_.status().frames_received;
        heard_at_ = now;
        unanswered_bytes_ = 0;
        on_frame_(*frame, arrived);
    }
    health_.count_errors(reader_.take_garbled_count(), now,
                         "garbled data from the adapter. Check that it speaks slcan, and its baud "
                         "rate (as in slcan:/dev/ttyUSB0@921600).");
}

void SlcanLink::connect(Time now) {
    const std::uint32_t baud = endpoint_.baud != 0 ? endpoint_.baud : default_baud;
    int error = open_serial_port(endpoint_.device, baud, port_);
    if (error == 0 && !loop_.watch(port_.get(), EPOLLIN, *this)) {
        error = errno;
        port_.close();
    }
    if (error != 0) {
        report_open_failure(error);
        retry_at_ = now + port_retry;
        return;
    }
    retry_at_ = never;
    reader_ = {};
    arrivals_ = ArrivalClock(now);
    heard_at_ = now;
    unanswered_bytes_ = 0;
    has_been_full_ = false;
    if (write(open_commands_)) {
        health_.recover(now);
    }
}

void SlcanLink::report_open_failure(int error) {
    if (error == ENOENT || error == ENODEV || error == ENXIO || error == EIO) {
        health_.fail(LinkState::absent,
                     "no such serial port; waiting for it. Check that the adapter is plugged in "
                     "(`ls /dev/serial/by-id` lists the ports).");
    } else if (error == EACCES || error == EPERM) {
        health_.fail(LinkState::denied,
                     "no permission to open the port. Run `sudo adduser $USER dialout` and log in "
                     "again.");
    } else if (error == EBUSY) {
        health_.fail(LinkState::busy,
                     "the port is already in use by another bridge or program. Stop that one, or "
                     "choose another port.");
    } else {
        health_.fail(LinkState::misconfigured,
                     "cannot be used as a serial port: {}. Check the path.", std::strerror(error));
    }
}

void SlcanLink::close_port() {
    // Closing waits for unsent output, for up to half a minute.
    if (port_ && congested()) {
        discard_unsent_output(port_);
    }
    loop_.unwatch(port_.get(), *this);
    port_.close();
}

void SlcanLink::lose_port(Time now) {
    close_port();
    check_output_at_ = never;
    retry_at_ = now + port_retry;
    health_.fail(LinkState::absent,
                 "the adapter has gone; waiting for it. Check that it is plugged in.");
}

bool SlcanLink::write(std::string_view bytes) {
    const ssize_t written = ::write(port_.get(), bytes.data(), bytes.size());
    if (written == static_cast<ssize_t>(bytes.size())) {
        unanswered_bytes_ += bytes.size();
        return true;
    }
    if (written >= 0 || errno == EAGAIN) {
        become_congested(monotonic_now());
    } else {
        lose_port(monotonic_now());
    }
    return false;
}

void SlcanLink::check_output(Time now) {
    check_output_at_ = never;
    if (has_unsent_output(port_)) {
        become_congested(now);
        return;
    }
    // A pseudo-terminal admits to no queue, but gives up what its reader has no room for. On a
    // starved machine that would include frames that are merely late, so it takes a reason.
    if (has_been_full_ || unanswered_bytes_ >= terminal_input_bytes) {
        discard_unsent_output(port_);
    }
    if (!congested()) {
        // An adapter does not say that its frames go unacknowledged. Closing the channel is the
        // only way to take them back, and on a silent bus that costs nothing.
        if (now - heard_at_ >= silent_bus_time) {
            write(reopen_commands_);
        }
    } else if (reopening_) {
        health_.recover(now);
    } else if (write(reopen_commands_)) {
        reopening_ = true;
        check_output_at_ = now + output_time;
    }
}

void SlcanLink::become_congested(Time now) {
    discard_unsent_output(port_);
    has_been_full_ = true;
    reopening_ = false;
    check_output_at_ = now + output_time;
    health_.fail(LinkState::congested,
                 "the adapter takes no frames, and they are dropped until it does. Check that the "
                 "other device is on and its cable plugged in.");
}

}  // namespace bms
