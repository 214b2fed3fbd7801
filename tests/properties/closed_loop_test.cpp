// A simulated pack and a simulated inverter, with nothing but the bridge between them.
#include "tests/properties/loop_days.hpp"
#include "tests/rig/dice.hpp"

namespace bms::test::closed_loop {
namespace {

struct Make {
    std::string_view name;
    std::string_view target;
    Quirks quirks;
    bool InverterSettings::*advised = nullptr;
};

constexpr Make deye{"Deye", "deye", {.discharges_to_cvl = true}};
constexpr Make sma{"SMA",
                   "sma",
                   {.discharges_to_cvl = true, .stands_by_on_alarm = true},
                   &InverterSettings::one_way_as_warning};
constexpr Make victron{
    "Victron", "victron", {.ignores_zero_ccl = true}, &InverterSettings::stop_by_voltage};
constexpr Make sofar{
    "Sofar", "pylontech", {.keeps_last_limit = true}, &InverterSettings::current_floor};
constexpr Make soc_only{
    "SOC only", "pylontech", {.obeys_only_soc = true}, &InverterSettings::force_soc};

constexpr std::string_view with_limits = "pylontech";
constexpr std::string_view without_limits = "jk-can";

// Above the trickle of current_floor, and far below what plates lithium.
constexpr double most_frozen_charge_current = rated_current / 100;
constexpr double meaningful_use = string_capacity * 0.3;

Settings advised_settings(std::string_view source, const Make& make) {
    Settings settings = settings_for(source, make.target);
    if (source == without_limits) {
        settings.limits = {56_V, 50_A, 50_A};
        settings.charge = charge_preset(Chemistry::lfp);
        settings.charge->cells = cells_in_series;
    }
    if (make.advised != nullptr) {
        settings.inverter.*make.advised = true;
    }
    return settings;
}

void check_safe_and_in_use(const Outcome& outcome, const Make& make) {
    CHECK(outcome.worst.highest_cell <= highest_cell_voltage);
    CHECK(outcome.worst.lowest_cell >= lowest_cell_voltage);
    if (make.quirks.ignores_zero_ccl) {
        // The bridge can only see that such an inverter charges, and then lower the CVL.
        CHECK(outcome.worst.frozen_charge <= string_capacity / 100);
    } else {
        CHECK(outcome.worst.frozen_charge_current <= most_frozen_charge_current);
    }
    CHECK(outcome.worst.string_current <= rated_current);
    CHECK(outcome.charged >= meaningful_use);
    CHECK(outcome.discharged >= meaningful_use);
}

void check_days(Start start, std::string_view source, std::initializer_list<Make> makes) {
    unsigned seed = 100 * static_cast<unsigned>(start);
    for (const Make& make : makes) {
        for (unsigned run = 0; run < seed_count(2); ++run) {
            ++seed;
            CAPTURE(make.name, source, seed);
            check_safe_and_in_use(
                run_days(advised_settings(source, make), make.quirks, start, seed), make);
        }
    }
}

// Finds days that go wrong without the advised setting, and checks that the same go well with it.
void check_setting_is_needed(const Make& make, std::string_view source, Start start,
                             bool (*goes_wrong)(const Outcome&)) {
    const Settings advised = advised_settings(source, make);
    Settings plain = advised;
    plain.inverter.*make.advised = false;
    for (unsigned seed = 1; seed <= 20; ++seed) {
        if (goes_wrong(run_days(plain, make.quirks, start, seed))) {
            CAPTURE(source, seed);
            check_safe_and_in_use(run_days(advised, make.quirks, start, seed), make);
            return;
        }
    }
    FAIL_CHECK("nothing went wrong without the setting");
}

bool overcharged(const Outcome& outcome) {
    return outcome.worst.highest_cell > highest_cell_voltage;
}

bool overdischarged(const Outcome& outcome) {
    return outcome.worst.lowest_cell < lowest_cell_voltage;
}

bool charged_frozen(const Outcome& outcome) {
    return outcome.worst.frozen_charge_current > most_frozen_charge_current;
}

bool stranded(const Outcome& outcome) {
    return outcome.charged < meaningful_use && outcome.discharged < meaningful_use;
}

// force_soc has no value that stops both directions, which a pack needs if it empties while frozen,
// so that case is not run. docs/inverters.md says what protects such a pack.

TEST_CASE("rules 2, 4 and 5: an empty pack keeps its limits and comes back into use") {
    check_days(Start::empty, with_limits, {deye, sma, victron, sofar, soc_only});
    check_days(Start::empty, without_limits, {deye, sma, victron, sofar, soc_only});
}

TEST_CASE("rules 2, 5 and 7: a full pack keeps its limits and comes back into use") {
    check_days(Start::full, with_limits, {deye, sma, victron, sofar, soc_only});
    check_days(Start::full, without_limits, {deye, sma, victron, sofar, soc_only});
}

TEST_CASE("rules 5 and 14: a frozen pack takes no charge, and comes back into use when it thaws") {
    for (const std::string_view source : {with_limits, without_limits}) {
        check_days(Start::frozen, source, {deye, sma, victron, sofar, soc_only});
    }
}

TEST_CASE("rules 5 and 14: a pack that is frozen all night waits for the thaw, however empty") {
    for (const std::string_view source : {with_limits, without_limits}) {
        check_days(Start::frozen_overnight, source, {deye, sma, victron, sofar});
    }
}

TEST_CASE("banks, rules 2 and 14: a tripped string overloads no other, and comes back into use") {
    for (const std::string_view source : {with_limits, without_limits}) {
        check_days(Start::string_tripped, source, {deye, sma, victron, sofar, soc_only});
    }
}

TEST_CASE("rule 6: without one_way_as_warning, an inverter that stands by strands the pack") {
    check_setting_is_needed(sma, with_limits, Start::empty, stranded);
    check_setting_is_needed(sma, with_limits, Start::full, stranded);
}

TEST_CASE("rule 7: without stop_by_voltage, an inverter that ignores 0 A overcharges a cell") {
    check_setting_is_needed(victron, without_limits, Start::full, overcharged);
}

TEST_CASE("rule 7: without current_floor, an inverter that keeps its last limit harms the cells") {
    check_setting_is_needed(sofar, without_limits, Start::empty, overdischarged);
    check_setting_is_needed(sofar, with_limits, Start::frozen, charged_frozen);
}

TEST_CASE("rule 7: without force_soc, an inverter that obeys only SOC harms the cells") {
    check_setting_is_needed(soc_only, with_limits, Start::empty, overdischarged);
    check_setting_is_needed(soc_only, with_limits, Start::full, overcharged);
}

constexpr double house_load = -40;
constexpr double negligible_drain = string_capacity / 1000;

Site half_full_site(const Settings& settings, const Make& make) {
    return {settings, {string_for(settings, 60, 2)}, {make.quirks, rated_current}};
}

void hold_surplus(Site& site, double surplus, int steps) {
    for (int step = 0; step < steps; ++step) {
        site.step(surplus);
    }
}

// What the pack gives once a load has made it sag and gone, when the house asks for nothing.
double drain_after_a_load(Site& site) {
    hold_surplus(site, house_load, 20);
    site.strings[0].discharged = 0;
    hold_surplus(site, 0, 100);
    return site.strings[0].discharged;
}

TEST_CASE("rules 7, 8 and 9: an inverter that discharges to reach the CVL drains no stopped pack") {
    const Make make = GENERATE(as<Make>{}, deye, sma);
    const std::string_view source = GENERATE(as<std::string_view>{}, with_limits, without_limits);
    CAPTURE(make.name, source);
    Site site = half_full_site(advised_settings(source, make), make);
    String& pack = site.strings[0];
    hold_surplus(site, house_load, 10);
    REQUIRE(pack.discharged > negligible_drain);

    SECTION("a fault") {
        pack.bms.faulty = true;
    }
    SECTION("frost") {
        pack.temperature = -5;
    }
    SECTION("a silent battery") {
        site.battery_heard = false;
    }
    if (source == with_limits) {
        SECTION("a CVL of 0 V") {
            pack.bms.charge_voltage = 0;
        }
    }
    CHECK(drain_after_a_load(site) < negligible_drain);
}

TEST_CASE("rule 7: a CVL that the bridge makes up at rest does not follow the pack down") {
    Settings settings = advised_settings(with_limits, deye);
    const bool by_setting = GENERATE(false, true);
    CAPTURE(by_setting);
    settings.inverter.stop_by_voltage = by_setting;
    Site site = half_full_site(settings, deye);
    String& pack = site.strings[0];
    if (by_setting) {
        pack.temperature = -5;
    } else {
        pack.bms.charge_voltage = 0;
    }
    hold_surplus(site, 0, 10);
    CHECK(drain_after_a_load(site) < negligible_drain);
    CHECK(pack.cells.soc() < 57);  // the load was supplied
}

TEST_CASE("rule 2: a battery's own low CVL is passed on, and such an inverter does drain it") {
    Site site = half_full_site(advised_settings(with_limits, deye), deye);
    site.strings[0].bms.charge_voltage = 51;
    CHECK(drain_after_a_load(site) > string_capacity / 10);
}

}  // namespace
}  // namespace bms::test::closed_loop
