// Rules 1, 6, 10 and 12: when a decision goes out, and that bad news arrives.
#include "tests/rig/rig.hpp"

namespace bms::test {
namespace {

using SetTimes = std::vector<std::int64_t>;

constexpr const char* operating_poll = "00004200#0000000000000000";

void trip_briefly(Rig& rig) {
    rig.hear({"359#0200000002504E", "359#0000000002504E"});
}

Settings polled_by(const std::string& extra_keys) {
    Settings settings = settings_for("pylontech", "pylon-hv");
    settings.inverter.dialect = parse_mapping(
        "format = 1\nname = 'pylon-hv'\nextends = 'pylon-hv'\n" + extra_keys, "hv.toml");
    settings.inverter.assume_polls = false;
    return settings;
}

Texts to_battery(const Rig& rig, const std::string& start) {
    Texts frames;
    for (const Sent& sent : rig.battery_frames) {
        if (to_string(sent.frame).starts_with(start)) {
            frames.push_back(to_string(sent.frame));
        }
    }
    return frames;
}

}  // namespace

TEST_CASE("rule 1: the first set waits for a battery cycle that is longer than a second") {
    Settings settings = settings_for("pylontech", "pylontech");
    settings.batteries[0].dialect =
        parse_mapping("format = 1\nextends = 'pylontech'\ncycle = 2.5\n", "slow.toml");
    Rig rig(settings);
    rig.repeat(pylontech_cycle(), 4);
    CHECK(rig.set_times() == SetTimes{2500, 3500});
}

TEST_CASE("rule 1: data that goes stale before the first set is never sent") {
    Settings settings = settings_for("pylontech", "pylontech");
    settings.stale_after = 500ms;
    Rig rig(settings);
    rig.repeat(pylontech_cycle(), 5);
    CHECK((rig.inverter_frames.empty() && rig.state() == State::waiting));
}

TEST_CASE("rule 8: silence comes on time, and only after a stop") {
    Rig rig("pylontech", "pylontech");
    rig.repeat(pylontech_cycle(), 2);
    rig.wait(300ms);
    rig.hear(pylontech_cycle());
    rig.wait_until(32'300ms);
    CHECK(rig.state() == State::stopped);
    rig.wait(1us);
    CHECK((rig.state() == State::silent && !rig.engine().sent()));
}

TEST_CASE("rule 8: a battery whose voltage the inverter cannot take is a stop, and then silence") {
    Rig rig("luxpower-hv", "pylontech");
    const Texts low{"351#9402E803E803F401", "355#50006400", "356#80020000C800", "359#00000000"};
    rig.repeat(low, 2);
    rig.repeat(with(low, GENERATE("351#BD02E803E803F401", "356#BD020000C800")), 29);
    CHECK(rig.last("351") == "940200000000F401");
    rig.repeat(with(with(low, "351#BD02E803E803F401"), "356#BD020000C800"), 2);
    CHECK(rig.state() == State::silent);
    rig.repeat(with(with(low, "351#BC02E803E803F401"), "356#BC020000C800"), 2);
    CHECK(rig.last("351") == "BC02E803E803F401");
}

TEST_CASE("rule 10: a limit that falls by a tenth starts a set, and a smaller fall does not") {
    const auto [limits, at_once] = GENERATE(table<std::string, bool>({
        {"3002E803E8039001", false},
        {"30028403E8039001", true},
        {"30028503E8039001", false},
        {"3002E80384039001", true},
        {"3002E80385039001", false},
        {"F801E803E8039001", true},
        {"F901E803E8039001", false},
        {"3002E803E803B801", true},
        {"3002E803E803B701", false},
    }));
    Rig rig("pylontech", "pylontech");
    rig.repeat(with(pylontech_cycle(), "351#3002E803E8039001"), 1);
    rig.wait(400ms);
    rig.hear({"351#" + limits});
    CHECK(rig.set_times() == (at_once ? SetTimes{1000, 1400} : SetTimes{1000}));
}

TEST_CASE("rule 10: a first discharge voltage, and limits that stay at 0, are no news") {
    Rig rig("pylontech", "pylontech");
    rig.repeat(with(pylontech_cycle(), "351#140200000000"), 1);
    rig.wait(400ms);
    rig.hear({"351#140200000000C201"});
    CHECK(rig.set_times() == SetTimes{1000});
}

TEST_CASE("rule 10: a fall is bad news whatever lowered the limit") {
    Settings settings = settings_for("luxpower", "pylontech");
    settings.charge = charge_preset(Chemistry::lfp);
    settings.soc.window = {10_pct, 90_pct};
    settings.limits.min_discharge_voltage = 52_V;
    Rig rig(settings);
    rig.repeat(
        {"351#3802E803E803C201", "355#50006400E40CE40C", "356#A0140000C800C800", "359#00000000"},
        1);
    rig.wait(400ms);
    rig.hear({GENERATE("355#50006400DE0DE40C", "355#5A006400E40CE40C", "356#A0140000C8003200",
                       "356#50140000C800C800")});
    CHECK(rig.set_times() == SetTimes{1000, 1400});
}

TEST_CASE("rule 10: a stop is bad news even where current_floor or a warning hides it") {
    Settings settings = settings_for("victron", "sma");
    settings.inverter.current_floor = settings.inverter.one_way_as_warning = true;
    const auto [before, news] = GENERATE(table<std::string, std::string>({
        {"351#140201000100C201", "351#140200000100C201"},
        {"351#140201000100C201", "351#140201000000C201"},
        {"351#140200000100C201", "35A#A6AAAA02AAAAAA02"},
    }));
    Rig rig(settings);
    rig.repeat({before, "355#50006400", "356#88130000C800", "35A#00000000"}, 1);
    rig.wait(400ms);
    rig.hear({news});
    CHECK(rig.set_times() == SetTimes{1000, 1400});
}

TEST_CASE("rule 10: data going stale is bad news for a battery that already allows nothing") {
    Rig rig("pylontech", "pylontech");
    const Texts blocked = with(pylontech_cycle(), "35C#0000");
    rig.repeat(blocked, 1);
    rig.wait(400ms);
    rig.hear(blocked);
    rig.wait(5100ms);
    CHECK((rig.set_times().back() == 6400 && rig.told().system_fault));
}

TEST_CASE("rule 2: a small fall in the middle of a set is in the rest of that set") {
    Rig rig("deye-pcs", "deye-pcs");
    rig.repeat({"351#1402E803E803C201", "355#50006400", "356#88130000C800", "359#00000000000000"},
               1);
    rig.wait(25ms);
    rig.hear({"351#1402DE03F203C201"});
    rig.wait(500ms);
    CHECK((rig.last("371") == "DE03E80300000000" && rig.set_times() == SetTimes{1000}));
}

TEST_CASE("rule 10: a fall to 0 that is over before the next extra set still goes out, once") {
    const auto [flags, limits] = GENERATE(table<std::string, std::string>(
        {{"35C#4000", "14020000F401C201"}, {"35C#8000", "1402F4010000C201"}}));
    const Texts halved = with(pylontech_cycle(), "351#1402F401F401C201");
    Rig rig("pylontech", "pylontech");
    rig.repeat(pylontech_cycle(), 1);
    rig.wait(300ms);
    rig.hear(halved);
    rig.wait(80ms);
    rig.hear({flags, "35C#C000"});
    rig.wait(500ms);
    CHECK((rig.set_times() == SetTimes{1000, 1300, 1500} && rig.last("351") == limits));
    rig.wait(500ms);
    CHECK(rig.last("351") == "1402F401F401C201");
}

TEST_CASE("rule 6: a brief protection is held until the link has taken it") {
    Rig rig("pylontech", "pylontech");
    rig.repeat(pylontech_cycle(), 1);
    rig.wait(300ms);
    SECTION("a link that drops every frame") {
        rig.link_up = false;
        trip_briefly(rig);
    }
    SECTION("a link that takes the limits, and drops the alarms") {
        trip_briefly(rig);
        rig.link_up = false;
    }
    SECTION("a link that takes them all, and then finds that nobody acknowledged them") {
        trip_briefly(rig);
        rig.wait(350ms);
        rig.engine().note_link_fault(rig.now());
        rig.link_up = false;
    }
    rig.repeat(pylontech_cycle(), 20);
    CHECK(rig.times_said("held until the inverter has been sent it: over_voltage") == 1);
    rig.link_up = true;
    rig.repeat(pylontech_cycle(), 1);
    CHECK((rig.last("351") == "14020000E803C201" && rig.last("359") == "0200000002504E"));
    rig.repeat(pylontech_cycle(), 1);
    CHECK((rig.last("351") == "1402E803E803C201" && rig.last("359") == "0000000002504E"));

    rig.messages.clear();
    trip_briefly(rig);
    CHECK(rig.times_said("held until") == 0);
}

TEST_CASE(
    "rules 6 and 14: a protection is not sent again once it has arrived, nor after the hold") {
    Settings settings = settings_for("pylontech", "pylontech");
    settings.hold = 20s;
    Rig rig(settings);
    rig.repeat(pylontech_cycle(), 2);
    const auto [up_for, down_for, sent] =
        GENERATE(table<int, int, bool>({{1, 2, false}, {0, 19, true}, {0, 20, false}}));
    rig.link_up = up_for > 0;
    trip_briefly(rig);
    rig.repeat(pylontech_cycle(), up_for);
    rig.link_up = false;
    rig.repeat(pylontech_cycle(), down_for);
    rig.link_up = true;
    rig.repeat(pylontech_cycle(), 1);
    CHECK(rig.told().protection == sent);
}

TEST_CASE(
    "rule 6: a protection waits for an inverter that is not polling, or must not be spoken to") {
    const bool answers_only = GENERATE(false, true);
    Rig rig(polled_by(answers_only ? "answers_only = true\n" : ""));
    rig.repeat(pylontech_cycle(), 2);
    if (answers_only) {
        rig.hear_inverter(operating_poll);
    }
    rig.repeat(pylontech_cycle(), 1);
    rig.inverter_frames.clear();
    trip_briefly(rig);
    rig.repeat(pylontech_cycle(), 3);
    CHECK(rig.inverter_frames.empty());
    // The answer to the poll for equipment data does not carry it.
    rig.hear_inverter("00004200#0200000000000000");
    rig.repeat(pylontech_cycle(), 1);
    for (const bool held : {true, false}) {
        rig.hear_inverter(operating_poll);
        rig.repeat(pylontech_cycle(), 1);
        CHECK((rig.told().protection == held && rig.told().charges() != held &&
               rig.told().discharges()));
    }
    rig.inverter_frames.clear();
    rig.engine().leave(rig.now());
    CHECK(rig.inverter_frames.empty() == answers_only);
}

TEST_CASE("rule 6: a protection that comes while other data is stale goes out with the stop") {
    Rig rig("pylontech", "pylontech");
    rig.repeat(pylontech_cycle(), 2);
    rig.wait(6s);
    rig.repeat({GENERATE("359#1000000002504E", "359#10")}, 1);
    CHECK(rig.last("359") == "1008000802504E");
    rig.repeat({"359#0000000002504E"}, 1);
    CHECK(rig.last("359") == "0008000802504E");
}

TEST_CASE("rule 12: after an internal error, a bridge that was sending sends a stop") {
    Rig rig("pylontech", "pylontech");
    const bool sending = GENERATE(true, false);
    rig.repeat(pylontech_cycle(), 2);
    rig.wait(sending ? 0s : 60s);
    rig.inverter_frames.clear();
    rig.engine().stop_after_error(rig.now());
    CHECK(rig.inverter_frames.size() == (sending ? 2 : 0));
    CHECK(rig.told().is_stop());
}

TEST_CASE("rule 12: leaving while the data is stale keeps no alarm of the bridge's own") {
    Rig rig("pylontech", "pylontech");
    rig.repeat(pylontech_cycle(), 2);
    rig.wait(10s);
    rig.engine().leave(rig.now());
    rig.wait(1s);
    CHECK((rig.engine().has_left() && rig.told().is_stop() && !rig.told().protection));
}

TEST_CASE(
    "a high-voltage inverter's requests to wake and to close reach each stack, and nothing else "
    "does") {
    Settings settings = settings_for("pylon-hv", "pylon-hv");
    Rig rig(settings);
    rig.hear_inverter("00008200#AA11223344556677");
    rig.hear({"00004211#3F08307592041864", "00004213#3F08307592041864"});
    for (const char* frame :
         {"00008200#55", "00008210#AAAA", "00008210#00AA", "00008211#AA", "00008240#AA"}) {
        rig.hear_inverter(frame);
    }
    CHECK(to_battery(rig, "00008") ==
          Texts{"00008200#AA00000000000000", "00008211#AAAA000000000000",
                "00008213#AAAA000000000000", "00008211#00AA000000000000",
                "00008213#00AA000000000000"});
    for (int flood = 0; flood < 100; ++flood) {
        rig.hear_inverter("00008200#AA");
    }
    rig.wait(5s);
    CHECK(to_battery(rig, "00008201").size() == 7);
}

TEST_CASE(
    "two commands with IDs of their own are passed on apart, and a battery without them gets "
    "none") {
    Settings settings = settings_for("pylontech", "pylon-hv");
    const bool has_them = GENERATE(true, false);
    if (has_them) {
        settings.batteries[0].dialect = parse_mapping(
            "format = 1\nextends = 'pylontech'\n[[request]]\nid = 0x101\nrole = "
            "'close_for_charge'\n"
            "data = '01'\n[[request]]\nid = 0x102\nrole = 'close_for_discharge'\ndata = '02'\n",
            "relay.toml");
    }
    Rig rig(settings);
    rig.hear_inverter("00008210#AAAA");
    CHECK(to_battery(rig, "") == (has_them ? Texts{"101#01", "102#02"} : Texts{}));
}

TEST_CASE("rules 8 and 10: the stop for a frozen life counter waits for no frame and no set") {
    Rig rig("samsung-sdi", "pylontech");
    rig.repeat(samsung_cycle(1), 1);
    rig.wait(300ms);
    rig.hear(samsung_cycle(2));
    rig.wait(700ms);
    rig.repeat(samsung_cycle(2), 4);
    rig.wait(290ms);
    CHECK(rig.told().charges());
    rig.wait(11ms);
    CHECK(rig.told().charge_current_limit == 0_A);
}

TEST_CASE("rule 6: a stop for stale data carries the protections of all the packs") {
    Rig rig("pylontech", "pylontech");
    rig.repeat(both_strings(with(pylontech_cycle(), "359#0200000002504E"),
                            with(pylontech_cycle(), "359#1000000002504E")),
               2);
    rig.wait(6s);
    CHECK(rig.last("359").starts_with("1208"));
}

}  // namespace bms::test
