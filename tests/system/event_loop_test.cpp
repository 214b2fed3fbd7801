#include "bridge/system/event_loop.hpp"

#include <functional>

#include "bridge/system/arrival_clock.hpp"
#include "tests/support/catch.hpp"
#include "tests/system/support.hpp"

namespace bms::test {
namespace {

// Never reads, so it stays ready once written to, like a saturated bus.
struct PipeWatcher final : Watcher {
    explicit PipeWatcher(EventLoop& loop) { loop.watch(pipe.reader.get(), EPOLLIN, *this); }
    void on_ready(std::uint32_t /*events*/) override {
        ++calls;
        action();
    }
    using Watcher::idle_at;

    Channel pipe = make_pipe();
    int calls = 0;
    std::function<void()> action = [] {};
};

}  // namespace

TEST_CASE("the loop sleeps until a deadline and does not spin afterwards") {
    EventLoop loop;
    for (const Duration delay : {20ms, 30ms}) {
        const Time deadline = monotonic_now() + delay;
        loop.wait(deadline);
        CHECK(monotonic_now() >= deadline);
    }
    const Time start = monotonic_now();
    loop.wait(never);
    CHECK(monotonic_now() - start >= EventLoop::longest_sleep / 2);
}

TEST_CASE("a descriptor that is always ready starves no other") {
    EventLoop loop;
    PipeWatcher flooded(loop);
    PipeWatcher other(loop);
    REQUIRE(write_text(flooded.pipe.writer, "x"));
    loop.wait(never);
    REQUIRE(write_text(other.pipe.writer, "x"));
    loop.wait(Time{});
    CHECK(flooded.calls == 2);
    CHECK(other.calls == 1);
}

TEST_CASE("a watcher that another removes is not called in that round") {
    EventLoop loop;
    PipeWatcher first(loop);
    PipeWatcher second(loop);
    first.action = [&] { loop.unwatch(second.pipe.reader.get(), second); };
    second.action = [&] { loop.unwatch(first.pipe.reader.get(), first); };
    REQUIRE(write_text(first.pipe.writer, "x"));
    REQUIRE(write_text(second.pipe.writer, "x"));
    loop.wait(never);
    CHECK(first.calls + second.calls == 1);
}

TEST_CASE("only a descriptor with nothing to report counts as idle") {
    EventLoop loop;
    PipeWatcher watcher(loop);
    const Time deadline = monotonic_now() + 10ms;
    loop.wait(deadline);
    const Time idle_at = watcher.idle_at();
    CHECK(idle_at >= deadline);
    REQUIRE(write_text(watcher.pipe.writer, "x"));
    loop.wait(never);
    CHECK(watcher.idle_at() == idle_at);
}

TEST_CASE("signals become requests") {
    sigset_t usual_mask;
    ::sigprocmask(SIG_SETMASK, nullptr, &usual_mask);
    {
        EventLoop loop;
        ::raise(SIGHUP);
        loop.wait(never);
        CHECK(loop.take_reload_request());
        CHECK_FALSE(loop.take_reload_request());
        CHECK_FALSE(loop.stop_requested());
        ::raise(GENERATE(SIGTERM, SIGINT));
        loop.wait(never);
        CHECK(loop.stop_requested());
    }
    ::sigprocmask(SIG_SETMASK, &usual_mask, nullptr);
}

TEST_CASE("data is stamped with the present while the process runs") {
    ArrivalClock clock(100s);
    CHECK(clock.stamp(100s + 500ms, 0s) == 100s + 500ms);
    // A quiet bus is no pause: the loop saw the descriptor idle a moment ago.
    CHECK(clock.stamp(160s, 160s - 300ms) == 160s);
}

TEST_CASE("all that queued up during a pause is stamped with the time before it") {
    ArrivalClock clock(100s);
    CHECK(clock.stamp(110s, 101s) == 101s);
    CHECK(clock.stamp(110s + 1ms, 101s) == 101s);

    SECTION("also what an adapter delivers just after the queue ran empty") {
        CHECK(clock.stamp(110s + 20ms, 110s + 2ms) == 101s);
    }
    SECTION("also after a second pause in the middle of the backlog") {
        CHECK(clock.stamp(120s, 101s) == 101s);
        CHECK(clock.stamp(120s + 1ms, 101s) == 101s);
    }
    SECTION("until the descriptor has been seen empty") {
        CHECK(clock.stamp(110s + 300ms, 110s + 200ms) == 110s + 300ms);
    }
    SECTION("but not for ever on a descriptor that is flooded") {
        for (Time now = 110s + 2ms; now < 113s; now += 100ms) {
            clock.stamp(now, 101s);
        }
        CHECK(clock.stamp(113s, 101s) == 113s);
    }
}

}  // namespace bms::test
