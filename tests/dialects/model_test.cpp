#include <limits>

#include "dialects/model/cell_count.hpp"
#include "dialects/model/text.hpp"
#include "dialects/model/text_decoder.hpp"
#include "tests/dialects/vectors.hpp"
#include "tests/support/catch.hpp"

namespace bms::test {

using namespace std::string_view_literals;

TEST_CASE("printable keeps text, and escapes what could steer a terminal") {
    CHECK(printable("21 °C, 电池 🔋") == "21 °C, 电池 🔋");
    CHECK(printable("a\r\nb\t\x1B[2J\x7F") == R"(a\x0D\x0Ab\x09\x1B[2J\x7F)");
    CHECK(printable("BYD\0\0"sv) == R"(BYD\x00\x00)");
    CHECK(printable("\xC2\x9B") == R"(\xC2\x9B)");                          // the one-character CSI
    CHECK(printable("\xFC\x80") == R"(\xFC\x80)");                          // no UTF-8
    CHECK(printable("\xE7\x94") == R"(\xE7\x94)");                          // cut off
    CHECK(printable("\xC0\xAF\xE0\x80\xAF") == R"(\xC0\xAF\xE0\x80\xAF)");  // overlong
    CHECK(printable("\xED\xA0\x80") == R"(\xED\xA0\x80)");                  // a surrogate
    CHECK(printable("\xF4\x90\x80\x80") == R"(\xF4\x90\x80\x80)");          // past U+10FFFF
}

TEST_CASE("decimal prints exactly, with no more places than it needs") {
    CHECK(decimal(0) == "0");
    CHECK(decimal(55'550) == "55.55");
    CHECK(decimal(100'000) == "100");
    CHECK(decimal(-1) == "-0.001");
    CHECK(decimal(94'000, 3, 1) == "94.0");
    CHECK(decimal(3'990, 3, 3) == "3.990");
    CHECK(decimal(1, 6) == "0.000001");
    CHECK(decimal(120, 0) == "120");
    CHECK(decimal(std::numeric_limits<std::int64_t>::min()) == "-9223372036854775.808");
}

TEST_CASE("divide rounds the same way on both sides of zero") {
    CHECK(divide(19, 10, Rounding::down) == 1);
    CHECK(divide(-11, 10, Rounding::down) == -2);
    CHECK(divide(11, 10, Rounding::up) == 2);
    CHECK(divide(-19, 10, Rounding::up) == -1);
    CHECK(divide(-20, 10, Rounding::up) == -2);
    CHECK(divide(14, 10, Rounding::nearest) == 1);
    CHECK(divide(-16, 10, Rounding::nearest) == -2);
}

TEST_CASE(
    "the cells in series are counted from the voltages, and from the battery's word if it fits") {
    const auto [pack, low, high, stated, fewest, most] =
        GENERATE(table<int, int, int, int, int, int>({
            {52'800, 3300, 3300, 0, 16, 16},
            {53'300, 3300, 3300, 0, 16, 16},  // the pack reads 1 % high
            {44'000, 3300, 3320, 0, 13, 14},  // no whole number fits
            {46'000, 2700, 2900, 0, 16, 17},
            {46'000, 2700, 2900, 16, 16, 16},
            {52'800, 3300, 3300, 32, 16, 16},  // two modules in parallel
            {399'900, 3330, 3335, 0, 120, 120},
            {399'600, 3300, 3360, 0, 120, 120},
            {399'600, 3000, 3360, 0, 119, 133},
            {52'800, 900, 3300, 0, 0, 0},
        }));
    Battery battery{1_mV * pack};
    battery.cell_min = 1_mV * low;
    battery.cell_max = 1_mV * high;
    battery.cell_count = stated;
    const CellRange range = cells_in_series(battery);
    CHECK(std::pair(range.fewest, range.most) ==
          std::pair<std::int64_t, std::int64_t>(fewest, most));
}

TEST_CASE("the text decoder gives UTF-8, however the bytes are cut up") {
    for (const std::string_view bytes :
         {"A°🔋"sv,
          "\xEF\xBB\xBF"
          "A°🔋"sv,
          "\xFF\xFE"
          "A\0\xB0\0\x3D\xD8\x0B\xDD"sv,
          "\xFE\xFF\0A\0\xB0\xD8\x3D\xDD\x0B"sv, "A\0\xB0\0\x3D\xD8\x0B\xDD"sv,
          "\0A\0\xB0\xD8\x3D\xDD\x0B"sv, "\xFF\xFE\0\0A\0\0\0\xB0\0\0\0\x0B\xF5\x01\0"sv}) {
        for (std::size_t piece = 1; piece <= bytes.size(); ++piece) {
            TextDecoder decoder;
            std::string text;
            for (std::size_t start = 0; start < bytes.size(); start += piece) {
                decoder.feed(bytes.substr(start, piece), text);
            }
            decoder.finish(text);
            CAPTURE(printable(bytes), piece);
            CHECK(text == "A°🔋");
        }
    }
}

TEST_CASE("the text decoder copes with tiny and broken files") {
    const auto decoded = [](std::string_view bytes) {
        TextDecoder decoder;
        std::string text;
        decoder.feed(bytes, text);
        decoder.finish(text);
        return text;
    };
    CHECK(decoded("").empty());
    CHECK(decoded("ab") == "ab");
    CHECK(decoded("\xEF\xBB\xBF").empty());
    CHECK(decoded("\xFF\xFE\x0B\xDD") == "\xEF\xBF\xBD");  // half a surrogate pair
}

TEST_CASE("frames are read and printed in cansend form") {
    for (const std::string text : {"351#4502AC03AC03C001", "00000351#45", "00F#", "1FFFFFFF#00"}) {
        CHECK(to_string(parse_frame(text).value()) == text);
    }
    CHECK(parse_frame("35c#c0") == parse_frame("35C#C0"));
    CHECK(parse_frame("351#45") != parse_frame("00000351#45"));
    for (const std::string text :
         {"", "351", "#45", "351#4", "351#4G", "351#000000000000000000", "20000000#00"}) {
        CAPTURE(text);
        CHECK_FALSE(parse_frame(text).has_value());
    }
}

TEST_CASE("a protection stops the direction that it protects") {
    using enum Alarm;
    const Alarms leaves_discharge{
        over_voltage,      charge_over_current,      high_soc,
        under_temperature, charge_under_temperature, charge_over_temperature};
    const Alarms leaves_charge{under_voltage, discharge_over_current, low_soc,
                               discharge_under_temperature, discharge_over_temperature};
    for (std::size_t index = 0; index < alarm_names.size(); ++index) {
        const auto alarm = static_cast<Alarm>(index);
        CAPTURE(std::string(name_of(alarm)));
        Battery battery;
        battery.charge_current_limit = battery.discharge_current_limit = 10_A;
        battery.warnings = {alarm};
        CHECK((allows_charge(battery) && allows_discharge(battery)));
        battery.protections = {alarm};
        CHECK(allows_charge(battery) == leaves_charge.has(alarm));
        CHECK(allows_discharge(battery) == leaves_discharge.has(alarm));
    }
}

TEST_CASE("an alarm without a bit goes out on the nearest, a protection else as the system fault") {
    using enum Alarm;
    const Alarms bits{over_temperature, under_voltage, system_fault};
    CHECK(nearest_protections({charge_over_temperature}, bits) == Alarms{over_temperature});
    CHECK(nearest_protections({low_soc}, bits) == Alarms{under_voltage});
    CHECK(nearest_protections({cell_imbalance}, bits) == Alarms{system_fault});
    CHECK_FALSE(nearest_protections({}, bits).any());
    CHECK_FALSE(nearest_warnings({cell_imbalance}, bits).any());
}

TEST_CASE("what follows from other values is derived, but never a limit") {
    Battery battery;
    battery.temperature_min = 10_degC;
    battery.temperature_max = 20_degC;
    battery.capacity = 200_Ah;
    battery.soc = 25_pct;
    derive_missing(battery);
    CHECK(battery.temperature == 15_degC);
    CHECK(battery.remaining_capacity == 50_Ah);
    CHECK(battery.module_count == 1);
    CHECK_FALSE(battery.charge_current_limit.has_value());
    CHECK_FALSE(battery.soh.has_value());
}

}  // namespace bms::test
