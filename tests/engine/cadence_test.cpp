#include "tests/rig/rig.hpp"

namespace bms::test {
namespace {

using Times = std::vector<std::int64_t>;

Texts battery_side(const Rig& rig, Time from = {}) {
    Texts frames;
    for (const Sent& sent : rig.battery_frames) {
        if (sent.at >= from) {
            frames.push_back(to_string(sent.frame));
        }
    }
    return frames;
}

Settings really_polled() {
    Settings settings = settings_for("pylontech", "pylon-hv");
    settings.inverter.assume_polls = false;
    return settings;
}

constexpr const char* data_poll = "00004200#00000000000000E8";

}  // namespace

TEST_CASE("sets keep to the second whatever the battery's rate, 10 ms between frames") {
    Rig rig("pylontech", "pylontech");
    const Duration battery_period = GENERATE(130ms, 2700ms);
    while (rig.now() < 1000s) {
        rig.hear(pylontech_cycle());
        rig.wait(battery_period);
    }
    for (std::size_t index = 0; index < 999 * 6; ++index) {
        REQUIRE(rig.inverter_frames.at(index).at == 1s + index / 6 * 1s + index % 6 * 10ms);
    }
}

TEST_CASE("a stall brings no burst, and what queued up in it is not fresh") {
    Rig rig("pylontech", "pylontech");
    rig.repeat(pylontech_cycle(), 2);
    rig.wait(15ms);
    const std::size_t before = rig.inverter_frames.size();
    const Time resumed = GENERATE(12'300ms, 100'300ms);
    for (const std::string& frame : pylontech_cycle()) {
        rig.engine().from_battery(0, *parse_frame(frame), rig.now(), resumed);
    }
    for (Time now = resumed; now < resumed + 600ms; now += 5ms) {
        rig.engine().advance(now);
    }
    CHECK(rig.inverter_frames.size() == before + 6);
    CHECK(to_string(rig.inverter_frames.at(before).frame) == "351#140200000000C201");
}

TEST_CASE("the rest of a set is dropped after a stall") {
    Rig rig("pylontech", "pylontech");
    rig.repeat(pylontech_cycle(), 1);
    rig.wait(15ms);
    rig.engine().advance(1700ms);
    CHECK(rig.inverter_frames.size() == 2);
}

TEST_CASE("no frame with the older values follows bad news") {
    Rig rig("pylontech", "pylontech");
    rig.repeat(pylontech_cycle(), 2);
    rig.wait(25ms);
    const std::size_t before = rig.inverter_frames.size();
    rig.hear({"359#0200000002504E"});
    rig.wait(500ms);
    REQUIRE(rig.inverter_frames.size() == before + 6);
    CHECK(to_string(rig.inverter_frames[before].frame) == "351#14020000E803C201");
    CHECK(rig.last("35C") == "4000");
    CHECK((rig.withdrawals == 1 && rig.incidents == 1));
}

TEST_CASE("extra sets are 200 ms apart, and a protection that is over by then still goes out") {
    Rig rig("pylontech", "pylontech");
    rig.repeat(pylontech_cycle(), 1);
    rig.wait(300ms);
    rig.hear({"359#0200000002504E"});
    rig.wait(80ms);
    rig.hear({"359#0400000002504E", "359#0000000002504E"});
    rig.wait(500ms);
    CHECK(rig.set_times() == Times{1000, 1300, 1500});
    CHECK(rig.last("359") == "0400000002504E");
    rig.wait(500ms);
    CHECK(rig.last("359") == "0000000002504E");
    CHECK(rig.last("351") == "1402E803E803C201");
}

TEST_CASE("the first frame of a stop has the latest limits, and goes out once") {
    Rig rig("pylontech", "pylontech");
    rig.repeat(with(pylontech_cycle(), "351#140240010802C201"), 1);
    rig.wait(300ms);
    const auto [alarms, limits] =
        GENERATE(table<std::string, std::string>({{"0200", "14020000F401C201"},
                                                  {"0400", "14022C010000C201"},
                                                  {"0600", "140200000000C201"},
                                                  {"2200", "140200000000C201"}}));
    rig.hear({"351#14022C01F401C201", "359#00", "359#" + alarms + "000002504E"});
    rig.wait(100ms);
    REQUIRE(rig.inverter_frames.size() == 12);
    CHECK(to_string(rig.inverter_frames[6].frame) == "351#" + limits);
    CHECK(rig.inverter_frames[7].at == 1310ms);
}

TEST_CASE("good news waits for the regular set") {
    Rig rig("pylontech", "pylontech");
    rig.repeat(with(pylontech_cycle(), "35C#0000"), 1);
    rig.wait(500ms);
    rig.repeat(pylontech_cycle(), 1);
    CHECK(rig.set_times() == Times{1000, 2000});
}

TEST_CASE("each change of state is logged once, with its reason") {
    Rig rig("pylontech", "pylontech");
    rig.repeat(pylontech_cycle(), 3);
    rig.repeat(with(pylontech_cycle(), "359#0800000002504E"), 3);
    rig.wait(60s);
    CHECK(rig.times_said("bridging: charging is allowed, discharging is allowed") == 1);
    CHECK(
        rig.times_said(
            "stopped: charging is stopped, discharging is stopped; protection: over_temperature") ==
        1);
    CHECK(rig.times_said("stopped: the battery's data is stale: missing 0x351, 0x355") == 1);
    CHECK(rig.times_said("silent: ") == 1);
    CHECK(rig.engine().reporter().stop_count() == 1);
}

TEST_CASE("the inverter's heartbeat is reported, and never starts a set") {
    Rig rig("pylontech", "deye");
    rig.repeat(pylontech_cycle(), 1);
    rig.wait(500ms);
    rig.hear_inverter("305#1E2D0C140C1A0000");
    rig.repeat(pylontech_cycle(), 9);
    CHECK(rig.engine().inverter().present());
    rig.repeat(pylontech_cycle(), 4);
    CHECK(
        (rig.times_said("heartbeat is present") == 1 && rig.times_said("heartbeat is lost") == 1));
    CHECK(rig.set_times().size() == 14);
}

TEST_CASE("on a shared bus the heartbeat is left to the inverter") {
    Settings settings = settings_for("samsung-sdi", "pylontech");
    settings.inverter.shared_bus = 0;
    settings.inverter.dialect = dialect(GENERATE("pylontech", "luxpower"));
    Rig rig(settings);
    rig.repeat(samsung_cycle(), 3);
    CHECK(rig.battery_frames.empty());
    CHECK(rig.set_times().size() == 2);
}

TEST_CASE("another sender of the target's IDs is reported once") {
    Rig rig("samsung-sdi", "pylontech");
    for (const char* frame : {"351#1402E803E803C201", "355#50006400", "307#1234567856494300"}) {
        rig.hear_inverter(frame);
    }
    CHECK(rig.engine().inverter().rival_frames() == 2);
    CHECK(rig.times_said("another sender") == 1);
}

TEST_CASE(
    "Luxpower's shutdown request gives stops while it stands, and reaches a Luxpower battery") {
    Rig rig("luxpower", "luxpower");
    rig.repeat(pylontech_cycle(), 2);
    rig.wait(500ms);
    rig.hear_inverter("300#0100000000000000");
    CHECK(rig.last("351") == "140200000000C201");
    rig.repeat(pylontech_cycle(), 1);
    CHECK(rig.last("359").starts_with("00000000"));
    CHECK(battery_side(rig, 2500ms) ==
          Texts{"300#0100000000000000", "305#0000000000000000", "300#0100000000000000"});
    if (GENERATE(true, false)) {
        rig.hear_inverter("300#0000000000000000");
    } else {
        rig.repeat(pylontech_cycle(), 9);
        CHECK(rig.last("351") == "140200000000C201");
    }
    rig.repeat(pylontech_cycle(), 1);
    CHECK(rig.last("351") == "1402E803E803C201");
    CHECK(std::ranges::count(battery_side(rig), "300#0000000000000000") == 1);
}

TEST_CASE("a Daly is polled at its address, and never with an ID that changes it") {
    Settings settings = settings_for("daly-can", "deye");
    settings.batteries[0].address = 2;
    Rig rig(settings);
    rig.wait(1s);
    CHECK(battery_side(rig) == Texts{"18900240#0000000000000000", "18910240#0000000000000000",
                                     "18920240#0000000000000000", "18930240#0000000000000000",
                                     "18940240#0000000000000000", "18950240#0000000000000000",
                                     "18980240#0000000000000000", "18500240#0000000000000000"});
    const Texts answers{"18904002#0214000075AB02EE", "18934002#0201019500025800",
                        "18984002#0000000000000000"};
    rig.repeat(answers, 5);
    rig.repeat(with(answers, "18504002#000445C000000C80"), 20);
    CHECK(std::ranges::count(battery_side(rig), "18500240#0000000000000000") == 2);
    CHECK(rig.last("356").starts_with("C8147B00"));
}

TEST_CASE("a polled battery that does not answer may be at another address") {
    Rig rig("daly-can", "deye");
    rig.wait(6s);
    CHECK(rig.times_said("polled at address 1 (--from-address") == 1);
}

TEST_CASE("an inverter that polls is answered at once, and told nothing unasked") {
    Rig rig(really_polled());
    rig.hear_inverter(data_poll);
    rig.repeat(pylontech_cycle(), 3);
    CHECK(rig.inverter_frames.empty());
    rig.hear_inverter("00004200#0200000000000000");
    rig.hear_inverter(data_poll);
    CHECK(rig.inverter_frames.size() == 1);
    rig.wait(500ms);
    CHECK(rig.inverter_frames.size() == 4 + 9);
    CHECK(rig.last("00004220") == "1402C20118794871");

    SECTION("but for bad news") {
        rig.hear({"359#0200000002504E"});
        CHECK(rig.last("00004220") == "1402C20130754871");
    }
    SECTION("nor bad news, once it has gone") {
        rig.repeat(pylontech_cycle(), 12);
        rig.wait(60s);
        rig.hear_inverter(data_poll);
        CHECK((rig.inverter_frames.size() == 13 && rig.state() == State::silent));
    }
    SECTION("a flood of polls builds no backlog") {
        for (int poll = 0; poll < 1000; ++poll) {
            rig.hear_inverter(data_poll);
        }
        rig.wait(3s);
        CHECK(rig.inverter_frames.size() < 13 + 40);
    }
}

TEST_CASE("Schneider gets its limits twice a second, and its identity every ten") {
    Rig rig("pylontech", "schneider");
    rig.repeat(pylontech_cycle(), 21);
    const auto count = [&](std::uint32_t id) {
        return std::ranges::count(rig.inverter_frames, id,
                                  [](const Sent& sent) { return sent.frame.key.id; });
    };
    CHECK((count(0x322) == 40 && count(0x326) == 10 && count(0x333) == 2));
}

TEST_CASE("a bridge that was not sending leaves without a word") {
    Rig rig("pylontech", "pylontech");
    rig.hear(pylontech_cycle());
    std::string reason;
    rig.engine().reporter().append_reason(reason, rig.now());
    CHECK_THAT(reason, has_text("the first set follows"));
    rig.engine().leave(rig.now());
    rig.engine().leave(rig.now());
    rig.hear_inverter("305#00");
    rig.wait(5s);
    CHECK((rig.engine().has_left() && rig.inverter_frames.empty()));
}

TEST_CASE("new settings miss no cycle") {
    Settings settings = settings_for("pylontech", "pylontech");
    Rig rig(settings);
    rig.repeat(pylontech_cycle(), 2);
    rig.wait(25ms);
    SECTION("with a new limit") {
        settings.limits.max_charge_current = 30_A;
        rig.engine().reconfigure(settings, rig.now());
        rig.wait(1500ms);
        // Rule 10: the lower limit starts a set at once.
        CHECK(rig.set_times() == Times{1000, 2000, 2025, 3000});
        CHECK(rig.last("351") == "14022C01E803C201");
    }
    SECTION("when they are refused") {
        CHECK_THROWS(rig.engine().reconfigure(settings_for("pylon-hv", "deye"), rig.now()));
        rig.wait(1500ms);
        CHECK(rig.inverter_frames.size() == 18);
    }
    SECTION("with another battery, which is a stop until it is heard") {
        rig.engine().reconfigure(settings_for("samsung-sdi", "deye"), rig.now());
        CHECK(rig.last("351") == "140200000000C201");
        // Rule 14: like a fresh bridge, it waits a second for the rest of the cycle.
        rig.repeat(samsung_cycle(), 1);
        CHECK(rig.last("351") == "450200000000C001");
        CHECK(rig.times_said("the new battery is heard") == 1);
        rig.repeat(samsung_cycle(), 1);
        CHECK(rig.last("351") == "4502AC03AC03C001");
        CHECK(rig.set_times() == Times{1000, 2000, 2025, 3000, 4000});
    }
}

TEST_CASE("a new target that cannot take the battery's voltage is told nothing") {
    Rig rig("luxpower-hv", "luxpower-hv");
    const Texts cycle{"351#A00FE803E803B80B", "355#50006400", "356#AC0D0000C800", "359#00000000"};
    rig.repeat(cycle, 2);
    rig.engine().reconfigure(settings_for("luxpower-hv", "deye"), rig.now());
    rig.repeat(cycle, 3);
    CHECK((rig.inverter_frames.size() == 6 && rig.state() == State::silent));
}

}  // namespace bms::test
