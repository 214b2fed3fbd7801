#include "bridge/simulate/simulated_battery.hpp"
#include "bridge/simulate/simulated_inverter.hpp"
#include "tests/rig/rig.hpp"

namespace bms::test {
namespace {

// Sixteen LFP cells, whose BMS allows 100 A both ways up to 57.6 V.
struct Controlled {
    Controlled() {
        settings.charge = charge_preset(Chemistry::lfp);
        battery.charge_voltage_limit = 57'600_mV;
        battery.charge_current_limit = battery.discharge_current_limit = 100_A;
        battery.soc = 50_pct;
        set_cells(3300_mV, 3300_mV);
    }

    void set_cells(Voltage low, Voltage high) {
        battery.cell_min = low;
        battery.cell_max = high;
        battery.voltage = low * 15 + high;
    }

    void set_temperature(Temperature temperature) {
        battery.temperature = battery.temperature_min = battery.temperature_max = temperature;
    }

    const Decision& after(int seconds) {
        if (!rig) {
            rig.emplace(settings);
            ++seconds;
        }
        rig->keep_saying(battery, seconds);
        rig->wait(1ms);
        return rig->engine().sent().value();
    }

    Current charge_after(int seconds) {
        return *after(seconds).output.battery().charge_current_limit;
    }
    Current discharge_after(int seconds) {
        return *after(seconds).output.battery().discharge_current_limit;
    }

    Settings settings = settings_for("luxpower", "luxpower");
    Battery battery = healthy_battery(*dialect("luxpower"));
    std::optional<Rig> rig;
};

}  // namespace

TEST_CASE_METHOD(Controlled, "without charge control the battery's word passes unchanged") {
    settings.charge.reset();
    set_cells(3300_mV, 3700_mV);
    set_temperature(-10_degC);
    CHECK(charge_after(1) == 100_A);
    CHECK(after(1).output.battery().charge_voltage_limit == 57'600_mV);
}

TEST_CASE_METHOD(Controlled, "a high cell tapers at once, and lets go with hysteresis and a ramp") {
    CHECK(charge_after(1) == 100_A);
    set_cells(3400_mV, 3525_mV);
    CHECK(charge_after(1) == 50_A);
    CHECK(after(1).causes.current.charge == Cause::cell_voltage);
    set_cells(3400_mV, 3600_mV);
    CHECK(charge_after(1) == 0_A);
    set_cells(3400_mV, 3575_mV);
    CHECK(charge_after(10) == 0_A);
    set_cells(3350_mV, 3400_mV);
    CHECK(charge_after(4) == 20_A);
    CHECK(name_of(after(1).causes.current.charge) == "ramp");
    CHECK(charge_after(16) == 100_A);
    CHECK(discharge_after(1) == 100_A);
}

TEST_CASE_METHOD(Controlled, "a low cell tapers the discharge") {
    set_cells(2900_mV, 2950_mV);
    CHECK(discharge_after(1) == 50_A);
    set_cells(2800_mV, 2950_mV);
    CHECK((discharge_after(1) == 0_A && charge_after(1) == 100_A));
}

TEST_CASE_METHOD(Controlled, "temperature tapers both ways, with no charging below 0 degrees") {
    const auto [degrees, charge, discharge] = GENERATE(table<int, int, int>({{-20, 0, 0},
                                                                             {-15, 0, 50},
                                                                             {-1, 0, 100},
                                                                             {5, 50, 100},
                                                                             {50, 50, 100},
                                                                             {55, 0, 50},
                                                                             {60, 0, 0}}));
    set_temperature(1_degC * degrees);
    CHECK(charge_after(1) == 1_A * charge);
    CHECK(discharge_after(1) == 1_A * discharge);
}

TEST_CASE_METHOD(Controlled,
                 "the LFP preset is refused for Samsung's cells before they are heard") {
    settings.batteries[0].dialect = dialect("samsung-sdi");
    CHECK_THROWS_WITH(Rig(settings), has_text("near 4 V"));
}

TEST_CASE_METHOD(Controlled, "a preset that does not fit the measured cells is refused") {
    SECTION("NMC cells, even half empty") {
        battery.cell_min = battery.cell_max = 3600_mV;
        battery.voltage = 50'400_mV;
        battery.charge_voltage_limit = 58'100_mV;
    }
    SECTION("LFP cells under the NMC preset") {
        settings.charge = charge_preset(Chemistry::nmc);
    }
    SECTION("a wrong cell count") {
        settings.charge->cells = 15;
    }
    SECTION("no cell voltages and no count") {
        battery.cell_min = battery.cell_max = std::nullopt;
    }
    CHECK(after(1).causes.current.charge == Cause::preset_refused);
    CHECK((charge_after(1) == 0_A && discharge_after(1) == 100_A));
    CHECK(rig->times_said("the charge preset is refused") == 1);
}

TEST_CASE(
    "without cell voltages the pack's stands in, and without a temperature nothing is charged") {
    Settings settings = settings_for("pylontech", "pylontech");
    settings.charge = charge_preset(Chemistry::lfp);
    settings.charge->cells = 15;
    Rig rig(settings);
    rig.repeat(with(pylontech_cycle(), "356#A8140000C800"), 2);  // 52.88 V, 3.525 V a cell
    CHECK(rig.told().charge_current_limit == 50_A);
    rig.repeat(with(pylontech_cycle(), "356#88130000"), 2);
    CHECK(rig.engine().sent()->causes.current.charge == Cause::temperature);
    CHECK(rig.told().charge_current_limit == 0_A);
}

TEST_CASE("the battery's own cell count serves where no voltages give one") {
    Settings settings = settings_for("daly-can", "pylontech");
    settings.charge = charge_preset(Chemistry::lfp);
    Rig rig(settings);
    rig.repeat(
        {"18904001#0214000075AB02EE", "18924001#41013F0200000000", "18934001#0201019500025800",
         "18944001#1002000000000000", "18984001#0000000000000000"},
        2);
    CHECK(rig.told().charge_voltage_limit == 56_V);
}

TEST_CASE_METHOD(Controlled, "stages that cannot count the cells say so, and start when they can") {
    set_cells(3000_mV, 3440_mV);
    CHECK(after(1).output.battery().charge_voltage_limit == 57'600_mV);
    CHECK((charge_after(1) == 100_A && rig->times_said("set cells under [charge]") == 1));
    set_cells(3300_mV, 3300_mV);
    CHECK(after(1).output.battery().charge_voltage_limit == 56_V);
}

TEST_CASE_METHOD(Controlled, "rule 14: a reload that changes charge control starts it afresh") {
    set_cells(3400_mV, 3600_mV);
    after(1);
    set_cells(3300_mV, 3300_mV);
    const bool changed = GENERATE(false, true);
    settings.charge->absorption_time += changed ? 1s : 0s;
    rig->say(battery);
    rig->engine().reconfigure(settings, rig->now());
    CHECK((charge_after(1) == 100_A) == changed);
}

TEST_CASE_METHOD(Controlled,
                 "absorption ends by time, float comes in steps, and a low pack returns to bulk") {
    const auto stage = [&] { return rig->engine().situation().control.stage; };
    CHECK(after(1).output.battery().charge_voltage_limit == 56_V);
    CHECK(stage() == Stage::bulk);
    set_cells(3500_mV, 3500_mV);
    after(29 * 60);
    CHECK(stage() == Stage::absorption);
    CHECK(after(90).output.battery().charge_voltage_limit == 56_V);
    CHECK(stage() == Stage::floating);
    CHECK(after(60).output.battery().charge_voltage_limit == 55'900_mV);
    CHECK(after(20 * 60).output.battery().charge_voltage_limit == 54_V);
    set_cells(3290_mV, 3290_mV);
    after(50);
    CHECK(stage() == Stage::floating);
    CHECK(after(40).output.battery().charge_voltage_limit == 56_V);
    CHECK(stage() == Stage::bulk);
}

TEST_CASE_METHOD(Controlled, "absorption also ends at the tail current") {
    settings.charge->tail_current = 15_A;
    set_cells(3500_mV, 3500_mV);
    after(65);
    CHECK(rig->engine().situation().control.stage == Stage::floating);
}

TEST_CASE_METHOD(Controlled, "a pack above the absorption voltage is not pulled down at once") {
    set_cells(3550_mV, 3550_mV);
    CHECK(after(1).output.battery().charge_voltage_limit == 56'800_mV);
    battery.charge_voltage_limit = 55_V;
    CHECK(after(1).output.battery().charge_voltage_limit == 55_V);
}

TEST_CASE_METHOD(Controlled, "an SOC window is shown as 0 to 100 %, and kept to") {
    settings.charge.reset();
    settings.soc.window = {10_pct, 90_pct};
    battery.soc = 30_pct;
    CHECK(after(1).output.battery().soc == 25_pct);
    battery.soc = 10_pct;
    CHECK((after(1).output.battery().soc == 0_pct && discharge_after(1) == 0_A));
    battery.soc = 11_pct;
    CHECK(discharge_after(1) == 0_A);
    battery.soc = 95_pct;
    CHECK((after(30).output.battery().soc == 100_pct && charge_after(1) == 0_A &&
           discharge_after(1) == 100_A));
    battery.full_charge = true;
    CHECK((charge_after(30) == 100_A && after(1).output.battery().soc == 99_pct));
}

TEST_CASE_METHOD(Controlled, "SOC is held at 99 % until the pack is full, but not for ever") {
    settings.charge.reset();
    settings.soc.hold_until_full = true;
    battery.soc = 100_pct;
    CHECK(after(10).output.battery().soc == 99_pct);
    SECTION("the current has tailed off at the charge voltage") {
        set_cells(3600_mV, 3600_mV);
        battery.current = 1_A;
    }
    SECTION("the battery takes no more") {
        battery.charge_enabled = false;
    }
    SECTION("two hours have passed") {
        after(7200);
    }
    CHECK(after(1).output.battery().soc == 100_pct);
}

TEST_CASE_METHOD(Controlled, "a charge is forced below 20 % until 30 %") {
    settings.soc.force_charge = true;
    for (const auto& [soc, flags] :
         {std::pair{20, "C0"}, {19, "F0"}, {29, "F0"}, {30, "C0"}, {25, "C0"}}) {
        battery.soc = 1_pct * soc;
        after(2);
        CHECK(rig->last("35C").substr(0, 2) == flags);
    }
}

TEST_CASE_METHOD(Controlled,
                 "a full charge is requested 30 days after the last, across a restart") {
    settings.soc.full_charge = true;
    constexpr Duration today = 20'000 * 24h;
    after(1);
    FullChargeDate& date = rig->engine().full_charge_date();
    date.set_wall_clock(today, rig->now());
    date.restore(today - 30 * 24h + 10s);
    CHECK(after(5).output.battery().full_charge == false);
    CHECK(after(10).output.battery().full_charge == true);
    battery.soc = 97_pct;
    CHECK(after(1).output.battery().full_charge == false);
    CHECK(date.date() > today);
}

TEST_CASE("a wrong clock neither brings the full charge forward nor puts it off") {
    FullChargeDate date;
    CHECK_FALSE(date.date());
    date.restore(50'000 * 24h);
    date.set_wall_clock(0s, 0s);
    date.update(false, 0s);
    date.set_wall_clock(20'000 * 24h, 1h);
    CHECK(date.update(false, 31 * 24h) == 31 * 24h);
}

TEST_CASE(
    "a simulated LFP pack goes through bulk, absorption and float with no cell over its limit") {
    Settings settings = settings_for("luxpower", "deye");
    settings.charge = charge_preset(Chemistry::lfp);
    Rig rig(settings);
    PackModel::Options pack;
    pack.soc = 85_pct;
    SimulatedBattery battery(dialect("luxpower"), 0, pack,
                             [&](const Frame& frame) { rig.hear(frame); }, {});
    SimulatedInverter inverter(dialect("deye"), 0, [](const Frame&) {}, {});
    std::vector<Stage> stages;
    Voltage highest_cell;
    while (rig.now() < 90min) {
        battery.set_demand(inverter.demand(100_A, rig.now()));
        battery.advance(rig.now());
        rig.wait_until(battery.next_deadline());
        for (const Sent& sent : std::exchange(rig.inverter_frames, {})) {
            inverter.hear(sent.frame, sent.at);
            highest_cell = std::max(highest_cell, *battery.pack().battery().cell_max);
        }
        if (const auto stage = rig.engine().situation().control.stage;
            stage && (stages.empty() || stage != stages.back())) {
            stages.push_back(*stage);
        }
    }
    CHECK(stages == std::vector{Stage::bulk, Stage::absorption, Stage::floating});
    CHECK((highest_cell > 3500_mV && highest_cell <= 3600_mV));
    CHECK(battery.pack().battery().soc > 98_pct);
    CHECK(inverter.understood(rig.now())->charge_voltage_limit == 54_V);
}

}  // namespace bms::test
