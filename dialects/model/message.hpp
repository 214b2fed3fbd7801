#pragma once

#include <algorithm>
#include <span>

#include "dialects/model/frame.hpp"

namespace bms {

using Bytes = std::span<const std::uint8_t>;

// A key and any number of bytes, which it does not own. A CAN frame is one kind of message.
struct Message {
    Message(FrameKey message_key, Bytes message_bytes) : key(message_key), bytes(message_bytes) {}

    // Implicit, so that a frame goes wherever a message does.
    Message(const Frame& frame) : key(frame.key), bytes(frame.data.data(), frame.length) {}

    FrameKey key;
    Bytes bytes;
};

// Keeps the first eight bytes, which is all that a message of a CAN dialect has.
inline Frame to_frame(Message message) {
    Frame frame{message.key};
    frame.length = static_cast<std::uint8_t>(std::min(message.bytes.size(), frame.data.size()));
    std::copy_n(message.bytes.begin(), frame.length, frame.data.begin());
    return frame;
}

inline bool is_all_zero(Bytes bytes) {
    return std::ranges::all_of(bytes, [](std::uint8_t byte) { return byte == 0; });
}

}  // namespace bms
