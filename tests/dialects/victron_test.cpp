// The dialects whose alarms are pairs of bits in 0x35A.
#include "tests/dialects/vectors.hpp"
#include "tests/support/catch.hpp"

namespace bms::test {

Vectors victron_alarm_pairs() {
    return {
        {"35A#A9AAAA02AAAAAA02", "protections general"},
        {"35A#A6AAAA02AAAAAA02", "protections over_voltage"},
        {"35A#9AAAAA02AAAAAA02", "protections under_voltage"},
        {"35A#6AAAAA02AAAAAA02", "protections over_temperature"},
        {"35A#AAA9AA02AAAAAA02", "protections under_temperature"},
        {"35A#AAA6AA02AAAAAA02", "protections charge_over_temperature"},
        {"35A#AA9AAA02AAAAAA02", "protections charge_under_temperature"},
        {"35A#AA6AAA02AAAAAA02", "protections discharge_over_current"},
        {"35A#AAAAA902AAAAAA02", "protections charge_over_current"},
        {"35A#AAAAA602AAAAAA02", "protections contactor_fault"},
        {"35A#AAAA9A02AAAAAA02", "protections short_circuit"},
        {"35A#AAAA6A02AAAAAA02", "protections system_fault"},
        {"35A#AAAAAA01AAAAAA02", "protections cell_imbalance"},
        {"35A#AAAAAA06AAAAAA02", "protections unknown", Way::read},
        {"35A#AAAAAA12AAAAAA02", "protections unknown", Way::read},
        {"35A#AAAAAA42AAAAAA02", "protections unknown", Way::read},
        {"35A#AAAAAA02A9AAAA02", "warnings general"},
        {"35A#AAAAAA02A6AAAA02", "warnings over_voltage"},
        {"35A#AAAAAA029AAAAA02", "warnings under_voltage"},
        {"35A#AAAAAA026AAAAA02", "warnings over_temperature"},
        {"35A#AAAAAA02AAA9AA02", "warnings under_temperature"},
        {"35A#AAAAAA02AAA6AA02", "warnings charge_over_temperature"},
        {"35A#AAAAAA02AA9AAA02", "warnings charge_under_temperature"},
        {"35A#AAAAAA02AA6AAA02", "warnings discharge_over_current"},
        {"35A#AAAAAA02AAAAA902", "warnings charge_over_current"},
        {"35A#AAAAAA02AAAAA602", "warnings contactor_fault"},
        {"35A#AAAAAA02AAAA9A02", "warnings short_circuit"},
        {"35A#AAAAAA02AAAA6A02", "warnings system_fault"},
        {"35A#AAAAAA02AAAAAA01", "warnings cell_imbalance"},
        {"35A#AAAAAA02AAAAAA02", "protections none"},
        {"35A#AAAAAAAAAAAAAAAA", "protections none", Way::read},
        {"35A#A8AA8200A0AA0200", "protections none", Way::read},
        {"35A#0000000000000000", "protections none", Way::read},
        {"35A#FFFFFFFFFFFFFFFF", "protections none", Way::read},
    };
}

Vectors victron_extra_frames() {
    return {
        {"372#0500010002000300",
         "modules_online 5, modules_blocking_charge 1, modules_blocking_discharge 2, "
         "modules_offline 3, module_count 5"},
        {"372#0200", "modules_online 2, module_count 2", Way::read},
        {"373#B90CC20C27012801",
         "cell_min 3.257, cell_max 3.266, temperature_min 22, temperature_max 23"},
        {"373#EA0C010D1F012201",
         "cell_min 3.306, cell_max 3.329, temperature_min 14, temperature_max 17"},
        {"379#9C00000000000000", "capacity 156"},
    };
}

namespace {

Vectors victron_limits() {
    return {
        {"351#4302E8039E07D001",
         "charge_voltage_limit 57.9, charge_current_limit 100, discharge_current_limit 195, "
         "discharge_voltage_limit 46.4"},
        {"351#480200050005AE01",
         "charge_voltage_limit 58.4, charge_current_limit 128, discharge_current_limit 128, "
         "discharge_voltage_limit 43"},
        {"351#4502AC0354FC0000",
         "charge_voltage_limit 58.1, charge_current_limit 94, discharge_current_limit 94",
         Way::read},
    };
}

// What Victron and SMA have in common.
Vectors victron_core() {
    const Vectors own{
        {"355#3C0064008417", "soc 60.2, soh 100"},
        {"355#430064005E1A", "soc 67.5, soh 100"},
        {"355#4300FFFF2C1A", "soc 67"},
        {"355#3C00640084170000", "soc 60.2, soh 100", Way::read},
        {"355#4300640000000000", "soc 67, soh 100", Way::read},
        {"355#43006400FFFF", "soc 67, soh 100", Way::read},
        {"355#33006400", "soc 51, soh 100", Way::read},
        {"356#6114D3FEEB00", "voltage 52.17, current -30.1, temperature 23.5"},
        {"356#61147B00CEFF", "voltage 52.17, current 12.3, temperature -5"},
        {"356#611400800080", "voltage 52.17"},
        {"356#6114D3FEEB001A00", "voltage 52.17, current -30.1, temperature 23.5", Way::read},
        {"356#BE14F9FF8C000000", "voltage 53.1, current -0.7, temperature 14", Way::read},
        {"35B#01", "SOC recalibration starts 1", Way::shown},
        {"35B#02", "SOC recalibration ends 1", Way::shown},
        {"35B#04", "power limitation starts 1", Way::shown},
        {"35B#08", "power limitation ends 1", Way::shown},
        {"35B#10", "preventive shutdown 1", Way::shown},
        {"35F#4C69011769000000", "model 26956; firmware major 1; firmware minor 23", Way::shown},
    };
    return victron_limits() + victron_alarm_pairs() + own;
}

Vectors victron_product_name() {
    return {
        {"370#43414E2D534D4152", "text \"CAN-SMAR\"", Way::shown},
        {"371#54424D532D424154", "text \"TBMS-BAT\"", Way::shown},
    };
}

Vectors topband_alarm_pairs() {
    return {
        {"35A#A4AAAA02A8AA8202", "protections over_voltage"},
        {"35A#98AAAA02A8AA8202", "protections under_voltage"},
        {"35A#68AAAA02A8AA8202", "protections discharge_over_temperature"},
        {"35A#A8A9AA02A8AA8202", "protections discharge_under_temperature"},
        {"35A#A8A6AA02A8AA8202", "protections charge_over_temperature"},
        {"35A#A89AAA02A8AA8202", "protections charge_under_temperature"},
        {"35A#A86AAA02A8AA8202", "protections discharge_over_current"},
        {"35A#A8AAA902A8AA8202", "protections charge_over_current"},
        {"35A#A8AAA602A8AA8202", "protections mosfet_fault"},
        {"35A#A8AA9A02A8AA8202", "protections short_circuit"},
        {"35A#A8AA6A02A8AA8202", "protections system_fault"},
        {"35A#A8AAAA01A8AA8202", "protections cell_imbalance"},
        {"35A#A9AAAA02A8AA8202", "protections unknown", Way::read},
        {"35A#A8AAAA06A8AA8202", "protections unknown", Way::read},
        {"35A#A8AAAA12A8AA8202", "protections unknown", Way::read},
        {"35A#A8AAAA42A8AA8202", "protections unknown", Way::read},
        {"35A#A8AAAA02A4AA8202", "warnings over_voltage"},
        {"35A#A8AAAA0298AA8202", "warnings under_voltage"},
        {"35A#A8AAAA0268AA8202", "warnings discharge_over_temperature"},
        {"35A#A8AAAA02A8A98202", "warnings discharge_under_temperature"},
        {"35A#A8AAAA02A8A68202", "warnings charge_over_temperature"},
        {"35A#A8AAAA02A89A8202", "warnings charge_under_temperature"},
        {"35A#A8AAAA02A86A8202", "warnings discharge_over_current"},
        {"35A#A8AAAA02A8AA8102", "warnings charge_over_current"},
        {"35A#A8AAAA02A8AA4202", "warnings internal_communication"},
        {"35A#A8AAAA02A8AA8201", "warnings cell_imbalance"},
        {"35A#A8AAAA02A8AA8202", "protections none"},
        {"35A#0000000000000000", "protections none", Way::read},
        {"35A#FFFFFFFFFFFFFFFF", "protections none", Way::read},
    };
}

}  // namespace

TEST_CASE("victron") {
    const Vectors own{
        {"35A#AAAAAA02AAAAAA0A", "system status 2", Way::shown},
        {"35E#4259440000000000", "name BYD"},
        // Some batteries give what is left here, so it is not read.
        {"35F#4C69011769000000", "", Way::read},
        {"35F#000000009C000000", "capacity 156", Way::sent},
        {"35F#4C69011769000201", "hardware code 258", Way::shown},
        {"360#FF00000000000000", "force_charge yes"},
        {"360#0000000000000000", "force_charge no"},
        {"360#FF", "force_charge yes", Way::read},
        {"373#FFFFFFFF27012801", "temperature_min 22, temperature_max 23"},
        {"374#3200000000000000", "text \"2\"", Way::shown},
        {"375#3038303000000000", "text \"0800\"", Way::shown},
        {"376#5061636B2D303123", "text \"Pack-01#\"", Way::shown},
        {"377#3100000000000000", "text \"1\"", Way::shown},
        {"378#400800002B070000", "energy_charged 211.2, energy_discharged 183.5"},
        {"378#00000100FFFFFFFF", "energy_charged 6553.6"},
        {"380#534E303030303031", "text \"SN000001\"", Way::shown},
        {"381#3233343536373839", "text \"23456789\"", Way::shown},
        {"382#5052454D49554D00", "text \"PREMIUM\"", Way::shown},
    };
    check_dialect("victron",
                  victron_core() + victron_extra_frames() + victron_product_name() + own);
    // With 0x359, 0x35C or a name that it knows, a GX device replaces the limits.
    CHECK(sent_ids("victron") == "351 355 356 35A 35E 35F 360 372 373 378 379");
    CHECK(built_in("victron").send_name.view() == "BRIDGE");
    CHECK(link_of("victron") == "500000: 305#0000000000000000");
}

TEST_CASE("sma") {
    const Vectors own{
        {"351#1C02E803D007C201",
         "charge_voltage_limit 54, charge_current_limit 100, discharge_current_limit 200, "
         "discharge_voltage_limit 45"},
        // It ignores a value outside 41-63 V, 0-1200 A and 41-48 V.
        {"351#7602E02EE02EE001",
         "charge_voltage_limit 65, charge_current_limit 1500, discharge_current_limit 1300, "
         "discharge_voltage_limit 50",
         Way::sent},
        {"351#1C02000000009A01",
         "charge_voltage_limit 54, charge_current_limit 0, discharge_current_limit 0, "
         "discharge_voltage_limit 40",
         Way::sent},
        {"351#1C02000000009A01",
         "charge_voltage_limit 54, charge_current_limit 0, discharge_current_limit 0", Way::sent},
        {"35E#534D412020202020", "name SMA"},
        {"35F#FFFFFFFF1801FFFF", "capacity 280"},
        {"35F#FFFFFFFFFFFFFFFF", ""},
        {"35F#0100011818010201", "maker ID 258", Way::shown},
    };
    check_dialect("sma", victron_core() + own);
    // 0x35C and 0x360 are commands to a Sunny Island.
    CHECK(sent_ids("sma") == "351 355 356 35A 35E 35F");
    CHECK(link_of("sma") == "500000: 305#0000000000000000");
}

TEST_CASE("topband") {
    const Vectors own{
        {"355#57006400FC210000", "soc 87, soh 100"},
        {"355#570063002E220000", "soc 87.5, soh 99"},
        {"356#B315F2FECEFF0000", "voltage 55.55, current -27, temperature -5"},
        {"35E#20544F5042414E44", "name  TOPBAND"},
        {"35F#0000000018010000", "capacity 280"},
        {"35F#0000000000000000", ""},
        {"35F#0201040318010000", "model 258; protocol version 772", Way::shown},
        {"360#FF00000000000000", "force_charge yes"},
        {"360#FF00000000000000", "full_charge yes", Way::sent},
        {"360#0000000000000000", "force_charge no"},
        victron_extra_frames().front(),
    };
    check_dialect("topband", victron_limits() + topband_alarm_pairs() + own);
    CHECK(sent_ids("topband") == "351 355 356 35A 35E 35F 360 372");
    CHECK(built_in("topband").send_name.view() == " TOPBAND");
    CHECK(link_of("topband") == "500000: 305#0000000000000000");
}

TEST_CASE("discover") {
    // Its 0x35A has seven bytes.
    Vectors alarms;
    for (Vector vector : victron_alarm_pairs()) {
        vector.frames.resize(vector.frames.size() - 2);
        vector.meaning =
            vector.meaning == "warnings cell_imbalance" ? "warnings none" : vector.meaning;
        alarms.push_back(vector);
    }
    const Vectors own{
        {"354#2C01D80000000000", "capacity 300, remaining_capacity 216"},
        {"355#4800640000000000", "soc 72, soh 100"},
        {"356#0A0211FFBE000000", "voltage 52.2, current -23.9, temperature 19"},
        {"35A#ABAAFEAFAAFAFF", "protections none"},
        {"35E#444953434F564552", "name DISCOVER"},
    };
    check_dialect("discover", victron_limits() + alarms + victron_product_name() + own);
    CHECK(built_in("discover").route({0x373, false}) == nullptr);  // not cell data here
    CHECK(link_of("discover") == "500000: 305#0000000000000000");
}

}  // namespace bms::test
