#include <regex>

#include "bridge/config/installation.hpp"
#include "bridge/engine/settings_check.hpp"
#include "tests/run/scratch.hpp"

namespace bms::test {
namespace {

const std::string minimal =
    "format = 1\n[battery]\ndialect = \"pylontech\"\n[inverter]\ndialect = \"deye\"\n";

Installation parse_config(const std::string& text, SettingsSource source = {}) {
    source.config_path = "site.toml";
    return parse_installation(text, source);
}

}  // namespace

TEST_CASE("a format 1 configuration opens whole") {
    const Installation site = load_installation({format_one + "/config.toml"});
    const Settings& settings = site.settings;
    CHECK(
        (site.socket == format_one + "/status.sock" && site.state_directory == format_one + "/."));
    CHECK(site.mappings.at(0)->name == "sample");

    const BatterySettings& battery = settings.batteries.at(0);
    CHECK((battery.dialect->name == "sample" && battery.address == 1U && battery.invert_current));
    CHECK((battery.capacity == 100_Ah && site.battery_bitrate(0) == 125'000U &&
           site.battery_bitrate(1) == 500'000U));
    CHECK((battery.limits.max_charge_voltage == 55'500_mV &&
           battery.limits.max_charge_current == 80_A));
    CHECK((battery.limits.max_discharge_current == 120_A &&
           battery.limits.min_discharge_voltage == 46'500_mV));
    CHECK((settings.batteries.at(1).bus == 1 && site.battery_buses.at(1).endpoint.baud == 921'600));

    const InverterSettings& inverter = settings.inverter;
    CHECK((inverter.dialect->send_name == Name("VARIANT") && inverter.name == Name("HOUSE")));
    CHECK((inverter.address == 2U && site.inverter_bitrate() == 250'000 &&
           inverter.frame_gap == 20ms));
    CHECK((inverter.invert_current && inverter.stop_by_voltage && inverter.current_floor &&
           inverter.force_soc && !inverter.stop_on_exit));
    CHECK((settings.capacity == 280_Ah && settings.soh == 98_pct && settings.ramp == 2500_mA));
    CHECK(
        (settings.limits.max_charge_voltage == 56_V && settings.limits.max_charge_current == 70_A));
    CHECK((settings.limits.max_discharge_current == 110'500_mA &&
           settings.limits.min_discharge_voltage == 47_V));
    CHECK((settings.stale_after == 8s && settings.silent_after == 60s));
    CHECK((settings.bank.margin == 80_pct && settings.bank.any_pack_stops));

    const ChargeSettings charge = settings.charge.value();
    const auto is = [](const auto& slope, auto full, auto zero) {
        return slope.full == full && slope.zero == zero;
    };
    CHECK((charge.cells == 16 && is(charge.high_cell, 3440_mV, 3580_mV) &&
           is(charge.low_cell, 3050_mV, 2900_mV)));
    CHECK((is(charge.charge_cold, 12_degC, 2_degC) && is(charge.charge_hot, 42_degC, 50_degC)));
    CHECK((is(charge.discharge_cold, -5_degC, -15_degC) &&
           is(charge.discharge_hot, 48_degC, 58_degC)));
    CHECK((charge.cell_hysteresis == 20_mV && charge.temperature_hysteresis == 3_degC));
    CHECK((charge.absorption_voltage == 3450_mV && charge.float_voltage == 3350_mV &&
           charge.rebulk_voltage == 3280_mV));
    CHECK((charge.absorption_time == 15min && charge.tail_current == 7_A));
    CHECK((charge.voltage_step == 200_mV && charge.voltage_step_time == 45s));

    const SocSettings& soc = settings.soc;
    CHECK((soc.window == std::pair(15_pct, 95_pct) && soc.hysteresis == 3_pct &&
           soc.hold_until_full));
    CHECK(
        (soc.force_charge && soc.force_charge_below == 18_pct && soc.force_charge_until == 25_pct));
    CHECK((soc.full_charge && soc.full_charge_soc == 98_pct && soc.full_charge_after == 14 * 24h));
    CHECK((!site.recorder.enabled && site.recorder.directory == format_one + "/flights"));
    CHECK((site.recorder.max_files == 5 && site.recorder.max_file_bytes == 1'500'000));
    CHECK(startup_warnings(settings).size() == 5);
}

TEST_CASE("the example loads as it is and with every key, and the manual describes each") {
    const std::string example = contents_of(BMS_SOURCE_DIR "/packaging/config.example.toml");
    const std::string manual = contents_of(BMS_SOURCE_DIR "/docs/configuration.md") +
                               contents_of(BMS_SOURCE_DIR "/docs/charge-control.md");
    CHECK(parse_config(example).detects());
    const std::string all_keys = std::regex_replace(example, std::regex("\n#([a-z[])"), "\n$1");
    CHECK(parse_config(all_keys).settings.charge->high_cell.zero ==
          charge_preset(Chemistry::lfp).high_cell.zero);

    const std::string stored = contents_of(format_one + "/config.toml");
    const std::regex key("\n([a-z_]+) =");
    for (std::sregex_iterator found(stored.begin(), stored.end(), key);
         found != std::sregex_iterator(); ++found) {
        CHECK_THAT(all_keys, has_text(found->str()));
        CHECK_THAT(manual, has_text('`' + found->str(1) + '`'));
    }
}

TEST_CASE("a mistake is refused with file, line and what would be right") {
    const auto [addition, message] = GENERATE(table<std::string, std::string>({
        {"nmae = \"X\"", "site.toml:6: nmae: unknown key; did you mean 'name'?"},
        {"[limit]", "site.toml:6: limit: unknown key; did you mean 'limits'?"},
        {"[limits]\nmax_charge_curent = 5",
         "site.toml:7: max_charge_curent: unknown key; did you mean 'max_charge_current'?"},
        {"[limits]\nmax_charge_current = -5",
         "site.toml:7: max_charge_current: must be a number from 0 to 10000"},
        {"[limits]\nmax_charge_current = \"50\"", "without quotes"},
        {"[limits]\nmax_charge_voltage = nan", "site.toml:7: max_charge_voltage: must be a number"},
        {"[limits]\nmax_charge_voltage = 56,5", "site.toml:7: not valid TOML"},
        {"[limits]\nmax_charge_voltage = 50\nmin_discharge_voltage = 51",
         "site.toml:8: min_discharge_voltage: must be below"},
        {"name = \"LONGER THAN 8\"", "site.toml:6: name: deye takes a name of 1 to 8 bytes"},
        {"address = 3", "site.toml:6: address: deye has no addresses"},
        {"endpoint = \"/dev/ttyACM0\"", "site.toml:6: endpoint: "},
        {"[charge]\ncharge_hot = 45 °C",
         "site.toml:7: not valid TOML: a character that is not plain ASCII"},
        {"name = “X”", "site.toml:6: not valid TOML: a character that is not plain ASCII"},
        {"soh = 9\xC2\xA0", "site.toml:6: not valid TOML: a character that is not plain ASCII"},
        {"[[=]]", "site.toml:6: not valid TOML"},
        {"\"größe\" = 1 # é", "site.toml:6: größe: unknown key"},
        {"current_floor = \"yes\"", "must be true or false"},
        {"[timeouts]\nstale_after = 40",
         "site.toml:7: stale_after: silent_after (30 s) must be longer"},
        {"[charge]\ncells = 16", "site.toml:6: charge: the key 'preset' is missing"},
        {"[charge]\npreset = \"lead\"", "site.toml:7: preset: 'lead' is not one of: lfp, nmc"},
        {"[charge]\npreset = \"lfp\"\ncell_max = 4.1",
         "site.toml:8: cell_max: must be a number from 3 to 3.65"},
        {"[charge]\npreset = \"lfp\"\nfloat_voltage = 3.55",
         "site.toml:8: float_voltage: float_voltage (3.55) must be below absorption_voltage (3.5)"},
        {"[charge]\npreset = \"lfp\"\ncharge_min_temperature = -5",
         "must be a number from 0 to 30"},
        {"[soc]\nwindow = [90, 10]", "site.toml:7: window: "},
        {"[soc]\nforce_charge_below = 40", "must be below force_charge_until (30)"},
        {"endpoint = \"can0\"", "cannot share one interface"},
    }));
    CHECK_THROWS_WITH(parse_config(minimal + addition), has_text(message));
}

TEST_CASE("a file without its format, or of a later one, is refused") {
    CHECK_THROWS_WITH(parse_config(minimal.substr(11)), has_text("'format = 1' is missing"));
    CHECK_THROWS_WITH(parse_config("format = 2\nnew_key = 1"), has_text("reads format 1, not 2"));
    CHECK_THROWS_WITH(parse_config("format = 1"), has_text("give --from"));
    CHECK_THROWS_WITH(parse_config("format = 1\nbattery = 5"),
                      has_text("site.toml:2: battery: must be a table"));
}

TEST_CASE("a Windows editor's byte-order mark, UTF-16 and CRLF change nothing") {
    const std::string text =
        std::regex_replace(minimal + "name = \"HOUSE\"\n", std::regex("\n"), "\r\n");
    std::string little = "\xFF\xFE";
    std::string big = "\xFE\xFF";
    for (const char letter : text) {
        little.append({letter, '\0'});
        big.append({'\0', letter});
    }
    for (const std::string& bytes : {text, "\xEF\xBB\xBF" + text, little, big}) {
        CHECK(parse_config(bytes).settings.inverter.name == Name("HOUSE"));
    }
}

TEST_CASE("a flag wins over the file, and a bad one is named") {
    SettingsSource source;
    source.overrides = {{"--max-charge-current", "limits", "max_charge_current", true, "12.5"},
                        {"--from", "battery", "dialect", false, "Samsung"}};
    source.batteries = {"slcan:/dev/ttyUSB0@921600"};
    const std::string text =
        minimal + "[limits]\nmax_charge_current = 50\nmax_discharge_current = 60";
    const Installation site = parse_config(text, source);
    CHECK((site.settings.limits.max_charge_current == 12'500_mA &&
           site.settings.limits.max_discharge_current == 60_A));
    CHECK(site.settings.batteries.at(0).dialect->name == "samsung-sdi");
    CHECK(site.battery_buses.at(0).endpoint.device == "/dev/ttyUSB0");

    source.overrides[0].value = GENERATE("12,5", "-1", "1e3", "", "12 A", "99999999999999999999");
    CHECK_THROWS_WITH(parse_config(text, source),
                      has_text("--max-charge-current: must be a number"));
}

TEST_CASE("batteries share a bus by its name, and must agree on its bitrate") {
    SettingsSource source;
    source.batteries = {"samsung-sdi@can0", "growatt@can0", "victron@can2"};
    const Installation site = parse_config(minimal, source);
    CHECK((site.battery_buses.size() == 2 && site.settings.batteries.at(1).bus == 0));
    source.batteries = {"samsung-sdi@can0", "daly@can0"};
    CHECK_THROWS_WITH(
        parse_config(minimal + "[limits]\nmax_charge_voltage = 56\nmax_charge_current = "
                               "9\nmax_discharge_current = 9",
                     source),
        has_text("cannot run at both 500000 and 250000"));
    source.batteries = {"auto@can0", "victron@can2"};
    CHECK_THROWS_WITH(parse_config(minimal, source),
                      has_text("in a bank each dialect must be named"));
    source.batteries.assign(17, "victron@can2");
    CHECK_THROWS_WITH(parse_config(minimal, source), has_text("1 to 16"));
}

}  // namespace bms::test
