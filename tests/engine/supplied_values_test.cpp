// Rules 11 and 15: the values that the owner or a preset supplies, and whether they fit.
#include "tests/engine/cycles.hpp"

namespace bms::test {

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

TEST_CASE("rule 11: a charger's request stands in for neither the preset nor the owner's limit") {
    Settings settings = settings_for("jk-can", "pylontech");
    settings.limits.max_charge_voltage.reset();
    settings.charge = charge_preset(Chemistry::lfp);
    settings.charge->stages = false;
    Rig rig(settings);
    rig.repeat(with(jk_with_cells(), "1806E5F4#024807D000000000"), 2);  // 58.4 V, 200 A
    CHECK(rig.told().charge_voltage_limit == 56_V);
    CHECK(rig.engine().received()->charge_current_limit == 94_A);
}

TEST_CASE("rule 11: while the count is in doubt, the fewest cells serve up to their own voltage") {
    Settings settings = settings_for("jk-can", "pylontech");
    settings.limits.max_charge_voltage.reset();
    settings.charge = charge_preset(Chemistry::lfp);
    const auto [voltage, charges] =
        GENERATE(table<std::string, bool>({{"0D02", true}, {"0E02", false}}));  // 52.5 and 52.6 V
    const Texts cycle = with(jk_with_cells("AC0D01800C"), "2F4#" + voltage + "A00F3C000000");
    CHECK(told_of(settings, cycle).charges() == charges);
}

TEST_CASE("rule 11: the bridge does not start without any one of the safety values") {
    Settings settings = settings_for("jk-can", "pylontech");
    const bool charge = GENERATE(true, false);
    (charge ? settings.limits.max_charge_current : settings.limits.max_discharge_current).reset();
    const std::string flag = charge ? "set --max-charge-current" : "set --max-discharge-current";
    CHECK_THROWS_WITH(check_settings(settings), has_text(flag));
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
        {68'001, false, "E40C01E40C", false},
        {58'400, true, "E40C01E40C", true},
        {58'401, true, "E40C01E40C", false},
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
