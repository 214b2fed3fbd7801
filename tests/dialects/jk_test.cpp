#include "tests/dialects/vectors.hpp"
#include "tests/support/catch.hpp"

namespace bms::test {
namespace {

// Level 1 is the worst.
Vectors jk_alarm_levels() {
    struct Levels {
        std::string serious, important, general, alarm;
    };
    const std::vector<Levels> table{
        {"01000000", "02000000", "03000000", "over_voltage"},
        {"04000000", "08000000", "0C000000", "under_voltage"},
        {"10000000", "20000000", "30000000", "over_voltage"},
        {"40000000", "80000000", "C0000000", "under_voltage"},
        {"00010000", "00020000", "00030000", "cell_imbalance"},
        {"00040000", "00080000", "000C0000", "discharge_over_current"},
        {"00100000", "00200000", "00300000", "charge_over_current"},
        {"00400000", "00800000", "00C00000", "over_temperature"},
        {"00000100", "00000200", "00000300", "under_temperature"},
        {"00000400", "00000800", "00000C00", "temperature_imbalance"},
        {"00001000", "00002000", "00003000", "low_soc"},
        {"00004000", "00008000", "0000C000", "system_fault"},
        {"00000001", "00000002", "00000003", "system_fault"},
        {"00000004", "00000008", "0000000C", "external_communication"},
        {"00000010", "00000020", "00000030", "internal_communication"},
    };
    Vectors vectors{
        {"4300200000000000", "protections under_voltage, warnings over_voltage low_soc"}};
    for (const Levels& row : table) {
        vectors.push_back({row.serious, "protections " + row.alarm});
        vectors.push_back({row.important, "warnings " + row.alarm});
        vectors.push_back({row.general, "warnings " + row.alarm});
    }
    return under_id("7F4", vectors);
}

Vectors jk_faults() {
    return {
        {"18F328F4#010000", "warnings sensor_fault"},  // a balance wire (rule 5)
        {"18F328F4#020000", "protections mosfet_over_temperature"},
        {"18F328F4#040000", "protections system_fault"},
        {"18F328F4#080000", "protections sensor_fault"},
        {"18F328F4#100000", "protections over_voltage"},
        {"18F328F4#200000", "protections over_voltage"},
        {"18F328F4#400000", "protections charge_over_current"},
        {"18F328F4#800000", "protections short_circuit"},
        {"18F328F4#000100", "protections charge_over_temperature"},
        {"18F328F4#000200", "protections charge_under_temperature"},
        {"18F328F4#000400", "protections internal_communication"},
        {"18F328F4#000800", "protections under_voltage"},
        {"18F328F4#001000", "protections under_voltage"},
        {"18F328F4#002000", "protections discharge_over_current"},
        {"18F328F4#004000", "protections short_circuit"},
        {"18F328F4#008000", "protections discharge_over_temperature"},
        {"18F328F4#000001", "protections mosfet_fault"},
        {"18F328F4#000002", "protections mosfet_fault"},
        {"18F328F4#000004", "protections unknown"},
        {"18F328F4#000008", "protections unknown"},
        {"18F328F4#000010", "protections unknown"},
        {"18F328F4#000020", "protections unknown"},
        {"18F328F4#000040", "protections unknown"},
        {"18F328F4#000080", "protections unknown"},
    };
}

Vectors jk_version_1() {
    return {
        {"2F4#1301D71133006400", "voltage 27.5, current 56.7, soc 51"},
        {"2F4#34021B1063000000", "voltage 56.4, current 12.3, soc 99"},
        {"2FF#34023C0F63000000", "address 11, voltage 56.4, current -10, soc 99"},
        {"2F4#1301D71133006400", "discharge time 100.0 h", Way::shown},
        {"4F4#8C0A059209080000", "cell_max 2.7, cell_min 2.45"},
        {"4F4#D10C01D20C040000", "cell_max 3.282, cell_min 3.281"},  // sent the wrong way round
        {"4F4#8C0A059209080000", "highest cell 5; cell min 2.45 V; lowest cell 8", Way::shown},
        {"5F4#48062F013F000000", "temperature_max 22, temperature_min -3, temperature 13"},
        {"5F4#48062F013F000000", "hottest sensor 6; temperature min -3.0 °C; coldest sensor 1",
         Way::shown},
    };
}

Vectors jk_version_2() {
    return {
        {"18F128F4#EE0AF00A7B240301", "remaining_capacity 279.8, capacity 280, cycles 259"},
        {"18F128F4#EE0AF00A7B240301", "cycled capacity 933.9 Ah", Way::shown},
        {"18F228F4#07484750FFFF0000",
         "sensors present, a bit each 7; sensor 1 22.0 °C; sensor 2 21.0 °C; sensor 3 30.0 °C; "
         "sensor 4 not available; sensor 5 not available",
         Way::shown},
        {"18F228F4#1F4847502F320000", "sensor 4 -3.0 °C; sensor 5 0.0 °C", Way::shown},
        {"18F428F4#C8000000280A6400", "soh 100"},
        {"18F428F5#C8000000280A6400", "address 1, soh 100"},
        {"18F428F4#C8000000280A6400", "run time 200.0 s; heater current 2.6 A", Way::shown},
        {"18F528F4#0100000000000000", "charge_enabled yes, discharge_enabled no"},
        {"18F528F4#0200000000000000", "charge_enabled no, discharge_enabled yes"},
        {"18F528F4#0400000000000000", "balancing 1", Way::shown},
        {"18F528F4#0800000000000000", "heater 1", Way::shown},
        {"18F528F4#1000000000000000", "charger plugged in 1", Way::shown},
        {"18F528F4#2000000000000000", "ACC input 1", Way::shown},
        {"18E028F4#AD0EAB0EA30EA60E 18E128F4#050D060D070D080D 18E228F4#090D0A0D0B0D0C0D "
         "18E328F4#0D0D0E0D0F0D100D 18E428F4#110D120D130D140D 18E528F4#150D160D170D180D "
         "18E628F4#190D000000000000",
         "module 1, cells 3.757 3.755 3.747 3.750 3.333 3.334 3.335 3.336 3.337 3.338 3.339 3.340 "
         "3.341 3.342 3.343 3.344 3.345 3.346 3.347 3.348 3.349 3.350 3.351 3.352 3.353"},
        {"18E028F4#AD0EAB0EA30E0000", "module 1, cells 3.757 3.755 3.747"},
        // The one big-endian frame; 0 turns the charger on.
        {"1806E5F4#034800C800000000",
         "charge_voltage_limit 84, charge_current_limit 20, charge_enabled yes"},
        {"1806E5F4#034800C801000000",
         "charge_voltage_limit 84, charge_current_limit 20, charge_enabled no"},
        {"1806E5F4#034800C800010000", "heating mode 1", Way::shown},
    };
}

}  // namespace

TEST_CASE("jk-can") {
    check_dialect("jk-can", jk_alarm_levels() + jk_faults() + jk_version_1() + jk_version_2());
    CHECK(link_of("jk-can") == "250000:");
}

}  // namespace bms::test
