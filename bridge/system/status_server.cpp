#include "bridge/system/status_server.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "bridge/system/files.hpp"
#include "bridge/system/unix_address.hpp"
#include "dialects/model/format.hpp"
#include "dialects/model/text.hpp"

namespace bms {
namespace {

// Edge-triggered, so that a reader who cannot be accepted (no descriptor is left) causes no spin.
constexpr std::uint32_t listener_events = EPOLLIN | EPOLLET;

// The kernel doubles it.
constexpr int reader_buffer_bytes = 200'000;

FileDescriptor open_stream_socket() {
    return FileDescriptor(::socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
}

// Removes a socket that a dead process left behind. Returns what else is in the way, or null.
const char* clear_socket_path(const std::string& path, const UnixAddress& address) {
    struct stat about {};
    if (::lstat(path.c_str(), &about) != 0) {
        return nullptr;
    }
    if (!S_ISSOCK(about.st_mode)) {
        return "something that is not a socket has that name";
    }
    const FileDescriptor probe = open_stream_socket();
    if (::connect(probe.get(), address.get(), address.size()) == 0 || errno == EAGAIN) {
        return "another program is listening there";
    }
    return errno == ECONNREFUSED && ::unlink(path.c_str()) == 0 ? nullptr : std::strerror(errno);
}

}  // namespace

StatusServer::StatusServer(EventLoop& loop, std::function<void()> greet)
    : loop_(loop), greet_(std::move(greet)) {
    for (Reader& reader : readers_) {
        reader.loop = &loop;
    }
}

StatusServer::~StatusServer() {
    stop_listening();
}

std::string StatusServer::listen(const std::string& path) {
    stop_listening();
    const auto failure = [&](std::string_view cause) {
        stop_listening();
        return formatted("cannot create the status socket {}: {}. Name another with --socket.",
                         printable(path), cause);
    };
    const auto address = UnixAddress::of_file(path);
    if (!address) {
        return failure(formatted("its path must have 1 to {} bytes", UnixAddress::longest_name));
    }
    if (const int error = make_directories(parent_directory(path))) {
        return failure(std::strerror(error));
    }
    if (const char* obstacle = clear_socket_path(path, *address)) {
        return failure(obstacle);
    }
    listener_ = open_stream_socket();
    // Anyone may read the status. A chmod() afterwards could be led elsewhere by a symbolic link.
    const mode_t usual_mask = ::umask(0111);
    const int bound = ::bind(listener_.get(), address->get(), address->size());
    ::umask(usual_mask);
    struct stat about {};
    if (bound != 0 || ::lstat(path.c_str(), &about) != 0) {
        return failure(std::strerror(errno));
    }
    path_ = path;
    inode_ = about.st_ino;
    if (::listen(listener_.get(), most_readers) != 0 ||
        !loop_.watch(listener_.get(), listener_events, *this)) {
        return failure(std::strerror(errno));
    }
    return {};
}

void StatusServer::stop_listening() {
    for (Reader& reader : readers_) {
        reader.disconnect();
    }
    // The name may have passed to another bridge since.
    struct stat about {};
    if (!path_.empty() && ::lstat(path_.c_str(), &about) == 0 && about.st_ino == inode_) {
        ::unlink(path_.c_str());
    }
    path_.clear();
    loop_.unwatch(listener_.get(), *this);
    listener_.close();
}

bool StatusServer::has_readers() const {
    return std::ranges::any_of(readers_, [](const Reader& reader) { return !!reader.socket; });
}

void StatusServer::publish(std::string_view line) {
    char newline = '\n';
    std::array<iovec, 2> parts{{{const_cast<char*>(line.data()), line.size()}, {&newline, 1}}};
    msghdr message{};
    message.msg_iov = parts.data();
    message.msg_iovlen = parts.size();
    for (Reader& reader : readers_) {
        if (!reader.socket || (newcomer_ != nullptr && newcomer_ != &reader)) {
            continue;
        }
        const ssize_t sent = ::sendmsg(reader.socket.get(), &message, MSG_DONTWAIT | MSG_NOSIGNAL);
        if (sent != static_cast<ssize_t>(line.size() + 1)) {
            reader.disconnect();
        }
    }
}

void StatusServer::on_ready(std::uint32_t /*events*/) {
    FileDescriptor socket(
        ::accept4(listener_.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
    if (!socket) {
        return;
    }
    // Reports the listener again if more readers wait: one greeting a round.
    loop_.watch(listener_.get(), listener_events, *this);
    for (Reader& reader : readers_) {
        // Watching for no event still reports a hang-up.
        if (!reader.socket && loop_.watch(socket.get(), 0, reader)) {
            ::setsockopt(socket.get(), SOL_SOCKET, SO_SNDBUF, &reader_buffer_bytes,
                         sizeof reader_buffer_bytes);
            reader.socket = std::move(socket);
            newcomer_ = &reader;
            greet_();
            newcomer_ = nullptr;
            return;
        }
    }
}

void StatusServer::Reader::on_ready(std::uint32_t /*events*/) {
    disconnect();
}

void StatusServer::Reader::disconnect() {
    loop->unwatch(socket.get(), *this);
    socket.close();
}

}  // namespace bms
