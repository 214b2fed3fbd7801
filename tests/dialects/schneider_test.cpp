#include "tests/dialects/vectors.hpp"
#include "tests/support/catch.hpp"

namespace bms::test {
namespace {

// A battery without limits is stopped, hence 0008 as the commands.
Vectors schneider_alarms() {
    return {
        {"00000325#000800010000", "warnings charge_over_current"},
        {"00000325#000800020000", "warnings discharge_over_current"},
        {"00000325#000800040000", "warnings over_temperature"},
        {"00000325#000800080000", "warnings under_temperature"},
        {"00000325#000800100000", "warnings over_voltage"},
        {"00000325#000800200000", "warnings under_voltage"},
        {"00000325#000800400000", "warnings cell_imbalance"},
        {"00000325#000800800000", "warnings internal_communication"},
        {"00000325#000801000000", "warnings system_fault"},
        {"00000325#000800000001", "protections charge_over_current"},
        {"00000325#000800000002", "protections discharge_over_current"},
        {"00000325#000800000004", "protections over_temperature"},
        {"00000325#000800000008", "protections under_temperature"},
        {"00000325#000800000010", "protections over_voltage"},
        {"00000325#000800000020", "protections under_voltage"},
        {"00000325#000800000040", "protections cell_imbalance"},
        {"00000325#000800000080", "protections internal_communication"},
        {"00000325#000800000100", "protections system_fault"},
    };
}

Vectors schneider_values() {
    const std::string limits = "charge_current_limit 47, discharge_current_limit 94";
    return {
        {"00000320#0002", ""},
        {"00000320#0002", "protocol version 2", Way::shown},
        {"00000321#000016B200001180", "charge_voltage_limit 58.1, discharge_voltage_limit 44.8"},
        {"00000322#0000125C000024B8", limits},
        {"00000323#000015B3FFFFF574", "voltage 55.55, current -27"},
        {"00000324#FFCE036B", "temperature -5, soc 87.5"},
        {"00000325#000200000000", limits + ", charge_enabled yes, discharge_enabled no", Way::sent},
        {"00000325#000400000000", limits + ", charge_enabled no, discharge_enabled yes", Way::sent},
        {"00000325#000700000000",
         limits + ", force_charge yes, charge_enabled yes, "
                  "discharge_enabled yes",
         Way::sent},
        {"00000326#000304D200630AF0", "cycles 1234, soh 99, capacity 280"},
        {"00000326#0004000000640000", "soh 100, protections system_fault", Way::sent},
        {"00000327#FFF6FFCE0F980F8B",
         "temperature_max -1, temperature_min -5, cell_max 3.992, cell_min 3.979"},
        {"00000328#000339000002CCCC", "energy_charged 211.2, energy_discharged 183.5"},
        {"00000330#0000000000000000 00000333#5345424D53000000", "", Way::sent},
        {"00000330#0102030441424344", "maker ID 258; model ID 772; serial number \"ABCD\"",
         Way::shown},
        {"00000331#45464748494A4B4C", "text \"EFGHIJKL\"", Way::shown},
        {"00000332#4D4E4F5051525354", "text \"MNOPQRST\"", Way::shown},
        {"00000333#5345424D53000000", "text \"SEBMS\"", Way::shown},
    };
}

}  // namespace

TEST_CASE("schneider") {
    check_dialect("schneider", schneider_alarms() + schneider_values());
    CHECK(link_of("schneider") == "500000: 00000310#0000000000000000");
    std::string periods;
    for (const FrameSpec& frame : built_in("schneider").frames) {
        periods += to_string(frame.key).substr(7) + ":" + decimal(frame.period / 1ms) + " ";
    }
    CHECK(periods ==
          "320:2 321:0.5 322:0.5 323:0.5 324:0.5 325:0.5 326:2 327:2 328:10 330:10 331:10 332:10 "
          "333:10 ");
}

}  // namespace bms::test
