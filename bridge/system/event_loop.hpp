#pragma once

#include <sys/epoll.h>

#include <array>
#include <csignal>
#include <cstdint>
#include <vector>

#include "bridge/system/file_descriptor.hpp"
#include "dialects/model/time.hpp"

namespace bms {

// Waits for one descriptor. It does a bounded amount of work in each call and is called again in
// the next round if more is left, so that a flood on one descriptor starves nothing else.
class Watcher {
public:
    Watcher() = default;
    Watcher(const Watcher&) = delete;
    Watcher& operator=(const Watcher&) = delete;
    virtual ~Watcher() = default;

    // `events` are epoll's.
    virtual void on_ready(std::uint32_t events) = 0;

protected:
    // The latest time at which the descriptor is known to have had nothing to report.
    Time idle_at() const { return idle_at_; }

private:
    friend class EventLoop;
    Time idle_at_{};
};

// The one place where the program sleeps. Create it before anything that opens a descriptor, and
// destroy it after everything that was given it:
//
//     while (!loop.stop_requested()) {
//         loop.wait(std::min(engine.next_deadline(), link->next_deadline()));
//         link->service(monotonic_now());
//         ...
//     }
//
// While it exists, SIGTERM, SIGINT and SIGHUP only set the flags below.
class EventLoop {
public:
    // wait() returns at least this often, which is how a pause is told from a sleep.
    static constexpr Duration longest_sleep = 350ms;

    // Throws InputError if the system refuses the descriptors.
    EventLoop();
    EventLoop(const EventLoop&) = delete;
    EventLoop& operator=(const EventLoop&) = delete;
    ~EventLoop();

    // Sleeps until `deadline` (on monotonic_now(); `never` is allowed), a signal, the end of a
    // BackgroundJob or a ready descriptor, calls each ready watcher once, and returns. It may
    // return early with nothing done.
    void wait(Time deadline);

    // SIGTERM or SIGINT has arrived. Stays true.
    bool stop_requested() const { return stop_requested_; }

    // Whether SIGHUP has arrived since the last call.
    bool take_reload_request();

    // Starts watching, or changes the events. False, with errno set, if it cannot be watched.
    bool watch(int descriptor, std::uint32_t events, Watcher& watcher);

    // Call before closing the descriptor. Safe inside any on_ready(), and when not watching.
    void unwatch(int descriptor, Watcher& watcher);

private:
    void arm_timer(Time deadline);
    void read_signals();

    FileDescriptor epoll_;
    FileDescriptor timer_;
    FileDescriptor signals_;
    sigset_t previous_mask_{};
    std::vector<Watcher*> watchers_;
    std::array<epoll_event, 64> ready_{};
    std::size_t ready_count_ = 0;
    Time armed_for_ = never;
    Time wake_by_{};
    bool stop_requested_ = false;
    bool reload_requested_ = false;
};

}  // namespace bms
