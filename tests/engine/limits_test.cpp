// Rules 2, 5, 6, 7, 11 and 15: what the limits and alarms come to, with all data present.
#include "tests/rig/rig.hpp"

namespace bms::test {
namespace {

Texts victron_with(const std::string& alarms) {
    return {"351#1402E803E803C201", "355#50006400", "356#88130000C800",
            "35A#" + alarms + "AAAAAA02"};
}

Texts at_voltage(const std::string& centivolts, const std::string& current = "0000") {
    return with(pylontech_cycle(), "356#" + centivolts + current + "C800");
}

// Sixteen cells of 3.3 V at 52.8 V, unless `cells` gives the highest and the lowest.
Texts jk_with_cells(const std::string& cells = "E40C01E40C") {
    return {"2F4#1002A00F3C000000", "4F4#" + cells + "020000", "5F4#4601460246000000"};
}

Told told_of(const Settings& settings, const Texts& cycle) {
    Rig rig(settings);
    rig.repeat(cycle, 2);
    return rig.told();
}

}  // namespace

TEST_CASE("rule 2: the owner's discharge voltage is enforced until the pack is 3 % above it") {
    Settings settings = settings_for("pylontech", GENERATE("pylontech", "growatt-lv", "sma"));
    (GENERATE(true, false) ? settings.limits : settings.batteries[0].limits).min_discharge_voltage =
        47_V;
    Rig rig(settings);
    for (const auto& [voltage, discharges] : {std::pair{"5D12", true},
                                              {"5C12", false},
                                              {"E812", false},
                                              {"E912", true},
                                              {"5D12", true}}) {
        CAPTURE(voltage);
        rig.repeat(at_voltage(voltage), 2);
        CHECK((rig.told().discharges() == discharges && rig.told().charges()));
    }
}

TEST_CASE(
    "rule 2: the battery's own discharge voltage is left to an inverter that can be told it") {
    CHECK(told_of(settings_for("pylontech", "pylontech"), at_voltage("3011")).discharges());
}

TEST_CASE("rule 2: in a bank, the lowest pack that discharges is held to the highest setting") {
    Settings settings = settings_for("pylontech", "pylontech");
    settings.limits.min_discharge_voltage = 47_V;
    const Texts low = at_voltage("5C12");
    CHECK_FALSE(told_of(settings, both_strings(low, pylontech_cycle())).discharges());
    CHECK(told_of(settings, both_strings(with(low, "35C#8000"), pylontech_cycle())).discharges());

    // A pack that stops its own discharge at the bottom must recover by 3 % like any other.
    Rig rig(settings);
    rig.repeat(with(low, "35C#8000"), 2);
    rig.repeat(at_voltage("C012"), 2);
    CHECK_FALSE(rig.told().discharges());
}

TEST_CASE("rule 2: each limit names what set it") {
    Settings settings = settings_for("pylontech", "pylontech");
    settings.limits = {53_V, 100_A, 50_A, 46_V};
    Rig rig(settings);
    rig.repeat(pylontech_cycle(), 2);
    const auto causes = [&] {
        const Causes now = rig.engine().sent()->causes;
        return std::vector{now.charge_voltage, now.current.charge, now.current.discharge,
                           now.discharge_voltage};
    };
    using enum Cause;
    CHECK(causes() == std::vector{setting, battery, setting, setting});
    rig.repeat(with(with(pylontech_cycle(), "351#0802E803E803CC01"), "35C#8000"), 2);
    CHECK(causes() == std::vector{battery, battery, enable_flag, battery});
    rig.repeat(with(with(pylontech_cycle(), "351#080200000000CC01"), "359#0200000002504E"), 2);
    CHECK(causes() == std::vector{battery, protection, battery, battery});
    const Texts string = with(pylontech_cycle(), "351#0802C800C800CC01");
    rig.repeat(both_strings(string, string), 2);
    CHECK(causes() == std::vector{bank, bank, bank, bank});
    const Texts tripped = with(string, "359#0200000002504E");
    rig.repeat(both_strings(tripped, tripped), 2);
    CHECK(causes() == std::vector{bank, protection, bank, bank});

    Rig jk("jk-can", "pylontech");
    jk.repeat(jk_with_cells(), 2);
    CHECK(jk.engine().sent()->causes.current == PerDirection<Cause>{setting, setting});
}

TEST_CASE("rule 2: a module's limits and flags are within the whole battery's") {
    const DialectPtr trays = parse_mapping(
        "format = 1\nname = 'samsung-sdi'\nextends = 'samsung-sdi'\n[[frame]]\nid = 0x512\nfields "
        "= ["
        "{ byte = 0, type = 'u16', value = 'charge_current_limit', scale = 0.1 },"
        "{ byte = 2, bit = 0, value = 'charge_enabled' }, { byte = 2, bit = 1, value = "
        "'discharge_enabled' }]\n",
        "trays.toml");
    Settings settings{{{trays}}, {trays}};
    settings.limits.max_charge_current = 30_A;
    Rig rig(settings);
    const Texts cycle =
        with(with(with(samsung_cycle(), "510#B515160050640000"), "512#F40103"), "516#640001");
    rig.repeat(cycle, 2);
    CHECK((rig.last("512").starts_with("2C0103") && rig.last("516").starts_with("640001")));
    CHECK(rig.last("510") == "B515160050640000");
    rig.repeat(with(cycle, "516#640002"), 1);
    CHECK(rig.last("516").starts_with("640002"));

    settings.inverter.force_soc = true;
    rig.engine().reconfigure(settings, rig.now());
    rig.repeat(with(cycle, "501#0000010002020000"), 1);
    CHECK((rig.last("512").starts_with("000002") && rig.last("510") == "B515160064640000"));
    rig.repeat(with(with(cycle, "500#B315000057640100"), "501#0000020002020000"), 1);
    CHECK(rig.last("512").starts_with("2C0101"));
}

TEST_CASE("rule 9: a module with an impossible SOC or voltage is not passed on") {
    const auto [tray, passed] = GENERATE(table<std::string, bool>({{"B515160064640000", true},
                                                                   {"B515160065640000", false},
                                                                   {"662B160057640000", true},
                                                                   {"672B160057640000", false}}));
    Rig rig("samsung-sdi", "samsung-sdi");
    rig.repeat(with(samsung_cycle(), "510#" + tray), 2);
    CHECK(rig.last("510") == (passed ? tray : "none"));
}

TEST_CASE("a battery's inverted current holds for its modules too") {
    Settings settings = settings_for("samsung-sdi", "samsung-sdi");
    settings.batteries[0].invert_current = true;
    Rig rig(settings);
    rig.repeat(with(samsung_cycle(), "510#B515160057640000"), 2);
    CHECK(rig.last("510") == "B515EAFF57640000");
}

TEST_CASE("rule 5: an empty battery stays chargeable, and a full one dischargeable") {
    const auto [alarms, limits, bits] = GENERATE(table<std::string, std::string, std::string>({
        {"A9AAAA02", "140200000000C201", "0008"},  // the summary bit by itself
        {"99AAAA02", "1402E8030000C201", "0400"},  // beside an under-voltage
        {"A5AAAA02", "14020000E803C201", "0200"},  // beside an over-voltage
        {"AAAAAA01", "140200000000C201", "0008"},  // an imbalance by itself
        {"9AAAAA01", "1402E8030000C201", "0400"},
        {"A6AAAA01", "14020000E803C201", "0200"},
        {"96AAAA01", "140200000000C201", "0608"},
        {"AAA9AA01", "140200000000C201", "1008"},  // beside the cold
    }));
    Rig rig("victron", "pylontech");
    rig.repeat(victron_with(alarms), 2);
    CHECK((rig.last("351") == limits && rig.last("359").starts_with(bits)));
}

TEST_CASE(
    "rules 5 and 6: the imbalance of an empty pack is a warning where it would stop a charge") {
    Settings settings = settings_for("victron", "victron");
    settings.inverter.one_way_as_warning = GENERATE(false, true);
    Rig rig(settings);
    rig.repeat(victron_with("9AAAAA01"), 2);
    CHECK(rig.told().protection != settings.inverter.one_way_as_warning);
    CHECK(rig.last("35A").substr(settings.inverter.one_way_as_warning ? 14 : 6, 2) == "01");
}

TEST_CASE("rule 5: an imbalance between trays beside an under-voltage leaves charging open") {
    Rig rig("samsung-sdi", "schneider");
    rig.repeat(with(samsung_cycle(), "501#0000820002020000"), 2);
    CHECK((rig.told().charges() && !rig.told().discharges()));
    CHECK(rig.last("00000325").starts_with("0002"));  // and the flag for "stopped" is clear
}

TEST_CASE("rule 5: a battery that says it is empty or full lifts that end of the SOC window") {
    Settings settings = settings_for("pylontech", "pylontech");
    settings.soc.window = {10_pct, 90_pct};
    const Texts high = with(pylontech_cycle(), "355#5C006400");
    CHECK_FALSE(told_of(settings, high).charges());
    const Told empty = told_of(settings, with(high, GENERATE("35C#E000", "359#0400000002504E")));
    CHECK((empty.charges() && empty.soc == 99_pct));
    const Told full = told_of(settings, with(with(high, "355#05006400"), "359#0200000002504E"));
    CHECK((full.discharges() && full.soc == 1_pct));
}

TEST_CASE("rule 6: a target that has a summary bit is sent it") {
    Rig rig("victron", "victron");
    rig.repeat(victron_with("99AAAA02"), 2);
    CHECK(rig.last("35A") == "99AAAA02AAAAAA02");
}

TEST_CASE("rule 6: one_way_as_warning softens only a protection that leaves a direction open") {
    const auto [soften, alarms, sent] = GENERATE(table<bool, std::string, std::string>({
        {false, "9AAAAA02", "9AAAAA02AAAAAA02"},
        {true, "9AAAAA02", "AAAAAA029AAAAA02"},
        {true, "A5AAAA02", "AAAAAA02A5AAAA02"},
        {true, "A9AAAA02", "A9AAAA02AAAAAA02"},
        {true, "59AAAA02", "69AAAA029AAAAA02"},
    }));
    Settings settings = settings_for("victron", "sma");
    settings.inverter.one_way_as_warning = soften;
    Rig rig(settings);
    rig.repeat(victron_with(alarms), 2);
    CHECK((rig.last("35A") == sent && !(rig.told().charges() && rig.told().discharges())));
}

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

TEST_CASE("rule 2: nothing is sent if any of the target's fields for the CVL would raise it") {
    Settings settings = settings_for("pylontech", "pylontech");
    settings.inverter.dialect = parse_mapping(
        "format = 1\nextends = 'pylontech'\ndirections = ['target']\n[[frame]]\nid = 0x370\n"
        "fields = [{byte = 0, value = 'charge_voltage_limit', type = 'u8', scale = 0.1, "
        "offset = 40}]\n",
        "pylontech.toml");
    Rig rig(settings);
    rig.repeat(with(at_voltage("5A0A"), "351#1C01E803E803DC00"), 3);
    CHECK(rig.inverter_frames.empty());
}

TEST_CASE("rule 15: the voltage outside an empty pack's open switch counts no cells") {
    Settings settings = settings_for("jk-can", "pylontech");
    settings.limits.max_charge_voltage = 56_V;
    settings.charge = charge_preset(Chemistry::lfp);
    Rig rig(settings);
    rig.repeat({"2F4#6801A00F00000000", "4F4#8C0A01C409020000", "5F4#4601460246000000",
                "7F4#0400000000000000"},
               3);
    CHECK(rig.told().charges());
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

TEST_CASE("rule 11: a module count of 0 is one module") {
    Rig rig("pylontech", "victron");
    rig.repeat(with(pylontech_cycle(), "359#0000000000504E"), 2);
    CHECK(rig.last("372") == "0100000000000000");
}

TEST_CASE(
    "rule 11: the owner's capacity replaces the battery's, and what remains follows from it") {
    Settings settings = settings_for("jk-can", "growatt-lv");
    (GENERATE(true, false) ? settings.capacity : settings.batteries[0].capacity) = 100_Ah;
    Rig rig(settings);
    rig.repeat(
        settings.capacity ? with(jk_with_cells(), "18F128F4#EE0AF00A7B240301") : jk_with_cells(),
        2);
    CHECK(rig.last("314").starts_with("17702710"));
}

TEST_CASE("rule 11: a preset supplies the CVL once the cells are counted") {
    Settings settings = settings_for("jk-can", "pylontech");
    settings.limits.max_charge_voltage.reset();
    CHECK_THROWS_WITH(Rig(settings), has_text("set --max-charge-voltage ("));
    settings.charge = charge_preset(Chemistry::lfp);
    settings.charge->stages = settings.charge->taper = false;
    const auto [cells, count, voltage, charges] = GENERATE(table<std::string, int, int, bool>({
        {"E40C01E40C", 0, 56'000, true},
        {"E40C01F00A", 0, 56'000, true},   // from 16 to 19 cells
        {"6810011C0C", 0, 52'800, false},  // from 13 to 17
        {"0000010000", 16, 56'000, true},
        {"0000010000", 15, 52'500, true},
        {"0000010000", 12, 52'800, false},
        {"0000010000", 0, 52'800, false},
    }));
    settings.charge->cells = count > 0 ? std::optional<std::int64_t>(count) : std::nullopt;
    const Told told = told_of(settings, jk_with_cells(cells));
    CHECK((told.charge_voltage_limit == 1_mV * voltage && told.charges() == charges &&
           told.discharges()));
}

TEST_CASE("rule 11: the NMC preset's CVL charges no cells that are half full at 3.3 V") {
    Settings settings = settings_for("jk-can", "pylontech");
    settings.limits.max_charge_voltage.reset();
    settings.charge = charge_preset(Chemistry::nmc);
    CHECK_FALSE(told_of(settings, jk_with_cells()).charges());
    CHECK(told_of(settings, with(jk_with_cells(), "2F4#1002A00F05000000")).charges());
}

TEST_CASE("rule 11: a preset supplies no CVL to a battery that gives its own") {
    Settings settings = settings_for("pylontech", "pylontech");
    settings.charge = charge_preset(Chemistry::lfp);
    settings.charge->stages = false;
    settings.charge->cells = 15;
    CHECK(told_of(settings, pylontech_cycle()).charge_voltage_limit == 53'200_mV);
}

TEST_CASE("rule 15: a charge voltage that is too low for the pack is never sent") {
    const auto [owner, cycle, floor, fits] = GENERATE(table<int, std::string, int, bool>({
        {45'000, "351#1402E803E803C201", 0, true},
        {44'900, "351#1402E803E803C201", 0, false},
        {40'000, "351#1402E803E803", 0, true},
        {39'900, "351#1402E803E803", 0, false},
        {46'000, "351#1402E803E803", 47, false},
    }));
    Settings settings = settings_for("pylontech", "pylontech");
    settings.batteries[0].limits.max_charge_voltage = 1_mV * owner;
    settings.limits.min_discharge_voltage = floor > 0 ? std::optional(1_V * floor) : std::nullopt;
    Rig rig(settings);
    rig.repeat(with(pylontech_cycle(), cycle), 2);
    CHECK(rig.told().charge_voltage_limit == (fits ? 1_mV * owner : 53'200_mV));
    CHECK((rig.told().charges() == fits && rig.told().discharges()));
    CHECK(rig.times_said("the setting max_charge_voltage") == (fits ? 0 : 1));
}

TEST_CASE("rule 15: where the battery gives no CVL, the owner's must suit its cells") {
    const auto [owner, lfp, cells, fits] = GENERATE(table<int, bool, std::string, bool>({
        {68'000, false, "E40C01E40C", true},
        {68'100, false, "E40C01E40C", false},
        {58'400, true, "E40C01E40C", true},
        {58'500, true, "E40C01E40C", false},
        {58'400, true, "6810011C0C", true},  // a cell that runs away hides the count
        {105'600, false, "0000010000", true},
        {105'800, false, "0000010000", false},
        {5'600, false, "E40C01E40C", false},
    }));
    Settings settings = settings_for("jk-can", "luxpower-hv");
    settings.limits.max_charge_voltage = 1_mV * owner;
    if (lfp) {
        settings.charge = charge_preset(Chemistry::lfp);
        settings.charge->stages = settings.charge->taper = false;
    }
    Rig rig(settings);
    rig.repeat(jk_with_cells(cells), 2);
    CHECK(rig.told().charge_voltage_limit == (fits ? 1_mV * owner : 52'800_mV));
    CHECK((rig.told().charges() == fits && rig.told().discharges()));
    CHECK(rig.engine().reporter().settings_fault().empty() == fits);
}

TEST_CASE("rule 15: a count once seen clearly goes on judging the owner's CVL") {
    Settings settings = settings_for("jk-can", "pylontech");
    const bool fits = GENERATE(true, false);
    settings.limits.max_charge_voltage = fits ? 68_V : 69_V;
    Rig rig(settings);
    rig.repeat(jk_with_cells(), 2);
    rig.repeat(jk_with_cells(fits ? "C00D01C00D" : "E40C01F00A"), 2);  // as if 15, or up to 19
    CHECK(rig.told().charges() == fits);
}

TEST_CASE(
    "rule 15: a discharge voltage that no charge could reach is enforced and named, but not sent") {
    Settings settings = settings_for("pylontech", "pylontech");
    const auto [owner, voltage, named] = GENERATE(table<int, std::string, bool>(
        {{53'200, "8813", false}, {53'300, "8813", true}, {53'300, "1815", false}}));
    settings.limits.min_discharge_voltage = 1_mV * owner;
    Rig rig(settings);
    rig.repeat(at_voltage(voltage), 2);
    CHECK(rig.told().discharge_voltage_limit == (named ? 45_V : 1_mV * owner));
    CHECK((rig.told().charges() && rig.told().discharges() == (voltage == "1815")));
    CHECK(rig.times_said("the setting min_discharge_voltage") == (named ? 1 : 0));
}

TEST_CASE("rule 15: a charge stage never asks for under 0.8 times the pack's voltage") {
    Settings settings = settings_for("pylontech", "pylontech");
    settings.charge = charge_preset(Chemistry::nmc);
    settings.charge->cells = 4;
    settings.charge->voltage_step = 5_V;
    settings.charge->voltage_step_time = 1s;
    Rig rig(settings);
    rig.repeat(pylontech_cycle(), 10);
    CHECK(rig.told().charge_voltage_limit == 40_V);
}

}  // namespace bms::test
