#include "bridge/system/status_client.hpp"

#include <poll.h>

#include <array>
#include <cerrno>
#include <cstring>

#include "bridge/system/clock.hpp"
#include "bridge/system/unix_address.hpp"
#include "dialects/model/error.hpp"
#include "dialects/model/format.hpp"
#include "dialects/model/text.hpp"

namespace bms {
namespace {

// Far beyond any bridge's message: only some other program's socket sends this much on one line.
constexpr std::size_t longest_status_line = 4'000'000;

}  // namespace

StatusClient::StatusClient(const std::string& path)
    : socket_(::socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)) {
    const auto address = UnixAddress::of_file(path);
    if (address && ::connect(socket_.get(), address->get(), address->size()) == 0) {
        return;
    }
    const int error = address ? errno : path.empty() ? ENOENT : ENAMETOOLONG;
    if (error == EAGAIN) {
        throw InputError(formatted("the bridge at {} does not answer. Check that it is not paused.",
                                   printable(path)));
    }
    throw InputError(
        formatted("cannot reach a bridge at {}: {}. Start `bms-bridge run`, or name its socket "
                  "with --socket.",
                  printable(path), std::strerror(error)));
}

std::optional<std::string> StatusClient::read_line(Duration timeout) {
    const Time deadline = monotonic_now() + std::min<Duration>(timeout, 24h);
    std::size_t end = received_.find('\n');
    while (end == std::string::npos) {
        pollfd input{socket_.get(), POLLIN, 0};
        if (!socket_ || ::poll(&input, 1, milliseconds_until(deadline)) == 0) {
            return std::nullopt;
        }
        std::array<char, 16384> bytes{};
        const ssize_t count = ::read(socket_.get(), bytes.data(), bytes.size());
        if (count > 0 && received_.size() < longest_status_line) {
            const std::size_t searched = received_.size();
            received_.append(bytes.data(), static_cast<std::size_t>(count));
            end = received_.find('\n', searched);
        } else if (count >= 0 || (errno != EAGAIN && errno != EINTR)) {
            socket_.close();
        }
    }
    std::string line = received_.substr(0, end);
    received_.erase(0, end + 1);
    return line;
}

}  // namespace bms
