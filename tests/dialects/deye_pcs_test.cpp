#include "tests/dialects/vectors.hpp"
#include "tests/support/catch.hpp"

namespace bms::test {
namespace {

// For 0x359, and for each pack's 0x110.
Vectors deye_pcs_alarms() {
    return {
        {"01000000000000", "protections over_voltage"},
        {"02000000000000", "protections under_voltage"},
        {"04000000000000", "protections over_voltage", Way::read},
        {"08000000000000", "protections under_voltage", Way::read},
        {"10000000000000", "protections charge_over_current"},
        {"20000000000000", "protections discharge_over_current"},
        {"40000000000000", "protections charge_over_temperature"},
        {"80000000000000", "protections charge_under_temperature"},
        {"00010000000000", "protections discharge_over_temperature"},
        {"00020000000000", "protections discharge_under_temperature"},
        {"00040000000000", "protections cell_imbalance"},
        {"00080000000000", "protections temperature_imbalance"},
        {"00100000000000", "protections mosfet_over_temperature"},
        {"00200000000000", "protections over_temperature", Way::read},
        {"00400000000000", "protections discharge_over_current", Way::read},
        {"00800000000000", "protections discharge_over_current", Way::read},
        {"00000100000000", "protections under_voltage", Way::read},
        {"00000200000000", "protections over_voltage", Way::read},
        {"00000400000000", "protections discharge_over_current", Way::read},
        {"00000800000000", "protections charge_over_current", Way::read},
        {"00001000000000", "protections short_circuit", Way::read},
        {"00002000000000", "protections under_temperature", Way::read},
        {"00004000000000", "protections over_temperature", Way::read},
        {"00008000000000", "protections short_circuit"},
        {"00000001000000", "protections internal_communication", Way::read},
        {"00000002000000", "protections sensor_fault"},
        {"00000004000000", "protections sensor_fault", Way::read},
        {"00000008000000", "protections mosfet_fault"},
        {"00000010000000", "protections system_fault"},
        {"00000020000000", "protections internal_communication"},
        {"00000040000000", "protections external_communication"},
        {"00000080000000", "protections internal_communication", Way::read},
        {"00000000010000", "warnings over_voltage"},
        {"00000000020000", "warnings under_voltage"},
        {"00000000040000", "warnings over_voltage", Way::read},
        {"00000000080000", "warnings under_voltage", Way::read},
        {"00000000100000", "warnings charge_over_current"},
        {"00000000200000", "warnings discharge_over_current"},
        {"00000000400000", "warnings charge_over_temperature"},
        {"00000000800000", "warnings charge_under_temperature"},
        {"00000000000100", "warnings discharge_over_temperature"},
        {"00000000000200", "warnings discharge_under_temperature"},
        {"00000000000400", "warnings cell_imbalance"},
        {"00000000000800", "warnings temperature_imbalance"},
        {"00000000001000", "warnings mosfet_over_temperature"},
        {"00000000002000", "warnings over_temperature", Way::read},
        {"00000000004000", "warnings mosfet_fault", Way::read},
        {"00000000008000", "warnings system_fault", Way::read},
        {"00000000000001", "protections over_temperature", Way::read},
        {"00000000000002", "protections contactor_fault"},
        {"00000000000004", "protections system_fault", Way::read},
        {"00000000000008", "protections over_temperature", Way::read},
        {"00000000000010", "protections system_fault", Way::read},
        {"00000000000020", "protections sensor_fault", Way::read},
        {"00000000000040", "protections sensor_fault", Way::read},
        {"00000000000080", "protections system_fault", Way::read},
    };
}

Vectors deye_pcs_system() {
    const std::string voltages = "charge_voltage_limit 58.4, discharge_voltage_limit 48, ";
    return {
        {"351#4802E803FC08E001 371#E803FC0800000000",
         voltages + "charge_current_limit 100, discharge_current_limit 230"},
        // The lower of the limits off grid and on grid.
        {"351#4802E803FC08E001 371#F401B80B00000000",
         voltages + "charge_current_limit 50, discharge_current_limit 230", Way::read},
        {"351#4802E803FC08E001 371#D007E80300000000",
         voltages + "charge_current_limit 100, discharge_current_limit 100", Way::read},
        {"355#5000630000000000", "soc 80, soh 99"},
        // A positive number is a discharge.
        {"356#1414F302AA000000", "voltage 51.4, current -75.5, temperature 17"},
        {"356#96148B0082000000", "voltage 52.7, current -13.9, temperature 13"},
        {"356#D214FCFFCEFF0000", "voltage 53.3, current 0.4, temperature -5"},
        {"358#6900A08601000100", "power 10.5 W; energy 10000.0 Wh; switched on 1", Way::shown},
        {"359#0000000000000000", ""},
        // Real batteries leave the enable flags clear.
        {"35C#0000000000000000", "force_charge no, full_charge no"},
        {"35C#8000000000000000", "charge_enabled yes", Way::sent},
        {"35C#4000000000000000", "discharge_enabled yes", Way::sent},
        {"35C#2000000000000000", "force_charge yes, full_charge no", Way::read},
        {"35C#1000000000000000", "force_charge yes, full_charge no", Way::read},
        {"35C#3000000000000000", "force_charge yes, full_charge no"},
        {"35C#0800000000000000", "force_charge no, full_charge yes"},
        {"35C#0100000000000000", "heating request 1", Way::shown},
        {"35E#4459303031056009", "name DY001, capacity 240", Way::read},
        {"35E#445930303103E803", "name DY001, capacity 100", Way::read},
        {"35E#445930303100E803", "name DY001, capacity 100", Way::sent},
        {"35E#4459303031056009", "cell type 5", Way::shown},
        {"361#100D060DF6FFCEFF",
         "cell_max 3.344, cell_min 3.334, temperature_max -1, temperature_min -5"},
        // 0x2008 and 0x2102.
        {"363#2008210200000000", "software version 8200; hardware version 8450", Way::shown},
        {"364#0401020305000000",
         "modules_online 4, modules_blocking_charge 1, modules_blocking_discharge 2, "
         "modules_offline 3, module_count 5"},
        {"364#0202000002000000",
         "modules_online 2, modules_blocking_charge 2, modules_blocking_discharge 0, "
         "modules_offline 0, module_count 2, charge_enabled no"},
        {"364#0200020002000000",
         "modules_online 2, modules_blocking_charge 0, modules_blocking_discharge 2, "
         "modules_offline 0, module_count 2, discharge_enabled no"},
    };
}

Vectors deye_pcs_packs() {
    Vectors alarms = under_id("110", deye_pcs_alarms());
    for (Vector& vector : alarms) {
        vector.way = Way::read;
    }
    const Vectors values{
        {"110#0000000000000031", "module 1", Way::read},
        {"110#0000000000000031",
         "paralleled 1; charge MOSFET closed 1; discharge MOSFET closed 1; "
         "precharge MOSFET closed 0; heater MOSFET closed 0",
         Way::shown},
        {"110#0000000000000050", "discharge MOSFET closed 0; precharge MOSFET closed 1",
         Way::shown},
        {"110#0000000000000080", "heater MOSFET closed 1", Way::shown},
        {"150#1502FAFFE603E803", "module 1, voltage 53.3, current 0.6, soc 99.8, soh 100",
         Way::read},
        {"20F#100D060DF6FFCEFF",
         "module 16, cell_max 3.344, cell_min 3.334, temperature_max -1, temperature_min -5",
         Way::read},
        {"250#0E0170FE0A00E600",
         "MOSFET temperature 27.0 °C; heater temperature -40.0 °C; allowed charge 10.0 A; "
         "allowed discharge 230.0 A",
         Way::shown},
        {"401#0201D20401800300", "module 2, cycles 1234", Way::read},
        {"400#0201D20401800300",
         "state discharging; fault level 1; cycles 1234; balancing bits 32769; sub-state 3",
         Way::shown},
        {"400#0100000000000000", "state charging", Way::shown},
        {"400#0000000000000000", "state idle", Way::shown},
        // 0x3006.
        {"500#3006AA56372E3038", "software version 12294; bootloader \"V7.08\"", Way::shown},
        {"550#A086010072060000", "module 1, energy_charged 100, energy_discharged 1.65", Way::read},
        {"600#534E303030303031", "text \"SN000001\"", Way::shown},
        {"650#3233343536373839", "text \"23456789\"", Way::shown},
        {"700#0100020003000401",
         "overcharges 1; over-discharges 2; short circuits 3; MOSFET overheatings 260", Way::shown},
        {"750#0100020003000401",
         "charge over-currents 1; discharge over-currents 2; overheatings in charge 3; "
         "overheatings in discharge 260",
         Way::shown},
    };
    return alarms + values;
}

}  // namespace

TEST_CASE("deye-pcs") {
    check_dialect("deye-pcs",
                  under_id("359", deye_pcs_alarms()) + deye_pcs_system() + deye_pcs_packs());
    CHECK(sent_ids("deye-pcs") == "351 355 356 359 35C 35E 361 363 364 371");
    CHECK(built_in("deye-pcs").send_name.view() == "DY001");
    CHECK(link_of("deye-pcs") == "500000: 305#0000000000000000");
}

TEST_CASE("deye-pcs keeps a lone empty pack chargeable") {
    const Battery battery =
        sample_of(built_in("deye-pcs"),
                  "351#4802E803FC08E001 359#0000000000000000 110#0200000000000011")
            .battery();
    CHECK(allows_charge(battery));
    CHECK_FALSE(allows_discharge(battery));
}

}  // namespace bms::test
