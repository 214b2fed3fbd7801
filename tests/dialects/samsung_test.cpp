#include "tests/dialects/vectors.hpp"
#include "tests/support/catch.hpp"

namespace bms::test {
namespace {

Vectors samsung_system() {
    return {
        {"500#B315000057648904", "set 1161, voltage 55.55, current 0, soc 87, soh 100"},
        {"500#B315F4FF5763FFFF", "set 65535, voltage 55.55, current -12, soc 87, soh 99"},
        {"500#B315000057640100", "set 65537, voltage 55.55, current 0, soc 87, soh 100"},
        {"501#0000000002020000", "module_count 2, modules_online 2, modules_offline 0"},
        {"501#0000000008050300", "module_count 8, modules_online 5, modules_offline 3"},
        {"502#4502AC03AC03C001",
         "charge_voltage_limit 58.1, charge_current_limit 94, discharge_current_limit 94, "
         "discharge_voltage_limit 44.8"},
        {"502#4502D601B00EC001",
         "charge_voltage_limit 58.1, charge_current_limit 47, discharge_current_limit 376, "
         "discharge_voltage_limit 44.8"},
        {"502#4502AC0354FCC001",
         "charge_voltage_limit 58.1, charge_current_limit 94, discharge_current_limit 94, "
         "discharge_voltage_limit 44.8",
         Way::read},
        // The mean tray voltage wraps from 12 trays up, so it is not read.
        {"503#930F980F8B0FB315", "cell_mean 3.987, cell_max 3.992, cell_min 3.979", Way::read},
        {"503#930F980F8B0FB315", "cell_mean 3.987, cell_max 3.992, cell_min 3.979, voltage 55.55",
         Way::sent},
        {"504#B515B21514151400",
         "module_max 55.57, module_min 55.54, temperature 20, temperature_max 21, "
         "temperature_min 20"},
        {"504#B515B215FDFFFB00",
         "module_max 55.57, module_min 55.54, temperature -3, temperature_max -1, "
         "temperature_min -5"},
        {"505#0103000000000000", ""},
        {"505#0103000000000000", "protocol major 1; protocol minor 3", Way::shown},
        {"505#0103010000000000", "protections system_fault", Way::read},
        {"505#0103000100000000", "protections system_fault", Way::read},
    };
}

Vectors samsung_trays() {
    return {
        {"510#B515160057640000 511#0000980F900F1414 512#0000000001020000 "
         "518#B215160057640000 519#0000980F8B0F1515 51A#0000000001020000",
         "module 1, voltage 55.57, current 0.22, soc 87, soh 100, cell_max 3.992, cell_min 3.984, "
         "temperature_max 20, temperature_min 20, "
         "module 3, voltage 55.54, current 0.22, soc 87, soh 100, cell_max 3.992, cell_min 3.979, "
         "temperature_max 21, temperature_min 21"},
        {"5EC#B2159CFF57640000 5ED#0000980F8B0FFFFB",
         "module 56, voltage 55.54, current -1, soc 87, soh 100, cell_max 3.992, cell_min 3.979, "
         "temperature_max -1, temperature_min -5"},
        {"5F0#0300950F980F980F 5F1#0300950F920F920F 5F2#0300920F920F960F 5F3#0300960F920F8B0F "
         "5F4#0300900F8B0F0000",
         "module 3, cells 3.989 3.992 3.992 3.989 3.986 3.986 3.986 3.986 3.990 3.990 3.986 3.979 "
         "3.984 3.979"},
        {"5F4#0300900F8B0F8B0F", "module 3, cells 0 0 0 0 0 0 0 0 0 0 0 0 3.984 3.979", Way::read},
        {"510#B515160057640080", "warnings general", Way::read},
        {"511#0080980F900F1414", "protections module_fault", Way::read},
        {"501#0000000002020000 511#0100980F900F1414", "warnings module_fault", Way::read},
    };
}

Vectors samsung_alarms() {
    return {
        {"01000000", "warnings over_voltage"},
        {"02000000", "warnings under_voltage"},
        {"04000000", "warnings over_temperature"},
        {"08000000", "warnings under_temperature"},
        {"10000000", "warnings charge_over_current"},
        {"20000000", "warnings discharge_over_current"},
        {"40000000", "warnings mosfet_over_temperature"},
        {"80000000", "warnings module_imbalance"},
        {"00FF0000", "protections none", Way::read},
        {"00000100", "protections over_voltage"},
        {"00000200", "protections under_voltage"},
        {"00000400", "protections over_temperature"},
        {"00000800", "protections under_temperature"},
        {"00001000", "protections charge_over_current"},
        {"00002000", "protections discharge_over_current"},
        {"00004000", "protections mosfet_over_temperature"},
        {"00008000", "protections module_imbalance"},
        {"00000001", "protections internal_communication"},
        {"00000002", "protections external_communication"},
        {"00000004", "protections mosfet_fault"},
        {"00000008", "protections mosfet_over_temperature", Way::read},
        {"00000010", "protections under_voltage", Way::read},
        {"00000020", "protections cell_imbalance"},
        {"00000040", "protections over_voltage", Way::read},
        {"00000080", "protections system_fault"},
    };
}

}  // namespace

TEST_CASE("samsung-sdi") {
    check_dialect("samsung-sdi",
                  samsung_system() + samsung_trays() + under_id("501", samsung_alarms()));
    CHECK(sent_ids("samsung-sdi") == "500 501 502 503 504 505 510 511 512 5F0 5F1 5F2 5F3 5F4");
    CHECK(link_of("samsung-sdi") == "500000: 305#0000000000000000");
}

}  // namespace bms::test
