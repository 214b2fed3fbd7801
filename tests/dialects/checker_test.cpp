#include "dialects/inspect/checker.hpp"

#include "dialects/model/text.hpp"
#include "tests/dialects/vectors.hpp"
#include "tests/support/catch.hpp"

namespace bms::test {
namespace {

// "error short: ...", a line for each finding after five such sets.
std::string judged(const std::string& target, const std::vector<Frame>& set, Duration period = 1s) {
    Checker checker(shared_built_in(target));
    for (int number = 0; number < 5; ++number) {
        Time time = number * period;
        for (const Frame& frame : set) {
            checker.hear(frame, time += 1ms);
        }
    }
    std::vector<std::string> lines;
    for (const Finding& finding : checker.findings()) {
        constexpr std::array severities{"error ", "warning ", "note "};
        lines.push_back(severities.at(static_cast<std::size_t>(finding.severity)) + finding.topic +
                        ": " + finding.message);
    }
    return join(lines, "\n");
}

std::vector<Frame> good_deye_set(std::string_view old_text = "", std::string_view new_text = "") {
    std::string set =
        "351#4502AC03AC03C001 355#5700640000000000 356#B3150000C8000000 359#0000000002504E00 "
        "35C#C000000000000000 35E#4445594520202020 305#0000000000000000";
    return frames_of(set.replace(set.find(old_text), old_text.size(), new_text));
}

}  // namespace

TEST_CASE("check finds each fault, and only that one") {
    struct Fault {
        std::string old_text, new_text, finding, detail;
    };
    const std::vector<Fault> faults{
        {"351#", "00000351#", "error id-kind", "29-bit"},
        {"AC03C001", "54FCC001", "error negative-limit", "6459.6 A"},
        {"4502AC03", "450254FC", "error negative-limit", "the charge current limit"},
        {"355#5700640000000000 ", "", "error missing", "0x355"},
        {"35E#", "35E#4445594520202020 35E#", "error doubled", "0x35E"},
        {"355#", "351#4502AC03AC03C001 355#", "error doubled", "0x351"},
        {"4502AC03AC03C001", "4502AC03", "error short", "0x351"},
        {"5700640000000000", "57006400", "warning short", "0x355"},
        {"356#B315", "356#2B02", "error scale", "5.55 V"},
        {"C8000000", "D0070000", "error scale", "200 °C"},
        {"355#5700", "355#6603", "error value", "SOC"},
        {"4445594520202020", "0000000000000000", "error name", "empty"},
        {"4445594520202020", "2020202020202020", "error name", "empty"},
        {"351#4502", "351#0000", "error zero-voltage", "0 A"},
        {"C8000000", "00000000", "warning zero", "temperature"},
        {"02504E", "00504E", "warning zero", "module count"},
        {"504E", "0000", "warning marker", "PN"},
        {"359#00", "359#02", "note protection", "over_voltage"},
        {" 305#0000000000000000", "", "note heartbeat", "0x305"},
    };
    REQUIRE(judged("deye", good_deye_set()).empty());
    for (const Fault& fault : faults) {
        const std::string findings = judged("deye", good_deye_set(fault.old_text, fault.new_text));
        CAPTURE(fault.new_text, findings);
        CHECK(findings.starts_with(fault.finding));
        CHECK_THAT(findings, has_text(fault.detail));
        CHECK(findings.find('\n') == std::string::npos);
    }
}

TEST_CASE("check finds a wrong cadence") {
    CHECK_THAT(judged("deye", good_deye_set(), 5s), has_text("error cadence"));
    CHECK_THAT(judged("deye", good_deye_set(), 100ms), has_text("error cadence"));
    CHECK(judged("deye", good_deye_set(), 1100ms).empty());
}

TEST_CASE("check finds every fault of the faulty bridge in one run") {
    const std::string findings =
        judged("deye", frames_of("00000351#4502AC0354FCC001 00000355#5600640000000000 "
                                 "00000356#AE15000000000000 0000035E#0000000000000000 "
                                 "0000035E#0000000000000000 00000359#0000000000000000"));
    for (const char* fault :
         {"error id-kind", "-94.0 A", "temperature in 0x356", "error doubled: 0x35E", "error name",
          "error missing: 0x35C", "module count in 0x359", "\"PN\""}) {
        CHECK_THAT(findings, has_text(fault));
    }
}

TEST_CASE("check knows what each inverter is particular about") {
    const std::vector<std::array<std::string, 3>> cases{
        {"sol-ark", "355#57006400", "error short"},
        {"sma", "351#1C02E803D007F401", "error range"},
        {"sma", "351#1C02E803D007C201 35C#C000", "error forbidden"},
        {"victron", "35E#50594C4F4E202020", "warning name"},
        {"growatt-lv", "301#1122334455667788", "error heartbeat"},
        {"pylon-hv", "00004220#2D09000724772477", "warning positive-limit"},
        {"schneider", "321#000016B200001180", "error id-kind"},
        {"deye", "35E#4459303031056009", "error dialect"},
        {"deye", "311#0238082408240163", "error missing"},
    };
    for (const auto& [target, frames, finding] : cases) {
        CAPTURE(target);
        CHECK_THAT(judged(target, frames_of(frames)), has_text(finding));
    }
}

TEST_CASE("check finds nothing in what the encoder sends, for every target") {
    for (const DialectPtr& dialect : built_ins()) {
        if (!dialect->is_target) {
            continue;
        }
        CAPTURE(dialect->name);
        const bool high_voltage = dialect->name.ends_with("-hv");
        std::vector<Frame> set = encoded(
            *dialect, std::string(high_voltage ? "voltage 350, charge_voltage_limit 400"
                                               : "voltage 53, charge_voltage_limit 56.8") +
                          ", current -5, soc 80, soh 99, charge_current_limit 50, "
                          "discharge_current_limit 80, "
                          "temperature 20, temperature_min 19, temperature_max 21, module_count 2, "
                          "charge_enabled yes, discharge_enabled yes, name ACME");
        set.push_back(dialect->requests.front().frame);
        const std::string findings = judged(dialect->name, set, dialect->set_period);
        CAPTURE(findings);
        CHECK(findings.empty());
    }
}

}  // namespace bms::test
