#include "tests/dialects/vectors.hpp"
#include "tests/support/catch.hpp"

namespace bms::test {
namespace {

Vectors growatt_alarms() {
    return {
        {"312#01000000", "protections contactor_fault"},
        {"312#02000000", "protections under_voltage", Way::read},
        {"312#04000000", "protections over_voltage", Way::read},
        {"312#08000000", "protections under_voltage"},
        {"312#10000000", "protections over_voltage"},
        {"312#20000000", "protections short_circuit"},
        {"312#40000000", "protections charge_over_current"},
        {"312#80000000", "protections discharge_over_current"},
        {"312#00010000", "protections unknown", Way::read},
        {"312#00020000", "protections unknown", Way::read},
        {"312#00040000", "protections cell_imbalance"},
        {"312#00080000", "protections system_fault"},
        {"312#00100000", "protections charge_under_temperature"},
        {"312#00200000", "protections discharge_under_temperature"},
        {"312#00400000", "protections charge_over_temperature"},
        {"312#00800000", "protections discharge_over_temperature"},
        {"312#00000200", "warnings under_voltage", Way::read},
        {"312#00000400", "warnings over_voltage", Way::read},
        {"312#00000800", "warnings under_voltage"},
        {"312#00001000", "warnings over_voltage"},
        {"312#00004000", "warnings charge_over_current"},
        {"312#00008000", "warnings discharge_over_current"},
        {"312#00000001", "warnings internal_communication"},
        {"312#00000002", "warnings general", Way::read},
        {"312#00000004", "warnings cell_imbalance"},
        {"312#00000010", "warnings charge_under_temperature"},
        {"312#00000020", "warnings discharge_under_temperature"},
        {"312#00000040", "warnings charge_over_temperature"},
        {"312#00000080", "warnings discharge_over_temperature"},
        {"312#00002108", "protections none", Way::read},
    };
}

Vectors growatt_status() {
    const std::string limits =
        "charge_voltage_limit 56.8, charge_current_limit 208.4, discharge_current_limit 208.4, ";
    const std::string enabled = limits + "charge_enabled yes, discharge_enabled yes";
    const std::string flags = "charge_enabled yes, discharge_enabled yes, force_charge ";
    return {
        {"311#0238082408240163", enabled, Way::read},
        {"311#0238082408240163", enabled + ", current -7.6, module_count 2", Way::sent},
        {"311#0238082408240062", enabled + ", current 7.6, module_count 1", Way::sent},
        {"311#0238082408240041", limits + "charge_enabled yes, discharge_enabled no"},
        {"311#023803E807D00021",
         "charge_voltage_limit 56.8, charge_current_limit 100, discharge_current_limit 200, "
         "charge_enabled no, discharge_enabled yes"},
        {"311#0238000000000005", "charge_voltage_limit 56.8, protections system_fault", Way::sent},
        {"311#0238082408240009", "balancing 1", Way::shown},
        {"311#0238082408240011", "sleep enabled 1", Way::shown},
        {"311#0238082408240081", "terminal open 1", Way::shown},
        {"311#0238082408240801", "inverter state 2", Way::shown},
        {"319#C00D1B0D17111800", flags + "no, cell_max 3.355, cell_min 3.351", Way::read},
        {"319#E00D1B0D17000000", flags + "yes, cell_max 3.355, cell_min 3.351"},
        {"319#D000000000000000", flags + "yes", Way::read},
        {"319#8000000000000000", "charge_enabled yes, discharge_enabled no, force_charge no"},
        {"319#C20D1B0D17111803", "chemistry 2", Way::shown},
        {"319#C00D1B0D17111803", "highest cell 17; lowest cell 24; pack in protection 3",
         Way::shown},
        // Permission comes twice, and both must give it.
        {"311#0238082408240021 319#8000000000000000",
         limits + "charge_enabled no, discharge_enabled no, force_charge no", Way::read},
    };
}

Vectors growatt_values() {
    return {
        {"312#0000000002000000", "module_count 2"},
        {"312#0000000002AABB20", "maker code 43707; cells in all packs 32", Way::shown},
        {"313#14F0FFB400EA6363",
         "voltage 53.6, current -7.6, temperature_max 23.4, soc 99, soh 99"},
        {"313#14FA004CFFCE3264", "voltage 53.7, current 7.6, temperature_max -5, soc 50, soh 100"},
        {"313#14FA004C00EA63E3", "voltage 53.7, current 7.6, temperature_max 23.4, soc 99, soh 99",
         Way::read},
        {"313#14FA004C00EA63E3", "health flag 1", Way::shown},
        {"314#5B2C5B400004053D", "remaining_capacity 233.4, capacity 233.6, cycles 1341",
         Way::read},
        {"314#5B2C5B400004053D",
         "remaining_capacity 233.4, capacity 233.6, cycles 1341, cell_max 3.355, cell_min 3.351",
         Way::sent},
        {"314#FFFFFFFF00000000", "remaining_capacity 700, capacity 900", Way::sent},
        {"315#0D1B0D1A0D1A0D1A 316#0D050D060D070D08 317#0D090D0A0D0B0D0C 318#0D0D0D0E0D0F0D10",
         "module 1, cells 3.355 3.354 3.354 3.354 3.333 3.334 3.335 3.336 3.337 3.338 3.339 3.340 "
         "3.341 3.342 3.343 3.344"},
        {"320#5041C38585000000", "name PA", Way::read},
        {"320#5041010100000000", "name PA", Way::sent},
        {"320#5041020363297DFB",
         "hardware version 2; software version 3; year 2024; month 12; day 20; hour 23; minute 55; "
         "second 59",
         Way::shown},
        {"321#1D32020100000000",
         "updating 1; master's stage 2; slave's stage 3; progress 50 %; pack being updated 2; "
         "packs updated 1",
         Way::shown},
    };
}

}  // namespace

TEST_CASE("growatt-lv") {
    check_dialect("growatt-lv", growatt_alarms() + growatt_status() + growatt_values());
    CHECK(sent_ids("growatt-lv") == "311 312 313 314 315 316 317 318 319 320");
    // Decimal 11, 22 ... 88.
    CHECK(link_of("growatt-lv") == "500000: 301#0B16212C37424D58");
}

}  // namespace bms::test
