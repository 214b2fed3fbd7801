#include "tests/dialects/vectors.hpp"
#include "tests/support/catch.hpp"

namespace bms::test {
namespace {

Vectors pylon_hv_alarms() {
    return {
        {"00004250#0300000100000000", "protections sensor_fault"},
        {"00004250#0300000200000000", "protections sensor_fault", Way::read},
        {"00004250#0300000400000000", "protections internal_communication"},
        {"00004250#0300000800000000", "protections system_fault", Way::read},
        {"00004250#0300001000000000", "protections system_fault", Way::read},
        {"00004250#0300002000000000", "protections contactor_fault"},
        {"00004250#0300004000000000", "protections system_fault", Way::read},
        {"00004250#0300008000000000", "protections system_fault"},
        {"00004250#0300000001000000", "warnings under_voltage"},
        {"00004250#0300000002000000", "warnings over_voltage"},
        {"00004250#0300000004000000", "warnings under_voltage", Way::read},
        {"00004250#0300000008000000", "warnings over_voltage", Way::read},
        {"00004250#0300000010000000", "warnings charge_under_temperature"},
        {"00004250#0300000020000000", "warnings charge_over_temperature"},
        {"00004250#0300000040000000", "warnings discharge_under_temperature"},
        {"00004250#0300000080000000", "warnings discharge_over_temperature"},
        {"00004250#0300000000010000", "warnings charge_over_current"},
        {"00004250#0300000000020000", "warnings discharge_over_current"},
        {"00004250#0300000000040000", "warnings under_voltage", Way::read},
        {"00004250#0300000000080000", "warnings over_voltage", Way::read},
        {"00004250#0300000000000100", "protections under_voltage"},
        {"00004250#0300000000000200", "protections over_voltage"},
        {"00004250#0300000000000400", "protections under_voltage", Way::read},
        {"00004250#0300000000000800", "protections over_voltage", Way::read},
        {"00004250#0300000000001000", "protections charge_under_temperature"},
        {"00004250#0300000000002000", "protections charge_over_temperature"},
        {"00004250#0300000000004000", "protections discharge_under_temperature"},
        {"00004250#0300000000008000", "protections discharge_over_temperature"},
        {"00004250#0300000000000001", "protections charge_over_current"},
        {"00004250#0300000000000002", "protections discharge_over_current"},
        {"00004250#0300000000000004", "protections under_voltage", Way::read},
        {"00004250#0300000000000008", "protections over_voltage", Way::read},
        {"00004250#0300000000000010", "protections unknown", Way::read},
        {"00004250#0300000000000020", "protections unknown", Way::read},
        {"00004250#0300000000000040", "protections unknown", Way::read},
        {"00004250#0300000000000080", "protections unknown", Way::read},
        {"00004290#0100000000000000", "protections system_fault", Way::read},
        {"00004290#0200000000000000", "protections system_fault", Way::read},
        {"00004290#0400000000000000", "protections system_fault", Way::read},
        {"00004290#0800000000000000", "protections system_fault", Way::read},
        {"00004290#1000000000000000", "protections system_fault", Way::read},
        {"00004290#2000000000000000", "protections system_fault", Way::read},
        {"00004290#4000000000000000", "protections system_fault", Way::read},
        {"00004290#8000000000000000", "protections system_fault", Way::read},
    };
}

Vectors pylon_hv_operating_data() {
    const std::string limits =
        "charge_voltage_limit 234.9, discharge_voltage_limit 179.2, charge_current_limit 50, "
        "discharge_current_limit ";
    const std::string no_request = "force_charge no, full_charge no, cycles 0";
    return {
        {"00004210#3F08307592041864", "voltage 211.1, current 0, temperature 17, soc 24, soh 100"},
        {"0000421F#3F08CC74B6031863",
         "address 15, voltage 211.1, current -10, temperature -5, soc 24, soh 99"},
        // The discharge limit comes with either sign, and goes out negative.
        {"00004220#2D09000724772477", limits + "50", Way::read},
        {"00004220#2D09000724774871", limits + "100"},
        {"00004220#2D09000724773075", limits + "0"},
        {"00004230#E40CDF0C0E000800", "cell_max 3.3, cell_min 3.295", Way::read},
        {"00004230#E40CDF0C00000000", "cell_max 3.3, cell_min 3.295", Way::sent},
        {"00004230#E40CDF0C0E000800", "highest cell 14; lowest cell 8", Way::shown},
        {"00004240#A604880403001900", "temperature_max 19, temperature_min 16", Way::read},
        {"00004240#A604880400000000", "temperature_max 19, temperature_min 16", Way::sent},
        {"00004240#A604880403001900", "hottest sensor 3; coldest sensor 25", Way::shown},
        {"00004250#0BD2040000000000", "force_charge yes, full_charge no, cycles 1234"},
        {"00004250#1300000000000000", "force_charge no, full_charge yes, cycles 0"},
        {"00004250#0100000000000000", "current 5", Way::sent},
        {"00004250#0200000000000000", "current -5", Way::sent},
        // Sources differ on which word is the milder one, so either stops its direction.
        {"00004250#0300000002000000", no_request + ", charge_enabled no, warnings over_voltage"},
        {"00004250#0300000001000000",
         no_request + ", discharge_enabled no, warnings under_voltage"},
        {"00004260#50C3ECC200000000", "module_max 50, module_min 49.9"},
        {"00004260#50C3ECC202000100", "highest module 2; lowest module 1", Way::shown},
        {"00004270#A604880400000000", "temperature_max 19, temperature_min 16", Way::sent},
        {"00004270#A604880402000100", "hottest module 2; coldest module 1", Way::shown},
        {"00004280#0000000000000000", "charge_enabled yes, discharge_enabled yes"},
        {"00004280#AA00000000000000", "charge_enabled no, discharge_enabled yes"},
        {"00004280#00AA000000000000", "charge_enabled yes, discharge_enabled no"},
        {"00004280#55FF000000000000", "charge_enabled yes, discharge_enabled yes", Way::read},
        {"000042E0#534E303030303031", "text \"SN000001\"", Way::shown},
        {"000042F0#50594C4F4E000000", "text \"PYLON\"", Way::shown},
    };
}

Vectors pylon_hv_equipment_data() {
    const std::string size = "cell_count 45, module_count 3, capacity 50";
    return {
        {"00007310#0100020304050607",
         "hardware variant 1; hardware version 2; hardware revision 3; software major 4; "
         "software minor 5; development major 6; development minor 7",
         Way::shown},
        {"00007320#2D00030F90003200", size, Way::read},
        {"00007320#2D00030F90003200",
         size + ", charge_voltage_limit 162, discharge_voltage_limit 126", Way::sent},
        {"00007330#50594C4F4E544543 00007340#4800000000000000", "name PYLONTECH"},
    };
}

}  // namespace

TEST_CASE("pylon-hv") {
    check_dialect("pylon-hv",
                  pylon_hv_alarms() + pylon_hv_operating_data() + pylon_hv_equipment_data());
    CHECK(sent_ids("pylon-hv") ==
          "00004210 00004220 00004230 00004240 00004250 00004260 00004270 00004280 00004290 "
          "00007310 00007320 00007330 00007340");
    CHECK(link_of("pylon-hv") ==
          "500000: 00004200#0000000000000000 00004200#0200000000000000 "
          "00008200#AA00000000000000 00008210#AA00000000000000 00008210#00AA000000000000");
}

TEST_CASE("pylon-hv tells polls apart by their first byte, at any address") {
    const auto answers = [](const char* poll) {
        const Request* request = built_in("pylon-hv").match_request(*parse_frame(poll), 1);
        return request == nullptr ? std::vector<std::uint32_t>() : request->answers;
    };
    CHECK(answers("00004200#00000000000000E8") ==
          std::vector<std::uint32_t>{0x4210, 0x4220, 0x4230, 0x4240, 0x4250, 0x4260, 0x4270, 0x4280,
                                     0x4290});
    CHECK(answers("00004200#02000000000000E3") ==
          std::vector<std::uint32_t>{0x7310, 0x7320, 0x7330, 0x7340});
    CHECK(answers("00004200#0100000000000000").empty());
}

}  // namespace bms::test
