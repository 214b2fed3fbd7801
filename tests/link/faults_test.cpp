#include <vector>

#include "bridge/link/link_health.hpp"
#include "bridge/link/transmit_guard.hpp"
#include "tests/support/catch.hpp"

namespace bms::test {
namespace {

const Frame limits{{0x351}, 8, {0x45, 0x02, 0xAC, 0x03, 0xAC, 0x03, 0xC0, 0x01}};
const Frame stop_limits{{0x351}, 8, {0x45, 0x02, 0x00, 0x00, 0x00, 0x00, 0xC0, 0x01}};
const Frame enable_flags{{0x35C}, 2, {0xC0}};

// A guard whose set went unacknowledged, and that has let in a probe at 1 s.
TransmitGuard probing_guard() {
    TransmitGuard guard;
    guard.written(limits, 0ms);
    guard.written(enable_flags, 10ms);
    REQUIRE_FALSE(guard.take_flush_request(300ms));
    REQUIRE(guard.take_flush_request(350ms));
    REQUIRE(guard.admits(limits, 1s));
    guard.written(limits, 1s);
    return guard;
}

struct HealthFixture {
    std::vector<std::string> messages;
    LinkHealth health{"can1", [this](std::string_view text, bool) { messages.emplace_back(text); }};
};

}  // namespace

TEST_CASE("confirmed frames are never flushed") {
    TransmitGuard guard;
    guard.written(limits, 0ms);
    guard.written(enable_flags, 10ms);
    guard.withdraw();
    SECTION("though the process was paused before it read the confirmations") {
        CHECK_FALSE(guard.take_flush_request(10s));
        guard.confirmed(limits, 10s);
    }
    SECTION("though one confirmation was lost") {
        CHECK_FALSE(guard.take_flush_request(20ms));
    }
    guard.confirmed(enable_flags, 10s);
    CHECK(guard.next_deadline() == never);
    CHECK_FALSE(guard.congested());
}

TEST_CASE("a queue that moves too slowly is flushed") {
    TransmitGuard guard;
    for (const Frame& frame : {limits, limits, limits, enable_flags}) {
        guard.written(frame, 0ms);
    }
    guard.confirmed(limits, 200ms);
    guard.confirmed(limits, 400ms);
    guard.take_flush_request(500ms);
    CHECK(guard.take_flush_request(550ms));
}

TEST_CASE("while the peer is off, one frame waits, and only as long as it is true") {
    TransmitGuard guard = probing_guard();
    CHECK_FALSE(guard.admits(enable_flags, 1s));

    SECTION("the same bytes keep it there, for up to half a minute") {
        Time now = 2s;
        for (; !guard.take_flush_request(now); now += 1s) {
            REQUIRE(guard.admits(limits, now));
        }
        CHECK(now == 31s);
    }
    SECTION("other bytes flush it") {
        CHECK_FALSE(guard.admits(stop_limits, 1100ms));
        CHECK(guard.take_flush_request(1100ms));
        CHECK(guard.admits(stop_limits, 2s));
    }
    SECTION("a restriction flushes it") {
        guard.withdraw();
        CHECK(guard.take_flush_request(1100ms));
    }
    SECTION("the sender's silence flushes it") {
        CHECK_FALSE(guard.take_flush_request(2400ms));
        CHECK(guard.take_flush_request(2500ms));
    }
    SECTION("its copies do not pile up in a roomy controller") {
        guard.written(limits, 2s);
        guard.written(limits, 3s);
        CHECK_FALSE(guard.admits(limits, 4s));
        CHECK(guard.take_flush_request(4s));
    }
    SECTION("its confirmation ends the congestion") {
        guard.confirmed(limits, 1200ms);
        CHECK(guard.admits(enable_flags, 2s));
        CHECK(guard.next_deadline() == never);
    }
}

TEST_CASE("a full queue is tried with every frame") {
    TransmitGuard guard;
    guard.refused(0s);
    CHECK(guard.congested());
    CHECK(guard.admits(limits, 1s));
    CHECK(guard.admits(enable_flags, 1s));
    CHECK_FALSE(guard.take_flush_request(5s));
}

TEST_CASE_METHOD(HealthFixture, "a fault and its end are each reported once") {
    health.recover(0s);
    for (Time now = 1s; now < 10s; now += 400ms) {
        health.fail(LinkState::absent, "gone");
        health.announce(now);
    }
    health.recover(10s);
    CHECK(health.status().up());
    CHECK(health.status().reconnects == 1);
    health.announce(health.next_deadline());
    CHECK(messages == std::vector<std::string>{"can1: gone", "can1: the link is up"});
    CHECK(health.next_deadline() == never);
}

TEST_CASE_METHOD(HealthFixture, "a link that flaps for an hour does not flood the log") {
    const Duration period = GENERATE(1s, 3s, 20s);
    for (Time now = 0s; now < 1h; now += 500ms) {
        if (now % period == 0s) {
            health.fail(LinkState::bus_off, "bus-off");
        } else {
            health.recover(now);
        }
        health.count_errors(1, now, "errors");
        health.announce(now);
    }
    CHECK(messages.size() <= 12);
    CHECK(health.status().errors == 7200);
}

TEST_CASE_METHOD(HealthFixture, "a better diagnosis replaces one that was held back") {
    health.fail(LinkState::down, "down");
    health.postpone_message(1s);
    health.announce(0s);
    health.fail(LinkState::absent, "unplugged");
    health.announce(1s);
    CHECK(messages == std::vector<std::string>{"can1: unplugged"});
}

}  // namespace bms::test
