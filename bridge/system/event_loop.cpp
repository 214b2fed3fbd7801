#include "bridge/system/event_loop.hpp"

#include <fcntl.h>
#include <sys/signalfd.h>
#include <sys/timerfd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <span>

#include "bridge/system/clock.hpp"
#include "dialects/model/error.hpp"
#include "dialects/model/format.hpp"

namespace bms {
namespace {

// Were one of them closed, a serial port could get its number, and with it the log.
void occupy_standard_descriptors() {
    for (int number = 0; number <= STDERR_FILENO; ++number) {
        if (::fcntl(number, F_GETFD) < 0) {
            ::open("/dev/null", O_RDWR);
        }
    }
}

bool add_to_epoll(const FileDescriptor& epoll, FileDescriptor& source) {
    epoll_event event{EPOLLIN, {.ptr = &source}};
    return ::epoll_ctl(epoll.get(), EPOLL_CTL_ADD, source.get(), &event) == 0;
}

}  // namespace

EventLoop::EventLoop() {
    occupy_standard_descriptors();
    sigset_t caught;
    ::sigemptyset(&caught);
    for (const int number : {SIGTERM, SIGINT, SIGHUP, SIGCHLD}) {
        ::sigaddset(&caught, number);
    }
    epoll_ = FileDescriptor(::epoll_create1(EPOLL_CLOEXEC));
    timer_ = FileDescriptor(::timerfd_create(CLOCK_BOOTTIME, TFD_NONBLOCK | TFD_CLOEXEC));
    signals_ = FileDescriptor(::signalfd(-1, &caught, SFD_NONBLOCK | SFD_CLOEXEC));
    if (!epoll_ || !timer_ || !signals_ || !add_to_epoll(epoll_, timer_) ||
        !add_to_epoll(epoll_, signals_)) {
        throw InputError(formatted("cannot set up the event loop: {}. Check `ulimit -n`.",
                                   std::strerror(errno)));
    }
    watchers_.reserve(ready_.size());
    ::sigprocmask(SIG_BLOCK, &caught, &previous_mask_);
    // Each would end or stop the process for a log line: a closed reader, a terminal that is in
    // the background, a file at its size limit.
    for (const int number : {SIGPIPE, SIGTTOU, SIGXFSZ}) {
        std::signal(number, SIG_IGN);
    }
}

EventLoop::~EventLoop() {
    read_signals();
    // A second SIGTERM must not cut an orderly exit short.
    if (!stop_requested_) {
        ::sigprocmask(SIG_SETMASK, &previous_mask_, nullptr);
    }
}

void EventLoop::wait(Time deadline) {
    // The kernel looks at the descriptors no earlier than this.
    Time examined_at = monotonic_now();
    if (examined_at >= wake_by_) {
        wake_by_ = examined_at + longest_sleep;
    }
    const bool sleeping = deadline > examined_at;
    if (sleeping) {
        arm_timer(std::min(deadline, wake_by_));
    }
    const int count = ::epoll_wait(epoll_.get(), ready_.data(), static_cast<int>(ready_.size()),
                                   sleeping ? -1 : 0);
    if (count < 0) {
        return;
    }
    ready_count_ = static_cast<std::size_t>(count);
    const std::span ready(ready_.data(), ready_count_);
    for (const epoll_event& event : ready) {
        void* const source = event.data.ptr;
        if (source == &timer_) {
            examined_at = std::max(examined_at, armed_for_);
            wake_by_ = examined_at + longest_sleep;
        } else if (source == &signals_) {
            read_signals();
        } else if (source != nullptr) {
            static_cast<Watcher*>(source)->on_ready(event.events);
        }
    }
    for (Watcher* watcher : watchers_) {
        const auto reported = [&](const epoll_event& event) { return event.data.ptr == watcher; };
        if (ready.size() < ready_.size() && std::ranges::none_of(ready, reported)) {
            watcher->idle_at_ = examined_at;
        }
    }
    ready_count_ = 0;
}

bool EventLoop::take_reload_request() {
    return std::exchange(reload_requested_, false);
}

bool EventLoop::watch(int descriptor, std::uint32_t events, Watcher& watcher) {
    const bool known = std::ranges::find(watchers_, &watcher) != watchers_.end();
    epoll_event event{events, {.ptr = &watcher}};
    if (::epoll_ctl(epoll_.get(), known ? EPOLL_CTL_MOD : EPOLL_CTL_ADD, descriptor, &event) != 0) {
        return false;
    }
    if (!known) {
        watchers_.push_back(&watcher);
    }
    return true;
}

void EventLoop::unwatch(int descriptor, Watcher& watcher) {
    if (std::erase(watchers_, &watcher) == 0) {
        return;
    }
    ::epoll_ctl(epoll_.get(), EPOLL_CTL_DEL, descriptor, nullptr);
    for (epoll_event& event : std::span(ready_.data(), ready_count_)) {
        if (event.data.ptr == &watcher) {
            event.data.ptr = nullptr;
        }
    }
}

// An expired timer is never read: the next deadline differs from it, and setting one clears it.
void EventLoop::arm_timer(Time deadline) {
    if (deadline == armed_for_) {
        return;
    }
    armed_for_ = deadline;
    itimerspec setting{};
    setting.it_value.tv_sec = static_cast<time_t>(deadline / 1s);
    setting.it_value.tv_nsec = static_cast<long>((deadline % 1s).count() * 1000);
    ::timerfd_settime(timer_.get(), TFD_TIMER_ABSTIME, &setting, nullptr);
}

void EventLoop::read_signals() {
    signalfd_siginfo signal{};
    while (::read(signals_.get(), &signal, sizeof signal) > 0) {
        stop_requested_ |= signal.ssi_signo == SIGTERM || signal.ssi_signo == SIGINT;
        reload_requested_ |= signal.ssi_signo == SIGHUP;
    }
}

}  // namespace bms
