#include "tests/rig/rig.hpp"

namespace bms::test {
namespace {

Battery bank_of(const Texts& first, const Texts& second, const BankSettings& bank = {}) {
    Settings settings = settings_for("pylontech", "victron");
    settings.bank = bank;
    Rig rig(settings);
    rig.repeat(both_strings(first, second), 2);
    Battery battery = rig.decoded();
    battery.charge_current_limit = rig.told().charge_current_limit;
    battery.discharge_current_limit = rig.told().discharge_current_limit;
    return battery;
}

}  // namespace

TEST_CASE("two equal strings that allow 100 A and 50 A give 90 A") {
    Rig rig("pylontech", "pylontech");
    rig.repeat(both_strings(pylontech_cycle(), with(pylontech_cycle(), "351#1402F401F401C201")), 2);
    CHECK(rig.last("351") == "140284038403C201");
    CHECK(rig.last("359") == "0000000004504E");
    CHECK(rig.engine().sent()->causes.current.charge == Cause::bank);
}

TEST_CASE("size is capacity, else modules within one dialect, else 1") {
    const Texts six_modules = with(pylontech_cycle(), "359#0000000006504E");
    CHECK(bank_of(pylontech_cycle(), six_modules).charge_current_limit == 119'900_mA);
    CHECK(bank_of(with(pylontech_cycle(), "379#6400"), with(six_modules, "379#C800"))
              .charge_current_limit == 135_A);

    Settings unsized = settings_for("pylontech", "pylontech");
    unsized.batteries[0].capacity = 0_Ah;
    Rig by_modules(unsized);
    by_modules.repeat(both_strings(pylontech_cycle(), six_modules), 2);
    CHECK(by_modules.told().charge_current_limit == 119'900_mA);

    Settings settings = settings_for("pylontech", "pylontech");
    settings.batteries.push_back({dialect("samsung-sdi"), 1});
    Rig rig(settings);
    rig.hear(six_modules, 0);
    rig.hear(samsung_cycle(), 1);
    rig.wait(1500ms);
    CHECK(rig.told().charge_current_limit == 169'200_mA);
    CHECK(rig.battery_frames.back().bus == 1);
}

TEST_CASE("a bank takes the safest voltages, sums, means and extremes") {
    Texts small = with(with(pylontech_cycle(), "379#6400"), "373#E40C020D25012701");
    small = with(with(small, "356#88136400C800"), "378#0000");
    const Texts large{"351#0802E803E803D601",
                      "355#28005A00",
                      "356#EC13CEFFFA00",
                      "359#0000000003504E",
                      "35C#E000",
                      "373#DA0CF80C28012A01",
                      "379#2C01"};
    const Battery bank = bank_of(small, large);
    CHECK((bank.charge_voltage_limit == 52_V && bank.discharge_voltage_limit == 47_V));
    CHECK((bank.voltage == 50'500_mV && bank.current == 5_A));
    CHECK((bank.soc == 50_pct && bank.soh == 92_pct));
    CHECK((bank.capacity == 400_Ah && bank.module_count == 5));
    CHECK((bank.cell_min == 3290_mV && bank.cell_max == 3330_mV));
    CHECK((bank.temperature_min == 20_degC && bank.temperature_max == 25_degC));
    CHECK(bank.force_charge == true);
}

TEST_CASE("a pack's protection is the bank's only when no pack is left for that direction") {
    const Texts over_voltage = with(pylontech_cycle(), "359#0200000002504E");
    const Texts faulty = with(pylontech_cycle(), "359#0008000002504E");
    const Texts full = with(pylontech_cycle(), "35C#4000");

    Battery bank = bank_of(over_voltage, pylontech_cycle());
    CHECK((bank.protections == Alarms{} && bank.warnings == Alarms{Alarm::over_voltage}));
    CHECK((bank.charge_current_limit == 100_A && bank.discharge_current_limit == 180_A));

    bank = bank_of(over_voltage, full);
    CHECK(bank.protections == Alarms{Alarm::over_voltage});
    CHECK((bank.charge_current_limit == 0_A && bank.discharge_current_limit == 180_A));

    bank = bank_of(faulty, full);
    CHECK((bank.protections == Alarms{} && bank.discharge_current_limit == 100_A));

    bank = bank_of(faulty, faulty);
    CHECK((bank.protections == Alarms{Alarm::system_fault} && bank.discharge_current_limit == 0_A));
}

TEST_CASE("with any_pack_stops, one pack's block is the bank's") {
    const Battery bank =
        bank_of(with(pylontech_cycle(), "359#0200000002504E"), pylontech_cycle(), {100_pct, true});
    CHECK(bank.protections == Alarms{Alarm::over_voltage});
    CHECK((bank.charge_current_limit == 0_A && bank.discharge_current_limit == 200_A));
}

TEST_CASE("a lost pack no longer counts, and is a warning") {
    Settings settings = settings_for("pylontech", "pylontech");
    settings.bank.any_pack_stops = GENERATE(false, true);
    Rig rig(settings);
    rig.repeat(both_strings(pylontech_cycle(), pylontech_cycle()), 2);
    rig.repeat(pylontech_cycle(), 60);
    CHECK(rig.last("351") ==
          (settings.bank.any_pack_stops ? "140200000000C201" : "1402E803E803C201"));
    CHECK(rig.last("359").substr(4, 6) == "000802");
    CHECK(rig.times_said("1 of 2 packs, missing 0x00001351") == 1);
    rig.repeat(both_strings(pylontech_cycle(), pylontech_cycle()), 2);
    CHECK(rig.last("351") == "140208070807C201");
}

TEST_CASE("a configured battery that is never heard is named") {
    Settings settings = settings_for("pylontech", "pylontech");
    settings.batteries.push_back({dialect("samsung-sdi"), 1});
    Rig rig(settings);
    rig.repeat(pylontech_cycle(), 2);
    CHECK(rig.last("351") == "1402E803E803C201");
    CHECK(rig.times_said("of samsung-sdi (battery 2)") == 1);
}

TEST_CASE("packs that cannot be in parallel stop the bank") {
    Rig rig("pylontech", "pylontech");
    rig.repeat(both_strings(pylontech_cycle(), with(pylontech_cycle(), "356#A00F0000C800")), 2);
    CHECK(rig.last("351") == "140200000000C201");
    CHECK(rig.times_said("cannot be in parallel") == 1);
}

TEST_CASE("packs are apart from just over 20 %") {
    const Texts low = with(pylontech_cycle(), "356#A00F0000C800");
    CHECK(bank_of(low, with(pylontech_cycle(), "356#C0120000C800")).charge_current_limit == 180_A);
    CHECK(bank_of(low, with(pylontech_cycle(), "356#C1120000C800")).charge_current_limit == 0_A);
}

TEST_CASE("a pack that is far off with a voltage protection has disconnected itself") {
    const Texts low = with(pylontech_cycle(), "356#A00F0000C800");
    const Texts empty = with(low, "359#0400000002504E");
    const Texts full = with(pylontech_cycle(), "359#0200000002504E");
    const auto summary = [](const Battery& bank) {
        return std::vector{bank.charge_current_limit->milli, bank.discharge_current_limit->milli,
                           bank.voltage->milli};
    };
    using Values = std::vector<std::int64_t>;
    CHECK(summary(bank_of(empty, pylontech_cycle())) == Values{100'000, 100'000, 50'000});
    CHECK(summary(bank_of(low, full)) == Values{100'000, 100'000, 40'000});
    CHECK(summary(bank_of(full, empty)) == Values{0, 100'000, 50'000});
    CHECK(summary(bank_of(empty, pylontech_cycle(), {90_pct, true})) == Values{0, 0, 45'000});
    // Rule 9: one that reports 0 V and asks for a charge stands at its discharge voltage.
    const Texts open =
        with(with(with(pylontech_cycle(), "356#00000000C800"), "35C#E000"), "351#1402E803E8039001");
    CHECK(summary(bank_of(open, pylontech_cycle())) == Values{100'000, 100'000, 50'000});
}

TEST_CASE("rule 13: an empty pack is not charged while the pack that it fell away from is lost") {
    const Texts empty = with(with(pylontech_cycle(), "356#A00F0000C800"), "359#0400000002504E");
    Rig rig("pylontech", "pylontech");
    const Texts before = GENERATE(true, false) ? empty : pylontech_cycle();
    rig.repeat(both_strings(before, pylontech_cycle()), 2);
    rig.repeat(before, 6);
    rig.repeat(empty, 4);
    CHECK((rig.told().is_stop() && rig.told().voltage == 40_V));
}

TEST_CASE("a bank counts the modules that block, and the packs that are lost") {
    Rig rig("pylontech", "victron");
    const Texts partly = with(pylontech_cycle(), "372#0200010001000300");
    rig.repeat(both_strings(partly, with(pylontech_cycle(), "35C#4000")), 2);
    CHECK(rig.last("372") == "0400030001000300");
    rig.repeat(both_strings(partly, with(pylontech_cycle(), "35C#8000")), 2);
    CHECK(rig.last("372") == "0400010003000300");
    rig.repeat(partly, 6);
    CHECK(rig.last("372") == "0200010001000400");
}

TEST_CASE("a pack's summary bit goes with its protection when that becomes the bank's warning") {
    const Texts empty = with(pylontech_cycle(), "35A#99AAAA02AAAAAA02");
    const Battery bank = bank_of(empty, pylontech_cycle());
    CHECK((bank.protections == Alarms{} &&
           bank.warnings == Alarms{Alarm::under_voltage, Alarm::general}));
    CHECK(bank_of(empty, empty).protections == Alarms{Alarm::under_voltage, Alarm::general});
}

TEST_CASE("an entry's limits cap all of its packs together, and the status shows the packs' own") {
    Settings settings = settings_for("pylontech", "pylontech");
    settings.batteries[0].limits = {52_V, 50_A, 60_A};
    Rig rig(settings);
    rig.repeat(both_strings(pylontech_cycle(), pylontech_cycle()), 2);
    CHECK(rig.last("351") == "0802F4015802C201");
    const Battery& own = *rig.engine().received();
    CHECK((own.charge_voltage_limit == 53'200_mV && own.charge_current_limit == 180_A &&
           own.discharge_current_limit == 180_A));
    CHECK((own.charge_enabled == true && own.discharge_enabled == true));
    const Texts blocked = with(pylontech_cycle(), "35C#0000");
    rig.repeat(both_strings(blocked, with(pylontech_cycle(), "351#140201000100C201")), 1);
    CHECK((own.charge_enabled == true && own.discharge_enabled == true));
    rig.repeat(both_strings(blocked, blocked), 1);
    CHECK((own.charge_enabled == false && own.discharge_enabled == false));
}

TEST_CASE("a direction's taper goes by the cells of the packs that count for it") {
    Settings settings = settings_for("pylontech", "pylontech");
    settings.charge = charge_preset(Chemistry::lfp);
    const Texts healthy =
        with(with(with(pylontech_cycle(), "351#3802E803E803C201"), "356#A0140000C800"),
             "373#E40CE40C25012501");
    const Texts spread = with(healthy, "373#F00A100E25012501");  // 2.8 and 3.6 V
    const auto [flags, charge, discharge] =
        GENERATE(table<std::string, int, int>({{"C0", 0, 0}, {"40", 100, 0}, {"80", 0, 100}}));
    Rig rig(settings);
    rig.repeat(both_strings(healthy, with(spread, "35C#" + flags + "00")), 2);
    CHECK((rig.told().charge_current_limit == 1_A * charge &&
           rig.told().discharge_current_limit == 1_A * discharge));
}

TEST_CASE("sixteen batteries on sixteen buses make one, under the owner's limits") {
    Settings settings = settings_for("deye", "pylontech");
    settings.limits.max_discharge_current = 1000_A;
    settings.batteries[0].limits.max_charge_current = 50_A;
    for (std::size_t bus = 1; bus < max_batteries; ++bus) {
        settings.batteries.push_back({dialect("deye"), bus});
    }
    Rig rig(settings);
    for (std::size_t bus = 0; bus < max_batteries; ++bus) {
        rig.hear(pylontech_cycle(), bus);
    }
    rig.wait(1500ms);
    CHECK(
        (rig.told().charge_current_limit == 720_A && rig.told().discharge_current_limit == 1000_A));
}

TEST_CASE("an address picks one string, and moves the target's IDs") {
    Settings settings = settings_for("pylontech", "pylontech");
    settings.batteries[0].address = 1;
    settings.inverter.address = 4;
    Rig rig(settings);
    rig.repeat(both_strings(pylontech_cycle(), with(pylontech_cycle(), "355#28006400")), 2);
    CHECK(rig.last("00004355") == "28006400");
    CHECK(rig.last("355") == "none");
}

TEST_CASE("a disconnected pack's SOC is not the bank's") {
    Settings settings = settings_for("pylontech", "pylontech");
    settings.soc.window = {20_pct, 100_pct};
    const Texts empty = with(
        with(with(pylontech_cycle(), "356#A00F0000C800"), "359#0400000002504E"), "355#00006400");
    Rig rig(settings);
    const Texts one_module = with(pylontech_cycle(), "359#0000000001504E");
    rig.repeat(both_strings(empty, with(one_module, "355#28006400")), 2);
    CHECK((rig.told().soc == 25_pct && rig.told().discharges()));
}

TEST_CASE("rule 14: a lost pack's old voltage neither stops the bank nor disconnects a full pack") {
    const Texts low = with(pylontech_cycle(), "356#68100000C800");   // 42 V
    const Texts high = with(pylontech_cycle(), "356#50140000C800");  // 52 V
    const auto [lost, later] = GENERATE_COPY(table<Texts, Texts>({
        {low, high},
        {low, with(high, "359#0200000002504E")},
    }));
    Rig rig("pylontech", "pylontech");
    rig.repeat(both_strings(with(pylontech_cycle(), "356#5C120000C800"), lost), 2);
    rig.repeat(with(pylontech_cycle(), "356#5C120000C800"), 6);
    rig.repeat(later, 2);
    CHECK_FALSE(rig.told().is_stop());
}

TEST_CASE("rule 15: a lost pack's charge voltage that is far under the others stops the bank") {
    const auto [limit, stops] =
        GENERATE(table<std::string, bool>({{"8F01", true}, {"9001", false}}));  // 39.9 and 40 V
    Rig rig("pylontech", "pylontech");
    const Texts small = with(pylontech_cycle(), "356#D80E0000C800");
    rig.repeat(as_string(1, with(small, "351#" + limit + "E803E8032C01")), 2);
    rig.wait(6s);
    rig.repeat(pylontech_cycle(), 2);
    CHECK(rig.told().is_stop() == stops);
}

TEST_CASE("rule 13: a pack that gives its limits and its voltage binds the bank without an SOC") {
    const Texts weak = without(with(pylontech_cycle(), "351#08023200E803C201"), "355");
    Settings settings = settings_for("pylontech", "pylontech");
    settings.hold = 20s;
    Rig rig(settings);
    rig.repeat(both_strings(pylontech_cycle(), weak), 1);
    rig.repeat(both_strings(pylontech_cycle(), weak), 40);
    CHECK((rig.last("351") == "08025A00E803C201" && rig.told().soc == 80_pct));
    CHECK(rig.times_said("missing 0x00001355") == 1);
    rig.repeat(pylontech_cycle(), 6);
    CHECK(rig.last("351") == "1402E803E803C201");
}

TEST_CASE("a pack's protection is the bank's warning while another allows the least current") {
    const auto [protection, other] =
        GENERATE(table<std::string, std::string>({{"359#0200000002504E", "351#14020100E803C201"},
                                                  {"359#0400000002504E", "351#1402E8030100C201"}}));
    const Battery bank =
        bank_of(with(pylontech_cycle(), protection), with(pylontech_cycle(), other));
    CHECK((!bank.protections.any() && bank.warnings.any()));
}

TEST_CASE("with any_pack_stops, a configured battery that is never heard stops the bank") {
    Settings settings = settings_for("pylontech", "victron");
    settings.batteries.push_back({dialect("samsung-sdi"), 1});
    settings.bank.any_pack_stops = true;
    Rig rig(settings);
    rig.repeat(pylontech_cycle(), 2);
    CHECK((rig.told().is_stop() && rig.decoded().modules_offline == 1));
}

TEST_CASE("the SOC that is sent is that of the packs that are heard") {
    Rig rig("pylontech", "pylontech");
    rig.repeat(both_strings(pylontech_cycle(), with(pylontech_cycle(), "355#14006400")), 2);
    rig.repeat(pylontech_cycle(), 6);
    CHECK(rig.told().soc == 80_pct);
}

TEST_CASE("rule 13: the loss of a blocked pack does not change how the others are sized") {
    const Texts small = with(pylontech_cycle(), "379#6400");
    const Texts large = with(with(pylontech_cycle(), "379#2C01"), "351#1402B80BB80BC201");
    Rig rig("pylontech", "pylontech");
    for (int second = 0; second < 10; ++second) {
        rig.hear(second < 2 ? as_string(2, with(pylontech_cycle(), "35C#0000")) : Texts{});
        rig.repeat(both_strings(small, large), 1);
    }
    CHECK(rig.told().charge_current_limit == 180_A);
}

TEST_CASE("rule 15: a discharge voltage is not named while one pack can be charged to above it") {
    Settings settings = settings_for("pylontech", "pylontech");
    settings.limits.min_discharge_voltage = 52_V;
    Rig rig(settings);
    rig.repeat(both_strings(pylontech_cycle(), with(pylontech_cycle(), "351#FE01E803E803C201")), 2);
    CHECK(rig.engine().situation().fault == LimitFault::none);
}

TEST_CASE("the status shows no CVL for a battery that gives none") {
    Rig rig("jk-can", "pylontech");
    rig.repeat({"2F4#1202A00F3C000000", "4F4#F80C01E40C020000"}, 2);
    CHECK_FALSE(rig.engine().received()->charge_voltage_limit);
}

}  // namespace bms::test
