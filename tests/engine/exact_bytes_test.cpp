// Whole sets and single rules, against literal bytes from the vendors' texts.
#include "dialects/model/error.hpp"
#include "tests/rig/rig.hpp"

namespace bms::test {
namespace {

Texts first_set(const Settings& settings, const Texts& cycle) {
    Rig rig(settings);
    rig.hear(cycle);
    rig.wait(1400ms);
    Texts frames;
    for (const Sent& sent : rig.inverter_frames) {
        frames.push_back(to_string(sent.frame));
    }
    return frames;
}

Texts samsung_as(std::string_view target) {
    return first_set(settings_for("samsung-sdi", target), samsung_cycle());
}

}  // namespace

TEST_CASE("the Samsung cycle gives the exact bytes of each core dialect") {
    CHECK(samsung_as("pylontech") == Texts{"351#4502AC03AC03C001", "355#57006400",
                                           "356#B3150000C800", "359#0000000002504E", "35C#C000",
                                           "35E#50594C4F4E202020"});
    CHECK(samsung_as("deye") == Texts{"351#4502AC03AC03C001", "355#5700640000000000",
                                      "356#B3150000C8000000", "359#0000000002504E00",
                                      "35C#C000000000000000", "35E#4445594520202020"});
    CHECK(samsung_as("enercap") == Texts{"351#4502AC03AC030000", "355#5700640000000000",
                                         "356#B3150000C8000000", "359#0000000002504E00",
                                         "35C#C000"});
    CHECK(samsung_as("luxpower") == Texts{"351#4502AC03AC03C001", "355#57006400980F8B0F",
                                          "356#B3150000D200C800", "359#0000000002000000",
                                          "35C#C000000000000000", "35E#53414D53554E4720"});
    CHECK(samsung_as("topband") == Texts{"351#4502AC03AC03C001", "355#57006400FC210000",
                                         "356#B3150000C8000000", "35A#A8AAAA02A8AA8202",
                                         "35E#20544F5042414E44", "35F#0000000000000000",
                                         "360#0000000000000000", "372#0200000000000000"});
}

TEST_CASE("Samsung to Samsung passes the trays on, with a life counter of its own") {
    Texts cycle = samsung_cycle();
    const Texts trays{"510#B515160057640000", "511#0000980F900F1414", "512#0000000001020000",
                      "518#B215160057640000", "519#0000980F8B0F1515", "51A#0000000001020000",
                      "5F0#0300950F980F980F"};
    cycle.insert(cycle.end(), trays.begin(), trays.end());
    const Texts sent = first_set(settings_for("samsung-sdi", "samsung-sdi"), cycle);
    REQUIRE(sent.size() == 13);
    CHECK(sent[0] == "500#B315000057640000");
    CHECK(Texts(sent.begin() + 6, sent.end()) == trays);
}

TEST_CASE("one tray's protection is a warning, and that of every tray a stop") {
    Rig rig("samsung-sdi", "pylontech");
    rig.hear(samsung_cycle());
    rig.hear({"511#0100980F900F1414", "519#0000980F8B0F1515"});
    rig.wait(1500ms);
    CHECK(rig.last("351") == "4502AC03AC03C001");
    CHECK(rig.last("359") == "0000000802504E");
    rig.hear({"519#0400980F8B0F1515"});
    rig.wait(100ms);
    CHECK(rig.last("351") == "450200000000C001");
    CHECK(rig.last("359") == "0008000002504E");
}

TEST_CASE("a bit of the protection word that has no name stops both directions") {
    Rig rig("pylontech", "deye");
    rig.repeat(with(pylontech_cycle(), "359#2000000002504E"), 2);
    CHECK(rig.last("351") == "140200000000C201");
    CHECK(rig.last("359") == "0008000002504E00");
}

TEST_CASE("a protection with no bit of its own goes out on the nearest") {
    const auto sent_for = [](const char* target, const char* id, const std::string& word) {
        Rig rig("samsung-sdi", target);
        rig.repeat(with(samsung_cycle(), "501#0000" + word + "02020000"), 2);
        return rig.last(id);
    };
    CHECK(sent_for("pylontech", "359", "4000") == "0800000002504E");  // FET too hot
    CHECK(sent_for("pylontech", "359", "0010") == "0400000002504E");  // under-voltage shutdown
    CHECK(sent_for("pylontech", "359", "0020") == "0008000002504E");  // cell imbalance
    CHECK(sent_for("topband", "35A", "0400") == "68A6AA02A8AA8202");  // too hot, both ways
    CHECK(sent_for("topband", "35A", "0800") == "A89AAA02A8AA8202");  // too cold, to charge
    CHECK(sent_for("topband", "35A", "8000") == "A8AAAA01A8AA8202");  // trays out of balance
}

TEST_CASE("a protection stands when its optional frame stops coming") {
    Rig rig("samsung-sdi", "pylontech");
    rig.hear({"505#0103010000000000"});
    for (int second = 0; second < 20; ++second) {
        rig.repeat(samsung_cycle(second), 1);
    }
    CHECK(rig.last("351") == "450200000000C001");
    rig.hear({"505#0103000000000000"});
    rig.repeat(samsung_cycle(), 2);
    CHECK(rig.last("351") == "4502AC03AC03C001");
}

TEST_CASE("a frozen life counter is silence") {
    Rig rig("samsung-sdi", "pylontech");
    rig.repeat(samsung_cycle(0xFFFF), 6);
    CHECK(rig.last("351") == "450200000000C001");
    CHECK(rig.last("359") == "0008000802504E");
    CHECK(rig.times_said("life counter") == 1);
    rig.repeat(samsung_cycle(0xFFFF), 30);
    CHECK(rig.state() == State::silent);
    rig.repeat(samsung_cycle(0), 2);
    CHECK(rig.last("351") == "4502AC03AC03C001");
}

TEST_CASE("a charge voltage under 5 V stops charging, at the last good voltage or the pack's") {
    const Texts stop_charging = with(pylontech_cycle(), "351#0100E803E803C201");
    Rig rig("pylontech", "pylontech");
    rig.repeat(stop_charging, 2);
    CHECK(rig.last("351") == "F4010000E803C201");
    rig.repeat(pylontech_cycle(), 2);
    rig.repeat(stop_charging, 10);
    CHECK(rig.last("351") == "14020000E803C201");
}

TEST_CASE("a wrong voltage scale is refused, with the dialect that would fit") {
    Texts cycle = with(pylontech_cycle(), "356#F4010000C800");
    if (GENERATE(false, true)) {
        std::ranges::reverse(cycle);
    }
    Rig rig("pylontech", "deye");
    rig.repeat(cycle, 8);
    CHECK(rig.inverter_frames.empty());
    CHECK(rig.times_said("would fit the dialect discover or luxpower-hv") == 1);
    CHECK(rig.times_said("missing 0x356 of pylontech") == 1);
}

TEST_CASE("one wild charge voltage is refused, and the pack voltage is still believed") {
    Rig rig("pylontech", "pylontech");
    rig.repeat(pylontech_cycle(), 2);
    rig.repeat(with(pylontech_cycle(), "351#FF7FE803E803C201"), 2);
    CHECK(rig.last("351") == "1402E803E803C201");
    CHECK(rig.engine().batteries().counts().refused == 2);
}

TEST_CASE("frames that name no possible tray, or mark a limit as not available, are refused") {
    Rig samsung("samsung-sdi", "deye");
    samsung.hear({"5F0#0000950F980F980F", "5F0#3900950F980F980F"});
    CHECK(samsung.engine().batteries().counts().refused == 2);
    Rig sma("sma", "deye");
    sma.hear({"351#FFFFE803D007C201", "355#FFFF6400", "356#0080000000C8"});
    CHECK(sma.engine().batteries().counts().refused == 3);
    CHECK(sma.times_said("not available") == 1);
}

TEST_CASE("absent values are derived, or named once with the setting that supplies them") {
    Settings settings = settings_for("enercap", "luxpower");
    const Texts cycle{"351#1402E803E803", "355#5000", "356#88130000C800", "359#00000000"};
    Rig rig(settings);
    rig.repeat(cycle, 4);
    CHECK(rig.last("356") == "88130000C800C800");
    CHECK(rig.last("359") == "0000000001000000");
    CHECK(rig.last("35C") == "C000000000000000");
    CHECK(rig.last("35E") == "454E455243415020");
    CHECK(rig.times_said("--capacity supplies it") == 1);
    CHECK(rig.times_said("--min-discharge-voltage supplies it") == 1);

    settings.limits.min_discharge_voltage = 46_V;
    settings.soh = 95_pct;
    rig.engine().reconfigure(settings, rig.now());
    rig.repeat(cycle, 2);
    CHECK(rig.last("351") == "1402E803E803CC01");
    CHECK(rig.last("355") == "50005F0000000000");
}

TEST_CASE("a battery without limits is refused until they are set") {
    Settings settings = settings_for(GENERATE("jk-can", "daly-can"), "deye");
    settings.limits.max_discharge_current.reset();
    CHECK_THROWS_WITH(Rig(settings), has_text("set --max-discharge-current ("));
}

TEST_CASE("a high-voltage battery is refused for a 48 V inverter") {
    CHECK_THROWS_WITH(Rig("pylon-hv", "deye"), has_text("high-voltage"));
    Rig rig("luxpower-hv", "pylontech");
    rig.repeat({"351#A00FE803E803B80B", "355#50006400", "356#AC0D0000C800", "359#00000000"}, 3);
    CHECK(rig.inverter_frames.empty());
    CHECK(rig.times_said("high-voltage") == 1);
}

TEST_CASE("a 24 V battery is refused for an inverter that would ignore its charge voltage") {
    Rig rig("pylontech", "sma");
    rig.repeat(with(with(pylontech_cycle(), "351#2001E803E803DC00"), "356#5A0A0000C800"), 3);
    CHECK(rig.inverter_frames.empty());
    CHECK(rig.times_said("from 41 V") == 1);
}

TEST_CASE("an SMA gets only values in its range, and is stopped at a discharge voltage beyond it") {
    const Texts cycle = with(pylontech_cycle(), "351#8A02983A983AEF01");  // 65 V, 1500 A, 49.5 V
    Rig rig("pylontech", "sma");
    rig.repeat(cycle, 2);
    CHECK(rig.last("351") == "7602E02EE02EE001");
    CHECK(rig.engine().sent()->causes.charge_voltage == Cause::target_range);
    rig.repeat(with(cycle, "356#56130000C800"), 2);  // 49.50 V
    CHECK(rig.last("351") == "7602E02E0000E001");
    rig.repeat(cycle, 2);
    CHECK(rig.last("351") == "7602E02E0000E001");
    rig.repeat(with(cycle, "356#50140000C800"), 2);  // 52.00 V
    CHECK(rig.told().discharges());
    CHECK(rig.last("35C") == "none");
}

TEST_CASE("a limit that rounds to nothing clears its flag") {
    Settings settings = settings_for("pylontech", "pylontech");
    settings.limits.max_charge_current = 99_mA;
    CHECK(first_set(settings, pylontech_cycle()).at(4) == "35C#4000");
}

TEST_CASE("the current's sign can be turned on either side") {
    Settings settings = settings_for("pylontech", "pylontech");
    (GENERATE(false, true) ? settings.inverter.invert_current
                           : settings.batteries[0].invert_current) = true;
    CHECK(first_set(settings, with(pylontech_cycle(), "356#88136400C800")).at(2) ==
          "356#88139CFFC800");
}

TEST_CASE("stop_by_voltage holds the charge voltage at the pack's while charging is stopped") {
    Settings settings = settings_for("pylontech", "victron");
    settings.inverter.stop_by_voltage = true;
    CHECK(first_set(settings, pylontech_cycle()).at(0) == "351#1402E803E803C201");
    CHECK(first_set(settings, with(pylontech_cycle(), "35C#4000")).at(0) == "351#F4010000E803C201");
}

TEST_CASE("settings that cannot work together are refused") {
    CHECK_THROWS_WITH(Rig("schneider", "deye"), has_text("only an inverter's dialect"));
    CHECK_THROWS_WITH(Rig("deye", "seplos"), has_text("only a battery's dialect"));
    Settings settings = settings_for("pylontech", "sma");
    SECTION("a charge voltage that the inverter would ignore") {
        settings.limits.max_charge_voltage = 28_V;
        CHECK_THROWS_WITH(Rig(settings), has_text("under 41 V"));
    }
    SECTION("an address that the dialect lacks") {
        settings.batteries[0].address = 8;
        CHECK_THROWS_WITH(Rig(settings), has_text("no address 8"));
    }
    SECTION("one bus for dialects that share IDs") {
        settings.inverter.shared_bus = 0;
        CHECK_THROWS_WITH(Rig(settings), has_text("both use 0x351"));
    }
    SECTION("one battery counted twice") {
        settings.batteries.push_back({dialect("deye")});
        CHECK_THROWS_AS(Rig(settings), UsageError);
    }
}

}  // namespace bms::test
