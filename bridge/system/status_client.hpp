#pragma once

#include <optional>
#include <string>

#include "bridge/system/file_descriptor.hpp"
#include "dialects/model/time.hpp"

namespace bms {

// Reads a StatusServer's lines. It blocks, so it is not for the bridge itself.
class StatusClient {
public:
    // Throws InputError, with the cause and the remedy, if no bridge listens there.
    explicit StatusClient(const std::string& path);

    // The next whole line, without its newline. Nothing after `timeout`, or once closed().
    std::optional<std::string> read_line(Duration timeout);

    // The bridge has gone or has disconnected this reader.
    bool closed() const { return !socket_; }

private:
    FileDescriptor socket_;
    std::string received_;
};

}  // namespace bms
