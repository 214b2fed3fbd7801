// Rule 7: what a stop holds, and the voltage and SOC that the bridge makes up for one.
#include "tests/engine/cycles.hpp"

namespace bms::test {

TEST_CASE(
    "rules 7 and 8: a stop for a fault raises the system fault, and for lost data the link's too") {
    const auto [second, alarms] = GENERATE(table<Texts, std::string>(
        {{at_voltage("A00F"), "00080000"}, {{"355#50006400"}, "00080008"}}));
    Settings settings = settings_for("pylontech", "pylontech");
    settings.bank.any_pack_stops = true;
    Rig rig(settings);
    rig.repeat(both_strings(pylontech_cycle(), second), 2);
    CHECK(rig.last("359").starts_with(alarms));

    // This dialect has the communication alarm only among its faults.
    Rig hv("pylontech", "pylon-hv");
    hv.repeat(pylontech_cycle(), 2);
    hv.wait(5s);
    CHECK(hv.last("00004250").substr(6, 2) == "84");
}

TEST_CASE("rule 7: a stop has no charge request, and says that every module blocks") {
    Rig rig("pylontech", "deye-pcs");
    rig.repeat(with(pylontech_cycle(), "35C#F800"), 2);
    CHECK((rig.last("35C").starts_with("F8") && rig.last("364").starts_with("02000000")));
    rig.wait(5s);
    CHECK((rig.last("35C").starts_with("00") && rig.last("364").starts_with("020202")));
}

TEST_CASE(
    "rules 2 and 7: a stop for stale data follows voltage limits that still arrive, if they fit") {
    const auto [target, frame, sent] = GENERATE(table<std::string, std::string, std::string>({
        {"pylontech", "351#0802E803E803CC01", "080200000000CC01"},
        {"pylontech", "351#2802E803E803B801", "140200000000C201"},
        {"sma", "351#9501E803E8038601", "140200000000C201"},
    }));
    Rig rig("pylontech", target);
    rig.repeat(pylontech_cycle(), 2);
    const Texts cycle = without(pylontech_cycle(), "355");
    rig.repeat(cycle, 6);
    rig.repeat(with(cycle, frame), 2);
    CHECK(rig.last("351") == sent);
    rig.repeat(with(with(cycle, "351#5E01E803E8032C01"), "356#480D0000C800"), 8);  // 35 V, at 34 V
    CHECK(rig.last("351") == sent);
}

TEST_CASE("rule 7: a made-up CVL is rounded up, stays put, and is made anew for the next stop") {
    Settings settings = settings_for("pylontech", "victron");
    settings.inverter.stop_by_voltage = true;
    Rig rig(settings);
    const auto stopped_at = [&](const std::string& voltage, const std::string& current,
                                int seconds) {
        rig.repeat(with(at_voltage(voltage, current), "35C#4000"), seconds);
        return rig.told().charge_voltage_limit;
    };
    CHECK(stopped_at("8913", "0000", 2) == 50'100_mV);
    CHECK(stopped_at("C012", "38FF", 20) == 50'100_mV);
    CHECK(stopped_at("EC13", "0500", 20) == 50'100_mV);
    CHECK(rig.engine().sent()->causes.charge_voltage == Cause::stop_by_voltage);
    SECTION("within the battery's own") {
        rig.repeat(pylontech_cycle(), 1);
        CHECK(stopped_at("1815", "0000", 1) == 53'200_mV);
    }
    SECTION("unless the inverter goes on charging under it for ten seconds") {
        CHECK(stopped_at("C012", "0500", 20) == 50'100_mV);
        CHECK(stopped_at("C012", "0600", 10) == 50'100_mV);
        CHECK(stopped_at("C012", "0600", 1) == 47'900_mV);
        CHECK(stopped_at("EC13", "0600", 5) == 47'900_mV);
    }
}

TEST_CASE(
    "rule 7: a battery that has only ever sent 0 V lends no CVL to a bank, or to the owner's") {
    const Texts zero = with(at_voltage("8813", "6400"), "351#0000E803E803C201");
    Settings settings = settings_for("pylontech", "pylontech");
    CHECK(told_of(settings, both_strings(zero, pylontech_cycle())).charge_voltage_limit ==
          53'200_mV);
    CHECK(told_of(settings, both_strings(pylontech_cycle(), zero)).charge_current_limit == 100_A);
    settings.limits.max_charge_voltage = 49_V;
    CHECK(told_of(settings, zero).charge_voltage_limit == 49_V);
    settings.limits.max_charge_voltage = 120_V;
    Rig rig(settings);
    rig.repeat(zero, 20);
    CHECK((rig.told().charge_voltage_limit == 50_V &&
           rig.engine().reporter().settings_fault().empty()));
    CHECK(rig.engine().sent()->causes.charge_voltage == Cause::no_charge_voltage);
    // Rule 15: it is made anew rather than fall under 0.8 times the pack's voltage.
    rig.repeat(with(zero, "356#70170000C800"), 1);
    rig.repeat(with(zero, "356#9C180000C800"), 1);
    CHECK(rig.told().charge_voltage_limit == 63_V);
}

TEST_CASE("rules 7 and 14: a made-up CVL is not one from before a silence or before the setting") {
    Settings settings = settings_for("pylontech", "victron");
    const bool silence = settings.inverter.stop_by_voltage = GENERATE(true, false);
    const bool risen = GENERATE(true, false);
    Rig rig(settings);
    rig.repeat(with(at_voltage("5C12"), "35C#4000"), 2);  // 47 V
    rig.wait(silence ? 40s : 0s);
    const Texts later = with(at_voltage(risen ? "5014" : "F811"), "35C#4000");  // 52 or 46 V
    rig.repeat(later, 2);
    settings.inverter.stop_by_voltage = true;
    rig.engine().reconfigure(settings, rig.now());
    rig.repeat(later, 2);
    CHECK(rig.told().charge_voltage_limit == (risen ? 52_V : silence ? 47_V : 46_V));
}

TEST_CASE("rule 7: force_soc starts no charge in a frost, beside a warning, or on leaving") {
    Settings settings = settings_for("pylontech", "pylontech");
    settings.inverter.force_soc = true;
    const Texts blocked = with(with(pylontech_cycle(), "351#140200000000C201"), "355#14006400");
    CHECK(told_of(settings, with(blocked, "356#881300000A00")).soc == 0_pct);
    CHECK(told_of(settings, with(blocked, "356#881300000900")).soc == 20_pct);
    CHECK(told_of(settings, with(blocked, "359#0000100002504E")).soc == 20_pct);
    Rig rig(settings);
    rig.repeat(with(pylontech_cycle(), "355#14006400"), 2);
    rig.engine().leave(rig.now());
    rig.wait(500ms);
    CHECK((rig.told().is_stop() && rig.told().soc == 20_pct));
}

TEST_CASE("rule 7: force_soc sends 0 % only where a charge would do no harm") {
    Settings settings = settings_for("luxpower", "pylontech");
    settings.inverter.force_soc = true;
    const Texts empty{"351#3802E8030000C201", "355#00006400E40CE40C", "356#A0140000C800C800",
                      "359#00000000"};
    CHECK(told_of(settings, empty).soc == 0_pct);
    CHECK(told_of(settings, with(with(empty, "351#380200000000C201"), "355#31006400")).soc ==
          0_pct);
    CHECK(told_of(settings, with(with(empty, "351#380200000000C201"), "355#32006400")).soc ==
          100_pct);
    CHECK(told_of(settings, with(empty, "359#10000000")).soc == 1_pct);
    Rig stale(settings);
    stale.repeat(empty, 2);
    stale.wait(5s);
    CHECK(stale.told().soc == 1_pct);

    settings.limits.max_charge_voltage = 20_V;
    CHECK(told_of(settings, empty).soc == 1_pct);
    settings.limits = {};
    settings.charge = charge_preset(Chemistry::lfp);
    CHECK(told_of(settings, empty).soc == 0_pct);
    for (const char* frame : {"356#A0140000F6FFF6FF", "355#00006400100EE40C", "355#00006400"}) {
        CHECK(told_of(settings, with(empty, frame)).soc == 1_pct);
    }
}

TEST_CASE("rule 7: a stop for stale data follows a CVL down to 0.8 times its voltage") {
    const auto [limit, sent] =
        GENERATE(table<std::string, int>({{"9001", 40'000}, {"8F01", 53'200}}));
    Rig rig("pylontech", "pylontech");
    rig.repeat(pylontech_cycle(), 2);
    rig.repeat(without(pylontech_cycle(), "355"), 6);
    rig.repeat({"356#A00F0000C800", "351#" + limit + "E803E8032C01"}, 2);
    CHECK(rig.told().charge_voltage_limit == 1_mV * sent);
}

}  // namespace bms::test
