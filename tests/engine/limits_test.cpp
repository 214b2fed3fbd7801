// Rules 2, 5 and 6: what the limits and alarms come to, with all data present.
#include "tests/engine/cycles.hpp"

namespace bms::test {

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

TEST_CASE("a battery's inverted current holds for its modules too") {
    Settings settings = settings_for("samsung-sdi", "samsung-sdi");
    settings.batteries[0].invert_current = true;
    Rig rig(settings);
    rig.repeat(with(samsung_cycle(), "510#B515160057640000"), 2);
    CHECK(rig.last("510") == "B515EAFF57640000");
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

TEST_CASE("rule 2: a discharge voltage one step over the target's range is shown as cut") {
    Rig rig("pylontech", "sma");
    rig.repeat(with(pylontech_cycle(), "351#1402E803E803E101"), 2);
    CHECK(rig.engine().sent()->output.battery().discharge_voltage_limit == 48_V);
    CHECK(rig.engine().sent()->causes.discharge_voltage == Cause::target_range);
}

TEST_CASE("rule 2: of a battery's own setting and the common one, the stricter holds") {
    Settings settings = settings_for("jk-can", "pylontech");
    settings.batteries[0].limits.max_charge_voltage = GENERATE(55_V, 59_V);
    CHECK(told_of(settings, jk_with_cells()).charge_voltage_limit ==
          std::min(*settings.batteries[0].limits.max_charge_voltage, 58'100_mV));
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

TEST_CASE("rule 9: a module with an impossible SOC or voltage is not passed on") {
    const auto [tray, passed] = GENERATE(table<std::string, bool>({{"B515160064640000", true},
                                                                   {"B515160065640000", false},
                                                                   {"662B160057640000", true},
                                                                   {"672B160057640000", false}}));
    Rig rig("samsung-sdi", "samsung-sdi");
    rig.repeat(with(samsung_cycle(), "510#" + tray), 2);
    CHECK(rig.last("510") == (passed ? tray : "none"));
}

}  // namespace bms::test
