#pragma once

#include <sys/types.h>

#include <array>
#include <functional>
#include <string>
#include <string_view>

#include "bridge/system/event_loop.hpp"

namespace bms {

inline constexpr std::string_view default_status_socket = "/run/bms-bridge/status.sock";

// Publishes lines on a Unix stream socket. It never reads and never waits: a reader whose socket
// buffer (about 400 kB) cannot take a line is disconnected.
class StatusServer final : private Watcher {
public:
    static constexpr std::size_t most_readers = 16;

    // `greet` is called, from EventLoop::wait(), for each new reader. What it passes to publish()
    // goes to that reader alone.
    StatusServer(EventLoop& loop, std::function<void()> greet);

    // Removes the socket.
    ~StatusServer() override;

    // Creates the socket, and its folder if need be. Returns "", or a sentence with the cause and
    // the remedy; the server then has no readers and is harmless. A second call moves the socket.
    std::string listen(const std::string& path);

    bool has_readers() const;

    // `line` has no newline.
    void publish(std::string_view line);

private:
    struct Reader final : Watcher {
        void on_ready(std::uint32_t events) override;
        void disconnect();

        EventLoop* loop = nullptr;
        FileDescriptor socket;
    };

    void on_ready(std::uint32_t events) override;
    void stop_listening();

    EventLoop& loop_;
    std::function<void()> greet_;
    FileDescriptor listener_;
    std::string path_;
    ino_t inode_ = 0;
    std::array<Reader, most_readers> readers_;
    Reader* newcomer_ = nullptr;
};

}  // namespace bms
