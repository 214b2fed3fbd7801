#include "bridge/link/can_socket.hpp"

#include <linux/can.h>
#include <linux/can/error.h>
#include <linux/can/raw.h>
#include <linux/sock_diag.h>
#include <sys/socket.h>

#include <algorithm>
#include <cerrno>

namespace bms {
namespace {

CanMessage::Kind kind_of_error(const can_frame& raw) {
    const canid_t classes = raw.can_id & CAN_ERR_MASK;
    if ((classes & CAN_ERR_BUSOFF) != 0) {
        return CanMessage::Kind::bus_off;
    }
    const bool well_again = (classes & CAN_ERR_RESTARTED) != 0 ||
                            ((classes & CAN_ERR_CRTL) != 0 && raw.data[1] == CAN_ERR_CRTL_ACTIVE);
    // Losing arbitration is how a bus is shared.
    return well_again || classes == CAN_ERR_LOSTARB ? CanMessage::Kind::other
                                                    : CanMessage::Kind::error;
}

CanMessage to_message(const can_frame& raw, int flags) {
    if ((raw.can_id & CAN_ERR_FLAG) != 0) {
        return {kind_of_error(raw)};
    }
    if ((raw.can_id & CAN_RTR_FLAG) != 0) {
        return {CanMessage::Kind::other};
    }
    Frame frame;
    frame.key.extended = (raw.can_id & CAN_EFF_FLAG) != 0;
    frame.key.id = raw.can_id & (frame.key.extended ? CAN_EFF_MASK : CAN_SFF_MASK);
    frame.length = std::min<std::uint8_t>(raw.can_dlc, CAN_MAX_DLEN);
    std::copy_n(raw.data, frame.length, frame.data.begin());
    const bool own = (flags & MSG_CONFIRM) != 0;
    return {own ? CanMessage::Kind::confirmation : CanMessage::Kind::data, frame};
}

}  // namespace

int CanSocket::open(int interface_index) {
    FileDescriptor opened(::socket(PF_CAN, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, CAN_RAW));
    const auto set = [&](int option, const auto& value) {
        return ::setsockopt(opened.get(), SOL_CAN_RAW, option, &value, sizeof value) == 0;
    };
    sockaddr_can address{};
    address.can_family = AF_CAN;
    address.can_ifindex = interface_index;
    if (!opened || !set(CAN_RAW_ERR_FILTER, can_err_mask_t{CAN_ERR_MASK}) ||
        !set(CAN_RAW_RECV_OWN_MSGS, 1) ||
        ::bind(opened.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
        return errno;
    }
    socket_ = std::move(opened);
    known_drops_ = 0;
    return 0;
}

int CanSocket::write(const Frame& frame) const {
    can_frame raw{};
    raw.can_id = frame.key.id | (frame.key.extended ? CAN_EFF_FLAG : 0);
    raw.can_dlc = frame.length;
    std::ranges::copy(frame.data, raw.data);
    return ::write(socket_.get(), &raw, sizeof raw) < 0 ? errno : 0;
}

int CanSocket::read(Batch& batch, std::size_t& count) const {
    constexpr unsigned most = std::tuple_size_v<Batch>;
    std::array<can_frame, most> frames{};
    std::array<iovec, most> buffers{};
    std::array<mmsghdr, most> headers{};
    for (std::size_t index = 0; index < most; ++index) {
        buffers[index] = {&frames[index], sizeof(can_frame)};
        headers[index].msg_hdr.msg_iov = &buffers[index];
        headers[index].msg_hdr.msg_iovlen = 1;
    }
    const int received = ::recvmmsg(socket_.get(), headers.data(), most, 0, nullptr);
    count = static_cast<std::size_t>(std::max(received, 0));
    for (std::size_t index = 0; index < count; ++index) {
        batch[index] = to_message(frames[index], headers[index].msg_hdr.msg_flags);
    }
    return received < 0 && errno != EAGAIN ? errno : 0;
}

bool CanSocket::has_queued_frames() const {
    return memory_figure(SK_MEMINFO_WMEM_ALLOC) > 0;
}

bool CanSocket::take_overflow() {
    const std::uint32_t drops = memory_figure(SK_MEMINFO_DROPS);
    return drops != std::exchange(known_drops_, drops);
}

std::uint32_t CanSocket::memory_figure(std::size_t which) const {
    std::array<std::uint32_t, SK_MEMINFO_VARS> figures{};
    socklen_t size = sizeof figures;
    ::getsockopt(socket_.get(), SOL_SOCKET, SO_MEMINFO, figures.data(), &size);
    return figures[which];
}

}  // namespace bms
