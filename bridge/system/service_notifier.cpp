#include "bridge/system/service_notifier.hpp"

#include <array>
#include <charconv>
#include <cstdint>
#include <cstdlib>

#include "bridge/system/clock.hpp"

namespace bms {
namespace {

std::string_view environment_text(const char* variable) {
    const char* value = std::getenv(variable);
    return value == nullptr ? "" : value;
}

std::int64_t environment_number(const char* variable, std::int64_t otherwise) {
    const std::string_view text = environment_text(variable);
    std::from_chars(text.data(), text.data() + text.size(), otherwise);
    return otherwise;
}

}  // namespace

ServiceNotifier::ServiceNotifier() {
    const std::string_view name = environment_text("NOTIFY_SOCKET");
    const auto address =
        name.starts_with('@') ? UnixAddress::abstract(name.substr(1)) : UnixAddress::of_file(name);
    if (!address) {
        return;
    }
    manager_ = *address;
    socket_ = FileDescriptor(::socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    const Duration watchdog(environment_number("WATCHDOG_USEC", 0));
    if (watchdog > 0s && environment_number("WATCHDOG_PID", ::getpid()) == ::getpid()) {
        // A third leaves room for the event loop's sleep and for one lost message.
        feed_every_ = watchdog / 3;
        feed_at_ = Time{};
    }
}

void ServiceNotifier::ready() {
    ready_unsent_ = socket_ && !send("READY=1");
}

void ServiceNotifier::reloading() {
    std::array<char, 20> digits{};
    const auto written =
        std::to_chars(digits.data(), digits.data() + digits.size(), awake_time().count());
    send("RELOADING=1\nMONOTONIC_USEC=", {digits.data(), written.ptr});
}

void ServiceNotifier::stopping() {
    send("STOPPING=1");
}

void ServiceNotifier::status(std::string_view text) {
    // A second line would be read as another command.
    send("STATUS=", text.substr(0, text.find('\n')));
}

void ServiceNotifier::service(Time now) {
    if (ready_unsent_) {
        ready();
    }
    if (now >= feed_at_ && send("WATCHDOG=1")) {
        feed_at_ = now + feed_every_;
    }
}

bool ServiceNotifier::send(std::string_view head, std::string_view tail) {
    std::array<iovec, 2> parts{{{const_cast<char*>(head.data()), head.size()},
                                {const_cast<char*>(tail.data()), tail.size()}}};
    msghdr message{};
    message.msg_name = const_cast<sockaddr*>(manager_.get());
    message.msg_namelen = manager_.size();
    message.msg_iov = parts.data();
    message.msg_iovlen = parts.size();
    return socket_ && ::sendmsg(socket_.get(), &message, MSG_NOSIGNAL) >= 0;
}

}  // namespace bms
