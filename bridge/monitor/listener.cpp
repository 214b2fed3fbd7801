#include "bridge/monitor/listener.hpp"

#include <netdb.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>
#include <memory>

#include "dialects/model/error.hpp"
#include "dialects/model/format.hpp"

namespace bms::monitor {
namespace {

FileDescriptor bound_socket(const addrinfo& candidate) {
    FileDescriptor socket(
        ::socket(candidate.ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    // A restarted monitor must get its port back while old connections linger.
    const int on = 1;
    const bool listening =
        socket && ::setsockopt(socket.get(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
        ::bind(socket.get(), candidate.ai_addr, candidate.ai_addrlen) == 0 &&
        ::listen(socket.get(), 64) == 0;
    return listening ? std::move(socket) : FileDescriptor();
}

Listener described(FileDescriptor socket) {
    sockaddr_storage storage{};
    auto* bound = reinterpret_cast<sockaddr*>(&storage);
    socklen_t length = sizeof storage;
    std::array<char, 64> host_text{};
    std::array<char, 8> port{};
    if (::getsockname(socket.get(), bound, &length) != 0 ||
        ::getnameinfo(bound, length, host_text.data(), host_text.size(), port.data(), port.size(),
                      NI_NUMERICHOST | NI_NUMERICSERV) != 0) {
        throw InputError("cannot tell which address was taken: " + last_error());
    }
    std::string host = host_text.data();
    const bool loopback =
        host == "::1" || host.starts_with("127.") || host.starts_with("::ffff:127.");
    if (host == "0.0.0.0" || host == "::") {
        host = host == "::" ? "::1" : "127.0.0.1";
    }
    return {std::move(socket), loopback,
            formatted("http://{}:{}/", to_string(Address{host}), port.data())};
}

}  // namespace

Listener listen_on(const Address& address) {
    const addrinfo hints{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
    addrinfo* first = nullptr;
    const std::string port = std::to_string(address.port.value_or(0));
    if (const int error = ::getaddrinfo(address.host.c_str(), port.c_str(), &hints, &first)) {
        throw InputError(
            formatted("cannot listen on {}: {}. Give --listen an address of this machine",
                      to_string(address), ::gai_strerror(error)));
    }
    const std::unique_ptr<addrinfo, void (*)(addrinfo*)> candidates(first, ::freeaddrinfo);
    for (const addrinfo* candidate = first; candidate != nullptr; candidate = candidate->ai_next) {
        if (FileDescriptor socket = bound_socket(*candidate)) {
            return described(std::move(socket));
        }
        if (errno == EADDRINUSE) {
            break;
        }
    }
    const bool port_at_fault = errno == EADDRINUSE || errno == EACCES;
    const std::string cause = last_error();
    throw InputError(formatted("cannot listen on {}: {}. Give --listen {}", to_string(address),
                               cause,
                               port_at_fault ? "another port" : "an address of this machine"));
}

}  // namespace bms::monitor
