// Rules 3 and 9: which frames are believed, and what a refused one still does.
#include "dialects/model/format.hpp"
#include "tests/rig/rig.hpp"

namespace bms::test {
namespace {

Texts empty_pack(const std::string& reason) {
    return with(with(with(pylontech_cycle(), "356#00000000C800"), "355#00006400"), reason);
}

// `voltage` is the first word of 0x2F4, in tenths of a volt.
Texts jk_at(const std::string& voltage) {
    return {"2F4#" + voltage + "A00F3C000000", "4F4#0000000000000000"};
}

std::uint64_t refusals(Rig& rig) {
    return rig.engine().batteries().counts().refused;
}

}  // namespace

TEST_CASE("rule 3: the marker 0x8000 is no limit in any dialect of the 0x351 family") {
    Rig rig(GENERATE("pylontech", "topband", "deye-pcs", "victron"), "pylontech");
    rig.hear({"351#14020080E803C201", "351#1402E8030080C201"});
    CHECK(refusals(rig) == 2);
}

TEST_CASE("rules 3 and 11: the owner's limits stand in for markers") {
    Settings settings = settings_for("victron", "pylontech");
    settings.limits = {54_V, 30_A, 40_A};
    Rig rig(settings);
    rig.repeat({"351#FFFF00800080C201", "355#50006400", "356#88130000C800", "35A#00000000"}, 2);
    CHECK(rig.last("351") == "1C022C019001C201");
}

TEST_CASE("rule 9: a refused frame restricts at once, until an accepted one says otherwise") {
    const auto [frame, limits] = GENERATE(table<std::string, std::string>({
        {"351#A4000000E803C201", "14020000E803C201"},  // an impossible CVL, with 0 A
        {"351#A400E803F401C201", "1402E803F401C201"},  // the same, with less current
        {"351#1402FFFF", "14020000E803C201"},          // too short, and negative
        {"351#3100E803", "14020000E803C201"},          // too short, with a CVL under 5 V
        {"351#1402E8030000FF", "1402E8030000C201"},    // accepted, for comparison
        {"359#02", "14020000E803C201"},
        {"359#04", "1402E8030000C201"},
    }));
    Rig rig("pylontech", "pylontech");
    rig.repeat(pylontech_cycle(), 1);
    rig.wait(500ms);
    rig.hear({frame});
    CHECK(rig.last("351") == limits);
    rig.repeat(without(pylontech_cycle(), frame.substr(0, 3)), 2);
    CHECK((rig.last("351") == limits && rig.told().protection == frame.starts_with("359")));
    rig.repeat(pylontech_cycle(), 1);
    CHECK(rig.last("351") == "1402E803E803C201");
}

TEST_CASE("rule 9: a refused frame that is all zero, or allows more, restricts nothing") {
    Rig rig("pylontech", "pylontech");
    rig.repeat(pylontech_cycle(), 2);
    rig.repeat({GENERATE("351#000000", "351#0000000000000000", "351#3200D007D007C201")}, 2);
    CHECK((rig.last("351") == "1402E803E803C201" && refusals(rig) == 2));
}

TEST_CASE("rule 9: a refused frame's cleared enable flags count") {
    Rig rig("pylon-hv", "pylon-hv");
    const Texts cycle{"00004210#3F08307592041864", "00004220#2D09000724772477",
                      "00004250#0300000000000000"};
    rig.repeat(with(cycle, "00004280#AA"), 2);
    CHECK((!rig.told().charges() && rig.told().discharges()));
    Rig growatt("growatt-lv", "pylontech");
    const Texts whole{"311#0238082408240163", "312#0000000002000000", "313#14F0FFB400EA6363"};
    growatt.repeat(whole, 2);
    growatt.repeat(with(whole, "311#0038082408240143"), 1);
    CHECK((growatt.told().charges() && !growatt.told().discharges()));
}

TEST_CASE("rules 13 and 14: what refused frames forbade adds up, and lapses after the hold") {
    Settings settings = settings_for("pylontech", "pylontech");
    settings.hold = 20s;
    Rig rig(settings);
    rig.repeat(with(pylontech_cycle(), "35A#A6"), 5);  // over-voltage
    SECTION("when they stop") {
        rig.repeat(pylontech_cycle(), 19);
        CHECK_FALSE(rig.told().charges());
        rig.repeat(pylontech_cycle(), 1);
        CHECK(rig.told().charges());
    }
    SECTION("when they go on, and forbid something else") {
        const Texts other = with(pylontech_cycle(), "35A#9A");  // under-voltage
        rig.repeat(other, 20);
        CHECK(rig.told().is_stop());
        rig.repeat(other, 1);
        CHECK((rig.told().charges() && !rig.told().discharges()));
    }
    SECTION("with no moment between in which nothing is forbidden") {
        rig.repeat(with(pylontech_cycle(), "35A#9A"), 1);
        rig.wait(500ms);
        for (int second = 0; second < 25; ++second) {
            rig.repeat(with(pylontech_cycle(), "35A#9A"), 1);
            REQUIRE_FALSE(rig.told().discharges());
        }
        CHECK(rig.told().charges());
    }
}

TEST_CASE("rule 9: a charge voltage of 5 V is one, and 4.9 V means stop") {
    Rig rig("pylontech", "pylontech");
    const Texts cell = with(pylontech_cycle(), "356#90010000C800");
    rig.repeat(with(cell, "351#3200E803E8030000"), 2);
    CHECK(rig.last("351") == "3200E803E8030000");
    rig.repeat(with(cell, "351#3100E803E8030000"), 2);
    CHECK(rig.last("351") == "32000000E8030000");
}

TEST_CASE("rule 9: while the CVL says stop, the pack's voltage is checked against its last") {
    Settings settings = settings_for("pylontech", "pylontech");
    settings.hold = 60s;
    Rig rig(settings);
    const Texts stop_charging = with(pylontech_cycle(), "351#0000E803E803C800");
    rig.repeat(pylontech_cycle(), 2);
    rig.repeat(stop_charging, 10);
    const Texts halved = with(stop_charging, "356#60090000C800");
    rig.repeat(halved, 49);
    CHECK((rig.state() == State::silent && rig.told().voltage == 50_V));
    // Rule 14: it is another battery, and the last good CVL was not its own.
    rig.repeat(halved, 3);
    CHECK(rig.last("351") == "F0000000E803C800");
}

TEST_CASE(
    "rule 14: a battery of another voltage is taken up as soon as the old one's data is stale") {
    Rig rig("pylontech", "pylontech");
    rig.repeat(pylontech_cycle(), 2);
    const Texts small = with(with(pylontech_cycle(), "351#C800E803E803A000"), "356#08070000C800");
    rig.repeat(small, 4);
    CHECK(rig.last("351") == "1402E803E803C201");
    rig.repeat(small, 2);
    CHECK(rig.last("351") == "C800E803E803A000");
}

TEST_CASE("rule 9: a wild CVL that came while no pack voltage was fresh is not sent") {
    Rig rig("pylontech", "pylontech");
    rig.repeat(both_strings(pylontech_cycle(), pylontech_cycle()), 2);
    rig.repeat(both_strings(pylontech_cycle(),
                            without(with(pylontech_cycle(), "351#0802E803E803C201"), "356")),
               6);
    rig.repeat(both_strings(pylontech_cycle(), {"351#C800E803E803C201"}), 2);
    CHECK(rig.last("351") == "0802E803E803C201");
}

TEST_CASE("rule 9: a pack at 0 V that says it is empty stays chargeable, even from the start") {
    const std::string reason = GENERATE("359#0400000002504E", "35C#E000", "35C#C800");
    const auto [history, limits, voltage] =
        GENERATE(table<int, std::string, int>({{2, "351#1402E803E803C201", 50'000},
                                               {0, "351#1402E803E803C201", 45'000},
                                               {0, "351#1402E803E803", 42'560},
                                               {0, "351#1402E803E8036400", 42'560}}));
    Rig rig("pylontech", "pylontech");
    rig.repeat(pylontech_cycle(), history);
    rig.hear(with(empty_pack(reason), limits));
    rig.wait(1500ms);
    CHECK((rig.told().charge_current_limit == 100_A && rig.told().voltage == 1_mV * voltage));
    rig.repeat(with(empty_pack(reason), limits), 700);
    CHECK((rig.told().charges() && !rig.told().discharges() && refusals(rig) == 1));
}

TEST_CASE("rule 9: 0 V with no such word, or a low voltage with it, is refused") {
    Rig rig("pylontech", "pylontech");
    rig.repeat(pylontech_cycle(), 2);
    const Texts empty = empty_pack("359#0400000002504E");
    const auto [cycle, stops] =
        GENERATE_COPY(table<Texts, bool>({{empty_pack("359#0200000002504E"), true},
                                          {with(empty, "356#65000000C800"), true},
                                          {with(empty, "356#64000000C800"), false}}));
    rig.repeat(cycle, 6);
    CHECK(rig.told().is_stop() == stops);
}

TEST_CASE("rule 9: an old frame with 0 V is not revived by a later under-voltage") {
    Rig rig("pylontech", "pylontech");
    rig.repeat(with(pylontech_cycle(), "356#00000000C800"), 1);
    const bool superseded = GENERATE(false, true);
    rig.repeat(superseded ? pylontech_cycle() : without(pylontech_cycle(), "356"),
               superseded ? 1 : 4);
    rig.repeat(without(with(pylontech_cycle(), "359#0400000002504E"), "356"), 2);
    CHECK(rig.engine().batteries().packs()[0].reading().switch_open == false);
    CHECK(rig.inverter_frames.empty() == !superseded);
}

TEST_CASE("rule 9: a JK at 0 V is charged to the owner's voltage, and without one is not heard") {
    Settings settings = settings_for("jk-can", "pylontech");
    const bool owners = GENERATE(true, false);
    if (!owners) {
        settings.limits.max_charge_voltage.reset();
        settings.charge = charge_preset(Chemistry::lfp);
    }
    Rig rig(settings);
    rig.repeat(with(jk_at("0000"), "7F4#0400000000000000"), 7);
    CHECK(rig.last("351") == (owners ? "4502AC0300000000" : "none"));
    CHECK(rig.times_said("missing a pack voltage other than 0 V") == (owners ? 0 : 1));
}

TEST_CASE(
    "rule 9: a battery without a CVL has its voltage checked by the owner's, or by its last") {
    Settings settings = settings_for("jk-can", "pylontech");
    settings.limits.max_charge_voltage = 44_V;
    const auto [first, second, refused] = GENERATE(table<std::string, std::string, int>({
        {"1202", "3500", 1},  // 53 V, then 5.3 V
        {"1202", "C800", 1},  // then 20 V
        {"1202", "3002", 0},  // then 56 V, which is too high only for the owner's
        {"C800", "1202", 0},  // a first reading that was wrong
        {"5900", "5A00", 1},  // 8.9 V, then 9 V
    }));
    Rig rig(settings);
    rig.hear(jk_at(first));
    rig.hear(jk_at(second));
    CHECK(refusals(rig) == static_cast<std::uint64_t>(refused));
}

TEST_CASE("rule 9: a charger's request that does not fit a JK's voltage is refused, or let go") {
    Rig rig("jk-can", "pylontech");
    Texts cycle = with(jk_at("1202"), "1806E5F4#00C803E800000000");  // 20 V
    if (GENERATE(false, true)) {
        std::ranges::reverse(cycle);
    }
    rig.repeat(cycle, 8);
    CHECK(rig.last("351") == "4502AC03AC030000");
}

TEST_CASE("a frame that the mapping does not read is not judged") {
    Settings settings = settings_for("pylontech", "pylontech");
    settings.batteries[0].dialect = parse_mapping(
        "format = 1\nextends = 'pylontech'\n[[frame]]\nid = 0x35C\nread = false\n", "variant.toml");
    Rig rig(settings);
    rig.repeat(with(pylontech_cycle(), "35C#0000"), 2);
    CHECK(rig.told().charges());
}

TEST_CASE("rule 9: a current limit with every bit set is refused") {
    Rig rig("pylon-hv", "pylon-hv");
    rig.hear({"00004220#CC10AC0DFFFF3674", "00004220#CC10AC0D2A76FFFF"});
    CHECK(refusals(rig) == 2);
    rig.hear({"00004220#CC10AC0DFEFF3674"});
    CHECK(refusals(rig) == 2);
}

TEST_CASE("rules 9 and 14: one low voltage does not get the true ones refused") {
    Settings settings = settings_for("jk-can", "pylontech");
    if (GENERATE(false, true)) {
        settings.limits.max_charge_voltage.reset();
        settings.charge = charge_preset(Chemistry::lfp);
    }
    const auto cycle = [](const char* voltage) {
        return with(with(jk_at(voltage), "4F4#F30C01EE0C020000"), "5F4#4601460246000000");
    };
    Rig rig(settings);
    rig.repeat(cycle("1202"), 3);
    rig.repeat(cycle("0E01"), 1);  // 27 V
    rig.repeat(cycle("1202"), 10);
    CHECK((refusals(rig) == 0 && rig.told().charges()));
}

TEST_CASE("rules 9 and 14: a JK's previous voltage refuses another only for a while") {
    Settings settings = settings_for("jk-can", "pylontech");
    const bool owners = GENERATE(false, true);
    settings.limits.max_charge_voltage = owners ? std::optional(40_V) : std::nullopt;
    settings.charge = charge_preset(Chemistry::lfp);
    Rig rig(settings);
    rig.repeat(jk_at("9001"), 2);   // 40 V
    rig.repeat(jk_at("FE01"), 40);  // 51 V
    CHECK(refusals(rig) == (owners ? 29 : 4));
    CHECK(rig.told().voltage == 51_V);
}

TEST_CASE("rule 9: a JK or Daly at 0 V is charged to the preset's voltage for its cells") {
    const Texts jk{"2F4#0000A00F00000000", "4F4#8C0A01C409020000", "5F4#4601460246000000",
                   "7F4#0400000000000000"};
    const std::string count = GENERATE("set", "measured", "stated");
    Settings settings = settings_for(count == "stated" ? "daly-can" : "jk-can", "pylontech");
    settings.limits.max_charge_voltage.reset();
    settings.charge = charge_preset(Chemistry::lfp);
    settings.charge->cells = count == "set" ? std::optional(16) : std::nullopt;
    settings.hold = 20s;
    Rig rig(settings);
    if (count == "measured") {
        rig.repeat(with(with(jk, "2F4#A401A00F00000000"), "4F4#5A0A01280A020000"), 2);  // 42 V
    }
    for (int second = 0; second < 30; ++second) {
        const Texts daly{
            "18904001#0000000075300000", "18914001#0A8C0109C4020000",
            "18924001#3C013C0100000000", formatted("18934001#000101{:02X}0000C800", second),
            "18944001#1001000000000100", "18984001#0800000000000000"};
        rig.repeat(count == "stated" ? daly : jk, 1);
    }
    CHECK((rig.told().charges() && !rig.told().discharges()));
    CHECK(rig.told().charge_voltage_limit == 56_V);
    CHECK(rig.told().voltage == (count == "measured" ? 42_V : 44'800_mV));
}

TEST_CASE("rule 9: the frame with 0 V is taken up as it was, once the cycle explains it") {
    Rig rig("pylontech", "pylontech");
    rig.hear({"351#1402E803E803C201", "355#00006400", "356#64001400", GENERATE("355#", "356#01"),
              "359#0400000002504E"});
    rig.wait(1500ms);
    CHECK(rig.last("356") == "941114000000");
    CHECK_FALSE(rig.engine().received()->temperature);
}

TEST_CASE("rule 9: a CVL checks the pack's voltage until it is stale, and vouches for the hold") {
    Rig rig("pylontech", "pylontech");
    rig.hear({"351#1402E803E803C201"});
    const bool just_before = GENERATE(true, false);
    const Duration early = just_before ? 1ms : 0ms;
    SECTION("checks") {
        rig.wait(5s - early);
        rig.hear({"356#08070000C800"});  // 18 V
        CHECK(refusals(rig) == (just_before ? 1 : 0));
    }
    SECTION("vouches") {
        rig.wait(599s);
        rig.hear({"356#8C0A0000C800"});  // 27 V
        rig.wait(1s - early);
        rig.hear({"356#88130000C800"});
        CHECK(refusals(rig) == (just_before ? 0 : 1));
    }
}

TEST_CASE("rule 9: one tray's refused frame does not restrict the whole battery") {
    Settings settings = settings_for("samsung-sdi", "pylontech");
    settings.batteries[0].dialect = parse_mapping(
        "format = 1\nextends = 'samsung-sdi'\n[[frame]]\nid = 0x511\nmin_length = 8\n",
        "variant.toml");
    Rig rig(settings);
    for (int second = 0; second < 3; ++second) {
        rig.repeat(with(samsung_cycle(second), "511#0100"), 1);
    }
    CHECK((rig.told().charges() && refusals(rig) == 3));
}

TEST_CASE("a frame of another dialect voids the voltages and frames that came before it") {
    Rig rig("pylontech", "pylontech");
    rig.repeat(pylontech_cycle(), 2);
    rig.hear(with(pylontech_cycle(), "35E#4459303031056009"));
    CHECK_FALSE(rig.engine().batteries().packs()[0].reading().battery.soc);
    rig.wait(300ms);
    CHECK(rig.told().is_stop());
    rig.wait(2200ms);
    const Texts small = with(with(pylontech_cycle(), "351#C800E803E803A000"), "356#08070000C800");
    rig.hear(without(small, "355"));
    rig.wait(1s);
    CHECK((rig.told().is_stop() && refusals(rig) == 0));
    rig.repeat({"355#50006400"}, 1);
    CHECK(rig.last("351") == "C800E803E803A000");
}

TEST_CASE("rules 3 and 14: a marker is refused again once a reload takes the owner's limit away") {
    Settings settings = settings_for("pylontech", "pylontech");
    settings.limits.max_charge_current = 30_A;
    Rig rig(settings);
    rig.engine().reconfigure(settings_for("pylontech", "pylontech"), rig.now());
    rig.hear({"351#14020080E803C201"});
    CHECK(refusals(rig) == 1);
}

TEST_CASE("rule 9: the voltage that stands in for 0 V counts no cells") {
    Rig rig("jk-can", "pylontech");
    rig.repeat({"2F4#0000A00F00000000", "4F4#AE0A01AE0A020000", "7F4#0400000000000000"}, 3);
    CHECK((rig.told().charges() && rig.engine().batteries().packs()[0].reading().cells == 0));
}

}  // namespace bms::test
