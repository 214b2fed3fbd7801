// Ways in which other bridges have failed in their users' homes. Bus-off, a full transmit queue,
// an absent interface and a receive backlog are in tests/guest and tests/e2e.
#include "tests/rig/rig.hpp"

namespace bms::test {

TEST_CASE("stopping never sends a charge voltage of 0") {
    Rig rig("pylontech", "victron");
    rig.repeat(pylontech_cycle(), 2);
    rig.repeat(with(pylontech_cycle(), "351#00000000E803C201"), 3);
    rig.wait(10s);
    for (const Sent& sent : rig.inverter_frames) {
        CHECK((sent.frame.key.id != 0x351 || to_string(sent.frame).starts_with("351#1402")));
    }
    CHECK(rig.last("351") == "140200000000C201");
}

TEST_CASE("a stop is 0 A, and 0.1 A only by a setting that start-up names") {
    Settings settings = settings_for("pylontech", "deye");
    settings.inverter.current_floor = GENERATE(false, true);
    Rig rig(settings);
    rig.repeat(pylontech_cycle(), 2);
    rig.wait(5s);
    CHECK(rig.last("351") ==
          (settings.inverter.current_floor ? "140201000100C201" : "140200000000C201"));
    CHECK(rig.last("35C") == "0000000000000000");
    CHECK(startup_warnings(settings).size() == (settings.inverter.current_floor ? 1 : 0));
}

TEST_CASE("a full battery's charge voltage is not lowered, and an owner's cap is warned of") {
    Settings settings = settings_for("pylontech", "deye");
    Rig rig(settings);
    rig.repeat(with(with(pylontech_cycle(), "355#64006400"), "356#C8140000C800"), 7200);
    CHECK(rig.last("351") == "1402E803E803C201");
    settings.limits.max_charge_voltage = 52_V;
    CHECK_THAT(startup_warnings(settings).at(0), has_text("discharge the battery"));
}

TEST_CASE("the battery's own lower charge voltage is in the very next set") {
    Rig rig("pylontech", "victron");
    rig.repeat(pylontech_cycle(), 2);
    rig.hear({"351#F401E803E803C201"});
    rig.wait(1ms);
    CHECK(rig.last("351") == "F401E803E803C201");
}

TEST_CASE("SOC is forced to 0 or 100 in a stop only on request") {
    const auto [forced, flags, soc, sent] =
        GENERATE(table<bool, std::string, std::string, std::string>({{false, "00", "50", "50"},
                                                                     {true, "C0", "50", "50"},
                                                                     {true, "40", "14", "64"},
                                                                     {true, "80", "50", "00"},
                                                                     {true, "00", "14", "00"},
                                                                     {true, "00", "50", "64"}}));
    Settings settings = settings_for("pylontech", "pylontech");
    settings.inverter.force_soc = forced;
    Rig rig(settings);
    rig.repeat(with(with(pylontech_cycle(), "35C#" + flags + "00"), "355#" + soc + "006400"), 2);
    CHECK(rig.last("355") == sent + "006400");
}

TEST_CASE("a cell that hovers at its threshold does not toggle the discharge limit") {
    Settings settings = settings_for("luxpower", "victron");
    settings.charge = charge_preset(Chemistry::lfp);
    const Texts cycle = with(pylontech_cycle(), "356#68100000C800C800");
    Rig rig(settings);
    for (int second = 0; second < 20; ++second) {
        rig.repeat(with(cycle, second % 2 == 0 ? "355#05006400F00AF00A" : "355#05006400090B090B"),
                   1);
        CHECK(rig.told().discharge_current_limit.value_or(0_A) == 0_A);
    }
    CHECK(rig.set_times().size() == 19);
}

TEST_CASE("unrelated traffic does not keep old values alive") {
    Rig rig("pylontech", "pylontech");
    rig.repeat(pylontech_cycle(), 2);
    rig.repeat({"305#0000000000000000", "35E#50594C4F4E202020", "18F20102#00",
                "00000351#1402E803E803C201"},
               5);
    CHECK(rig.last("351") == "140200000000C201");
}

TEST_CASE("a stop comes before silence, and on exit unless that is turned off") {
    Settings settings = settings_for("pylontech", "pylontech");
    settings.inverter.stop_on_exit = GENERATE(true, false);
    Rig rig(settings);
    rig.repeat(pylontech_cycle(), 2);
    rig.engine().leave(rig.now());
    rig.wait(1s);
    CHECK(rig.last("351") ==
          (settings.inverter.stop_on_exit ? "140200000000C201" : "1402E803E803C201"));
}

TEST_CASE("no placeholder goes out at start-up") {
    Rig rig("pylontech", "victron");
    rig.repeat(without(pylontech_cycle(), "359"), 20);
    CHECK(rig.inverter_frames.empty());
    CHECK(rig.times_said("missing 0x359 or 0x35A") == 1);
}

TEST_CASE("a full battery, which allows 0 A, starts the bridge all the same") {
    Rig rig("pylontech", "pylontech");
    rig.repeat(with(pylontech_cycle(), "351#14020000FA00C201"), 2);
    CHECK(rig.last("351") == "14020000FA00C201");
    CHECK(rig.last("35C") == "4000");
}

TEST_CASE("a stray all-zero limits frame changes nothing") {
    Rig rig("pylontech", "pylontech");
    rig.repeat(pylontech_cycle(), 2);
    rig.repeat({"351#0000000000000000"}, 1);
    CHECK(rig.last("351") == "1402E803E803C201");
    CHECK((rig.engine().batteries().counts().refused == 1 && rig.set_times().size() == 2));
}

TEST_CASE("a BMS that restarts for 15 s is ridden out with a longer timeout, or recovered from") {
    Settings settings = settings_for("pylontech", "pylontech");
    settings.stale_after = GENERATE(5s, 20s);
    Rig rig(settings);
    rig.repeat(pylontech_cycle(), 2);
    rig.wait(15s);
    rig.repeat(pylontech_cycle(), 1);
    CHECK(rig.last("351") == "1402E803E803C201");
    CHECK(rig.engine().reporter().stop_count() == (settings.stale_after == 5s ? 1 : 0));
}

TEST_CASE("a battery that changes its profile gives a stop, never a reversed current") {
    Rig rig("victron", "pylontech");
    const Texts victron{"351#48026400FC08E001", "355#64006400", "356#D2140400F000",
                        "35A#0000000000000000"};
    rig.repeat(victron, 2);
    rig.repeat({"35E#44593030311CFC08", "351#48026400FC08E001", "355#64006400", "356#D214FCFFF000"},
               8);
    for (const Sent& sent : rig.inverter_frames) {
        CHECK(to_string(sent.frame) != "356#D214FCFFF000");
    }
    CHECK(rig.last("351") == "480200000000E001");
    CHECK(rig.times_said("belongs to deye-pcs") == 1);
    rig.repeat(victron, 4);
    CHECK(rig.last("351") == "48026400FC08E001");
}

TEST_CASE("a discharge limit of 54 FC goes out as AC 03") {
    Rig rig("samsung-sdi", "deye");
    rig.repeat(with(samsung_cycle(), "502#4502AC0354FCC001"), 3);
    CHECK(rig.last("351") == "4502AC03AC03C001");
    CHECK(rig.times_said("negative") == 1);
}

TEST_CASE("the kind of frame is part of its ID, and Samsung's current is in whole amperes") {
    Rig rig("samsung-sdi", "deye");
    rig.repeat(with(with(samsung_cycle(), "500#B315EFFF57648904"), "00000502#4502FFFFFFFFC001"), 2);
    CHECK(rig.last("351") == "4502AC03AC03C001");
    CHECK(rig.last("356") == "B31556FFC8000000");
    CHECK(rig.times_said("0x502 arrives as a 29-bit frame") == 1);
}

TEST_CASE("no alarm is made up from a current beyond the limit") {
    Rig rig("pylontech", "pylontech");
    rig.repeat(with(with(pylontech_cycle(), "351#140200000000C201"), "356#8813E803C800"), 3);
    CHECK(rig.last("359") == "0000000002504E");
}

TEST_CASE("high voltage and force charge go out on their own bits") {
    Rig victron("pylontech", "victron");
    victron.repeat(with(pylontech_cycle(), "359#0000020002504E"), 2);
    CHECK(victron.last("35A") == "AAAAAA02A6AAAA02");
    Rig eg4("victron", "luxpower");
    eg4.repeat(
        {"351#1402E803E803C201", "355#05006400", "356#88130000C800", "35A#00000000", "360#FF"}, 2);
    CHECK(eg4.last("35C") == "F000000000000000");
}

TEST_CASE("one of four packs' over-voltage does not trip the inverter") {
    Settings settings = settings_for("deye", "deye");
    for (std::size_t bus = 1; bus < 4; ++bus) {
        settings.batteries.push_back({dialect("deye"), bus});
    }
    Rig rig(settings);
    for (std::size_t bus = 0; bus < 4; ++bus) {
        rig.hear(with(pylontech_cycle(), bus == 2 ? "359#0200000001" : "359#0000000001"), bus);
    }
    rig.wait(1500ms);
    CHECK(rig.last("359") == "0000020004504E00");
    CHECK(rig.last("351") == "14028C0A100EC201");  // a blocked pack does not count: 270 A, not 360
}

TEST_CASE("a bank beyond the field's range saturates") {
    Settings settings = settings_for("deye", "deye");
    settings.batteries.push_back({dialect("deye"), 1});
    Rig rig(settings);
    for (std::size_t bus = 0; bus < 2; ++bus) {
        rig.hear(with(with(pylontech_cycle(), "351#140230753075C201"), "356#8813D08AC800"), bus);
    }
    rig.wait(1500ms);
    CHECK(rig.last("351") == "1402FF7FFF7FC201");
    CHECK(rig.last("356") == "88130080C8000000");
}

TEST_CASE("a Victron is not told that the battery is a Pylontech, unless the owner insists") {
    Settings settings = settings_for("pylontech", "victron");
    Rig rig(settings);
    rig.repeat(pylontech_cycle(), 2);
    CHECK(rig.last("35E") == "4252494447450000");
    CHECK((rig.last("359") == "none" && rig.last("35C") == "none"));
    settings.inverter.name = Name("Pylon");
    CHECK_THAT(startup_warnings(settings).at(0), has_text("replace the limits"));
}

TEST_CASE("a name of eight binary bytes passes whole") {
    Rig rig("pylontech", "luxpower");
    rig.repeat(with(pylontech_cycle(), "35E#FF00801B3C620AFE"), 2);
    CHECK(rig.last("35E") == "FF00801B3C620AFE");
}

TEST_CASE(
    "a Growatt battery gets its decimal heartbeat from the start, and both its enables count") {
    Rig rig("growatt-lv", "pylontech");
    rig.wait(3s);
    REQUIRE(rig.battery_frames.size() == 3);
    CHECK(to_string(rig.battery_frames[0].frame) == "301#0B16212C37424D58");
    rig.repeat({"311#0238082408240123", "312#0000000002000000", "313#14F0FFB400EA6363",
                "319#C00D1B0D17111800"},
               2);
    CHECK(rig.last("35C") == "4000");
}

TEST_CASE("sending does not depend on the inverter's heartbeat") {
    Rig rig("pylontech", "deye");
    rig.repeat(pylontech_cycle(), 61);
    CHECK(rig.set_times().size() == 60);
    CHECK(rig.times_said("no heartbeat") == 1);
}

TEST_CASE("the gap between frames can be set, and the period stays a second") {
    Settings settings = settings_for("pylontech", "pylontech");
    settings.inverter.frame_gap = 20ms;
    Rig rig(settings);
    rig.repeat(pylontech_cycle(), 3);
    CHECK(rig.inverter_frames.at(5).at == 1100ms);
    CHECK(rig.inverter_frames.at(6).at == 2s);
}

TEST_CASE("a small pack beside a large one is not given more than its limit") {
    Rig rig("pylontech", "pylontech");
    rig.repeat({"351#140248004800C201", "355#50006400", "356#88130000C800", "359#0000000001",
                "00001351#0A02E803E803C201", "00001355#50006400", "00001356#88130000C800",
                "00001359#0000000001"},
               2);
    CHECK(rig.last("351") == "0A0281008100C201");  // 2 × 7.2 A × 0.9, at the lower voltage
}

TEST_CASE("SOC is never rounded up to 100, nor held below it") {
    const Texts cycle{"351#1402E803E803C201", "356#88130000C800", "35A#00000000"};
    Rig rig("victron", "pylontech");
    rig.repeat(with(cycle, "355#640064000627"), 2);  // 99.90 %
    CHECK(rig.last("355") == "63006400");
    rig.repeat(with(cycle, "355#640064001027"), 2);
    CHECK(rig.last("355") == "64006400");
}

TEST_CASE("a JK at another address is heard, and its alarm ends when the frame does") {
    const Texts cycle{"2F6#34021B1063000000", "4F6#D10C01D20C040000", "5F6#48062F013F000000"};
    Rig rig("jk-can", "pylontech");
    rig.repeat(with(cycle, "7F6#0100000000000000"), 2);
    CHECK(rig.last("351") == "45020000AC030000");
    rig.repeat(cycle, 3);
    CHECK(rig.last("351") == "4502AC03AC030000");
    CHECK(rig.last("356") == "08167B008200");
}

TEST_CASE("capacity goes out in the frame that each inverter reads") {
    const auto [target, id, payload] = GENERATE(
        table<std::string, std::string, std::string>({{"luxpower", "359", "0000000002D20000"},
                                                      {"sma", "35F", "FFFFFFFFD200FFFF"},
                                                      {"victron", "379", "D200000000000000"},
                                                      {"sol-ark", "379", "D200000000000000"}}));
    Settings settings = settings_for("pylontech", target);
    settings.capacity = 210_Ah;
    Rig rig(settings);
    rig.repeat(pylontech_cycle(), 2);
    CHECK(rig.last(id) == payload);
}

}  // namespace bms::test
