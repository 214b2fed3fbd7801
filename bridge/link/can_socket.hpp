#pragma once

#include <array>
#include <cstdint>

#include "bridge/system/file_descriptor.hpp"
#include "dialects/model/frame.hpp"

namespace bms {

struct CanMessage {
    enum class Kind {
        data,
        confirmation,  // a frame of this socket has gone out and been acknowledged
        error,
        bus_off,
        other,  // a remote frame, or a controller's report that it is well again
    };

    Kind kind = Kind::other;
    Frame frame;
};

// A raw, non-blocking SocketCAN socket. Functions that return int give 0 or an errno.
class CanSocket {
public:
    using Batch = std::array<CanMessage, 16>;

    int open(int interface_index);
    void close() { socket_.close(); }
    bool is_open() const { return static_cast<bool>(socket_); }
    int descriptor() const { return socket_.get(); }

    int write(const Frame& frame) const;

    // Fills the first `count` of `batch`, with one system call.
    int read(Batch& batch, std::size_t& count) const;

    // Whether frames of this socket wait in the kernel's queue, ahead of the controller.
    bool has_queued_frames() const;

    // Whether incoming messages have been lost since the last call.
    bool take_overflow();

private:
    std::uint32_t memory_figure(std::size_t which) const;

    FileDescriptor socket_;
    std::uint32_t known_drops_ = 0;
};

}  // namespace bms
