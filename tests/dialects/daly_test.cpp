#include "tests/dialects/vectors.hpp"
#include "tests/support/catch.hpp"

namespace bms::test {
namespace {

Vectors daly_alarms() {
    return {
        {"18984001#0100000000000000", "warnings over_voltage"},
        {"18984001#0200000000000000", "protections over_voltage"},
        {"18984001#0400000000000000", "warnings under_voltage"},
        {"18984001#0800000000000000", "protections under_voltage"},
        {"18984001#1000000000000000", "warnings over_voltage"},
        {"18984001#2000000000000000", "protections over_voltage"},
        {"18984001#4000000000000000", "warnings under_voltage"},
        {"18984001#8000000000000000", "protections under_voltage"},
        {"18984001#0001000000000000", "warnings charge_over_temperature"},
        {"18984001#0002000000000000", "protections charge_over_temperature"},
        {"18984001#0004000000000000", "warnings charge_under_temperature"},
        {"18984001#0008000000000000", "protections charge_under_temperature"},
        {"18984001#0010000000000000", "warnings discharge_over_temperature"},
        {"18984001#0020000000000000", "protections discharge_over_temperature"},
        {"18984001#0040000000000000", "warnings discharge_under_temperature"},
        {"18984001#0080000000000000", "protections discharge_under_temperature"},
        {"18984001#0000010000000000", "warnings charge_over_current"},
        {"18984001#0000020000000000", "protections charge_over_current"},
        {"18984001#0000040000000000", "warnings discharge_over_current"},
        {"18984001#0000080000000000", "protections discharge_over_current"},
        {"18984001#0000100000000000", "warnings high_soc"},
        {"18984001#0000200000000000", "protections high_soc"},
        {"18984001#0000400000000000", "warnings low_soc"},
        {"18984001#0000800000000000", "protections low_soc"},
        {"18984001#0000000100000000", "warnings cell_imbalance"},
        {"18984001#0000000200000000", "protections cell_imbalance"},
        {"18984001#0000000400000000", "warnings temperature_imbalance"},
        {"18984001#0000000800000000", "protections temperature_imbalance"},
        {"18984001#0000001000000000", "protections unknown"},
        {"18984001#0000002000000000", "protections unknown"},
        {"18984001#0000004000000000", "protections unknown"},
        {"18984001#0000008000000000", "protections unknown"},
        {"18984001#0000000001000000", "protections mosfet_over_temperature"},
        {"18984001#0000000002000000", "protections mosfet_over_temperature"},
        {"18984001#0000000004000000", "protections sensor_fault"},
        {"18984001#0000000008000000", "protections sensor_fault"},
        {"18984001#0000000010000000", "protections mosfet_fault"},
        {"18984001#0000000020000000", "protections mosfet_fault"},
        {"18984001#0000000040000000", "protections mosfet_fault"},
        {"18984001#0000000080000000", "protections mosfet_fault"},
        {"18984001#0000000000010000", "protections system_fault"},
        {"18984001#0000000000020000", "protections sensor_fault"},
        {"18984001#0000000000040000", "protections sensor_fault"},
        {"18984001#0000000000080000", "protections system_fault"},
        {"18984001#0000000000100000", "warnings system_fault"},  // the clock (rule 5)
        {"18984001#0000000000200000", "protections contactor_fault"},
        {"18984001#0000000000400000", "protections external_communication"},
        {"18984001#0000000000800000", "protections internal_communication"},
        {"18984001#0000000000000100", "protections sensor_fault"},
        {"18984001#0000000000000200", "protections sensor_fault"},
        {"18984001#0000000000000400", "protections short_circuit"},
        {"18984001#0000000000000800", "protections system_fault"},
        {"18984001#0000000000001000", "protections unknown"},
        {"18984001#0000000000002000", "protections unknown"},
        {"18984001#0000000000004000", "protections unknown"},
        {"18984001#0000000000008000", "protections unknown"},
        {"18984001#0000000000000003", "fault code 3", Way::shown},
    };
}

Vectors daly_values() {
    const std::string counts =
        "temperature sensors 2; charger connected 1; load connected 0; input bits 1; output bits 8";
    return {
        {"18904001#0214000075AB02EE", "voltage 53.2, current 12.3, soc 75"},
        {"18904002#0214000074CC02F3", "address 2, voltage 53.2, current -10, soc 75.5"},
        {"18904001#02140000000002EE", "voltage 53.2, soc 75"},
        {"18904001#0214021375AB02EE", "voltage measured directly 53.1 V", Way::shown},
        {"18914001#0D04060CFD040000", "cell_max 3.332, cell_min 3.325"},
        {"18914001#0D04060CFD040000", "highest cell 6; cell min 3.325 V; lowest cell 4",
         Way::shown},
        {"18924001#41013F0200000000", "temperature_max 25, temperature_min 23"},
        {"18924001#41013F0200000000", "hottest sensor 1; temperature min 23.0 °C; coldest sensor 2",
         Way::shown},
        {"18934001#0201019500025800",
         "charge_enabled yes, discharge_enabled yes, remaining_capacity 153.6"},
        {"18934001#0101009500025800",
         "charge_enabled yes, discharge_enabled no, remaining_capacity 153.6"},
        {"18934001#0201019500025800", "state discharging", Way::shown},
        {"18934001#0101019500025800", "state charging", Way::shown},
        {"18934001#0001019500025800", "state idle", Way::shown},
        {"18934001#0201019500025800", "life counter 149", Way::shown},
        {"18944001#100201008104D200", "cell_count 16, cycles 1234"},
        {"18944001#100201008104D200", counts, Way::shown},
        {"18944001#100200010004D200", "charger connected 0; load connected 1", Way::shown},
        {"18954001#020CFD0D030D0400", "module 1, cells 0 0 0 3.325 3.331 3.332"},
        // Some units count their pages from 0.
        {"18954001#000CFA0CFB0CFC00 18954001#010CFD0D030D0400",
         "module 1, cells 3.322 3.323 3.324 3.325 3.331 3.332"},
        // The last page goes on past the last cell.
        {"18944001#0401000000000000 18954001#010CFA0CFB0CFC00 18954001#020CFD0D030D0400",
         "cell_count 4, cycles 0, module 1, cells 3.322 3.323 3.324 3.325"},
        {"18964001#0141424344454623",
         "page 1; sensor 1 25.0 °C; sensor 2 26.0 °C; sensor 3 27.0 °C; sensor 4 28.0 °C; "
         "sensor 5 29.0 °C; sensor 6 30.0 °C; sensor 7 -5.0 °C",
         Way::shown},
        {"18974001#0102030405060000",
         "bits of cells 1 to 8 1; bits of cells 9 to 16 2; bits of cells 17 to 24 3; "
         "bits of cells 25 to 32 4; bits of cells 33 to 40 5; bits of cells 41 to 48 6",
         Way::shown},
        {"18504001#000445C000000C80", "capacity 280"},
        {"18504001#000445C000000C80", "nominal cell voltage 3.2 V", Way::shown},
        // Thresholds of alarms must not pass for limits.
        {"185A4001#0240024801C001B0 185B4001#7148708079187A44", ""},
        {"185A4001#0240024801C001B0",
         "high, level 1 57.6 V; high, level 2 58.4 V; low, level 1 44.8 V; low, level 2 43.2 V",
         Way::shown},
        {"185B4001#7148708079187A44",
         "one way, level 1 -100.0 A; one way, level 2 -120.0 A; other way, level 1 100.0 A; "
         "other way, level 2 130.0 A",
         Way::shown},
    };
}

}  // namespace

TEST_CASE("daly-can") {
    check_dialect("daly-can", daly_alarms() + daly_values());
}

// The data IDs 0x00, 0x21, 0xD9 and 0xDA reset or switch the BMS.
TEST_CASE("daly-can polls only what cannot change the BMS") {
    CHECK(link_of("daly-can") ==
          "250000: 18900140#0000000000000000 18910140#0000000000000000 18920140#0000000000000000 "
          "18930140#0000000000000000 18940140#0000000000000000 18950140#0000000000000000 "
          "18980140#0000000000000000 18500140#0000000000000000");
    const Dialect& daly = built_in("daly-can");
    for (const Request& poll : daly.requests) {
        const std::uint32_t data_id = poll.frame.key.id & 0xFF0000;
        CHECK(poll.answers == std::vector<std::uint32_t>{0x18004001 + data_id});
        CHECK(daly.request_at(poll, 2).key.id == 0x18000240 + data_id);
        CHECK(daly.request_at(poll, 16).key.id == 0x18001040 + data_id);
    }
}

}  // namespace bms::test
