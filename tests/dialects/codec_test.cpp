// Rounding, saturation and refusals, which hold for every mapping.
#include <algorithm>

#include "dialects/codec/encoder.hpp"
#include "tests/dialects/vectors.hpp"
#include "tests/support/catch.hpp"

namespace bms::test {
namespace {

std::string sent_frame(const std::string& dialect, std::uint32_t id, std::string_view meaning) {
    for (const Frame& frame : encoded(built_in(dialect), meaning)) {
        if (frame.key.id == id) {
            return to_string(frame);
        }
    }
    return "nothing";
}

Refusal last_refusal(const std::string& name, std::string_view frames) {
    const Dialect& dialect = built_in(name);
    TrafficSample sample(dialect);
    Refusal refusal = Refusal::none;
    for (const Frame& frame : frames_of(frames)) {
        refusal = sample.add(*dialect.route(frame.key), frame).refusal;
    }
    return refusal;
}

}  // namespace

TEST_CASE("limits and SOC round to the safe side, measurements to the nearest") {
    const std::string_view limits =
        "charge_voltage_limit 58.199, charge_current_limit 94.099, discharge_current_limit 94.099, "
        "discharge_voltage_limit 44.701";
    CHECK(sent_frame("pylontech", 0x351, limits) == "351#4502AC03AC03C001");
    // The discharge limit is negative here, and must still round towards 0 A.
    CHECK(sent_frame("pylon-hv", 0x4220, limits) == "00004220#4502C001DC788471");
    CHECK(sent_frame("pylontech", 0x355, "soc 87.999, soh 99.9") == "355#57006300");
    CHECK(sent_frame("victron", 0x355, "soc 87.999, soh 100") == "355#570064005F22");
    CHECK(sent_frame("pylontech", 0x356, "voltage 55.546, current -0.06, temperature 20.04") ==
          "356#B315FFFFC800");
    CHECK(sent_frame("deye-pcs", 0x356, "voltage 55.554, current 0.06, temperature 19.96") ==
          "356#B315FFFFC8000000");
}

TEST_CASE("values saturate, and never wrap or become the marker for absent") {
    CHECK(sent_frame("pylontech", 0x356, "voltage 400, current -4000, temperature 4000") ==
          "356#FF7F0080FF7F");
    CHECK(sent_frame("victron", 0x356, "voltage 50, current -4000, temperature 0") ==
          "356#881301800000");
    CHECK(sent_frame("victron", 0x379, "capacity 70000") == "379#FEFF000000000000");
    CHECK(sent_frame("pylontech", 0x359, "module_count 300") == "359#00000000FF504E");
    const std::string_view huge =
        "charge_voltage_limit 58.1, charge_current_limit 9000, discharge_current_limit 9000";
    CHECK(sent_frame("pylontech", 0x351, huge) == "351#4502FF7FFF7F0000");
    CHECK(sent_frame("pylon-hv", 0x4220, huge) == "00004220#45020000FFFF0100");
    // Unsigned, but its upper half would be read as a negative number.
    CHECK(sent_frame("topband", 0x351, huge) == "351#4502FF7FFF7F0000");
}

TEST_CASE("no target sends a current limit above the one it is given") {
    for (const DialectPtr& dialect : built_ins()) {
        for (const QuantityId id :
             {QuantityId::charge_current_limit, QuantityId::discharge_current_limit}) {
            const Field* field = dialect->is_target ? dialect->sent_field(id) : nullptr;
            for (std::int64_t milli = 0; field != nullptr && milli < 99'000'000;
                 milli = milli * 3 + 7) {
                CAPTURE(dialect->name, quantity_of(id).name, milli);
                const std::int64_t sent = field->quantise(milli);
                CHECK((sent >= 0 && sent <= milli &&
                       sent > std::min<std::int64_t>(milli, 1'200'000) - 100));
            }
        }
    }
}

TEST_CASE("impossible frames are refused") {
    const std::string limits = "351#4502AC03AC03C001 ";
    CHECK(last_refusal("pylontech", "351#4502AC03AC") == Refusal::too_short);
    CHECK(last_refusal("pylontech", "359#000000") == Refusal::too_short);
    CHECK(last_refusal("pylontech", "351#0000000000000000") == Refusal::all_zero);
    CHECK(last_refusal("pylontech", "355#65006400") == Refusal::soc);
    CHECK(last_refusal("victron", "351#45020080AC03C001") == Refusal::value_missing);
    CHECK(last_refusal("pylon-hv", "00004220#2D09000724770000") == Refusal::value_missing);
    CHECK(last_refusal("samsung-sdi", "5F0#0000950F980F980F") == Refusal::selector);
    CHECK(last_refusal("daly-can", "18954001#FF0CFD0D030D0400") == Refusal::selector);
    // Half of 58.1 V is 29.05 V, and 1.25 times is 72.625 V.
    CHECK(last_refusal("pylontech", limits + "356#580B0000C800") == Refusal::voltage);
    CHECK(last_refusal("pylontech", limits + "356#590B0000C800") == Refusal::none);
    CHECK(last_refusal("pylontech", limits + "356#5E1C0000C800") == Refusal::none);
    CHECK(last_refusal("pylontech", limits + "356#5F1C0000C800") == Refusal::voltage);
}

}  // namespace bms::test
