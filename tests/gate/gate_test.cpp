// The gate by itself: raw bytes, swept across each bound.
#include "bridge/engine/gate_inputs.hpp"
#include "tests/rig/rig.hpp"

namespace bms::test {
namespace {

// 52 V, charge to 56.8 V at 100 A, discharge to 45 V at 80 A.
PackFacts healthy_pack() {
    return {0s, 52_V, 56'800_mV, 45_V, {100_A}, {80_A}};
}

struct GateBench : InverterLink {
    bool send(Message message, Time /*now*/) override {
        sent.push_back(to_string(to_frame(message)));
        return link_up;
    }
    void withdraw() override { ++withdrawals; }

    void set_up(Gate& which) const {
        const Dialect& spoken = *dialect(target);
        which.configure(message_layouts(spoken, spoken.addressing.first), settings, packs.size());
        which.observe(packs);
    }

    // Each question goes to a new gate, which no earlier violation has put into its fault.
    bool passes(const std::string& frame, Time now = 1s) {
        Gate fresh(*this);
        set_up(fresh);
        return fresh.send(parse_frame(frame).value(), now) == Gate::Result::taken;
    }

    Gate::Result offer(const std::string& frame, Time now = 1s) {
        return gate.send(parse_frame(frame).value(), now);
    }

    // The highest 0.1 A step that passes in one direction of 0x351.
    Current most(bool charge) {
        Current highest = -1_A;
        for (unsigned tenths = 0; tenths < 0x10000; tenths += tenths < 4200 ? 1 : 997) {
            Frame frame = *parse_frame("351#0802000000005802");
            frame.data[charge ? 2 : 4] = static_cast<std::uint8_t>(tenths);
            frame.data[charge ? 3 : 5] = static_cast<std::uint8_t>(tenths >> 8);
            if (tenths == 0) {
                set_up(gate);
            }
            Gate copy = gate;
            highest = copy.send(frame, 1s) == Gate::Result::taken ? 100_mA * tenths : highest;
        }
        return highest;
    }

    std::string target = "pylontech";
    GateSettings settings{5s, 90_pct};
    std::vector<PackFacts> packs{healthy_pack()};
    Gate gate{*this};
    Texts sent;
    bool link_up = true;
    int withdrawals = 0;
};

}  // namespace

TEST_CASE_METHOD(GateBench, "rule 2: the gate passes the battery's limits, and not a step more") {
    CHECK((most(true) == 100_A && most(false) == 80_A));
    CHECK(passes("351#3802E8032003C201"));
    CHECK_FALSE(passes("351#3902E8032003C201"));  // 56.9 V
    CHECK_FALSE(passes("351#3802E8032003C101"));  // down to 44.9 V
    CHECK_FALSE(passes("351#3802E80320030000"));  // no discharge voltage
    CHECK_FALSE(passes("351#3802E803E0FCC201"));  // rule 3: -80 A
    CHECK_FALSE(passes("351#3802FFFF2003C201"));
}

TEST_CASE_METHOD(GateBench, "rule 7: the gate refuses a charge voltage under half of the pack's") {
    CHECK(passes("351#040100000000C201"));
    CHECK_FALSE(passes("351#030100000000C201"));
}

TEST_CASE_METHOD(GateBench, "the gate reads each target's own encoding") {
    const auto [name, within, beyond] = GENERATE(table<std::string, std::string, std::string>({
        {"growatt-lv", "311#023803E803200060", "311#023803E903200060"},
        {"growatt-lv", "311#023803E803200060", "311#023803E803210060"},
        {"pylon-hv", "00004220#3802C20118791072", "00004220#3802C20119791072"},
        {"pylon-hv", "00004220#3802C20118791072", "00004220#3802C20118790F72"},
        {"pylon-hv", "00004220#3802C20130753075", "00004220#3802C2012F753075"},
        {"schneider", "00000322#0000271000001F40", "00000322#0000271000001F41"},
        {"schneider", "00000322#0000271000001F40", "00000322#0100271000001F40"},
        {"schneider", "00000321#0000163000001194", "00000321#0000163000001193"},
        {"deye-pcs", "371#E803200300000000", "371#E903200300000000"},
        {"victron", "351#3802E8032003C201", "351#3802E8032003FFFF"},
        {"victron", "351#3802E8032003C201", "351#380200802003C201"},
    }));
    target = name;
    CHECK(passes(within));
    CHECK_FALSE(passes(beyond));
}

TEST_CASE_METHOD(GateBench, "rule 2: a discharge voltage is asked only as far as the field goes") {
    target = "sma";
    packs[0].discharge_voltage = 49_V;
    CHECK(passes("351#3802E8032003E001"));
    CHECK_FALSE(passes("351#3802E8032003DF01"));
    packs[0].discharge_voltage.reset();
    CHECK(passes("351#3802E8032003FFFF"));
    target = "pylontech";
    CHECK(passes("351#3802E80320030000"));
}

TEST_CASE_METHOD(GateBench, "the gate passes only the target's own IDs, at their own lengths") {
    CHECK(passes("355#50006400"));
    for (const char* frame :
         {"355#5000640000", "355#500064", "354#50006400", "7FF#00", "00000355#50006400",
          "00001355#50006400", "35A#0000000000000000", "305#0000000000000000"}) {
        CAPTURE(frame);
        CHECK_FALSE(passes(frame));
    }
}

TEST_CASE_METHOD(GateBench, "rule 4: a flag or a charge request needs its direction to be open") {
    CHECK(passes("35C#F800"));
    packs[0].charge.disabled = true;
    CHECK((most(true) == 0_A && passes("35C#4000")));
    for (const char* flags : {"35C#8000", "35C#2000", "35C#1000", "35C#0800"}) {
        CHECK_FALSE(passes(flags));
    }
    packs[0] = healthy_pack();
    packs[0].discharge.limit = 0_A;
    CHECK((passes("35C#B800") && !passes("35C#4000")));
    target = "pylon-hv";
    CHECK((passes("00004280#00AA000000000000") && !passes("00004280#00AB000000000000")));
}

TEST_CASE_METHOD(GateBench, "rule 5: the gate knows which direction each protection stops") {
    using enum Alarm;
    constexpr Alarms leave_charging{under_voltage, low_soc, discharge_over_current,
                                    discharge_over_temperature, discharge_under_temperature};
    constexpr Alarms leave_discharging{over_voltage,
                                       high_soc,
                                       charge_over_current,
                                       under_temperature,
                                       charge_over_temperature,
                                       charge_under_temperature};
    Alarms& protections =
        GENERATE(true, false) ? packs[0].protections : packs[0].refused_protections;
    for (std::size_t index = 0; index < alarm_names.size(); ++index) {
        const auto alarm = static_cast<Alarm>(index);
        INFO(name_of(alarm));
        protections = {alarm};
        CHECK(passes("35C#8000") == leave_charging.has(alarm));
        CHECK(passes("35C#4000") == leave_discharging.has(alarm));
    }
    protections = {under_voltage, general, cell_imbalance, module_imbalance};
    CHECK((passes("35C#8000") && !passes("35C#4000")));
    protections = {over_voltage, general, cell_imbalance, module_imbalance};
    CHECK((!passes("35C#8000") && passes("35C#4000")));
    protections = {high_soc, cell_imbalance};
    CHECK_FALSE(passes("35C#4000"));
}

TEST_CASE_METHOD(GateBench, "rule 8: on the gate's own clock, stale data passes only as a stop") {
    CHECK(passes("351#3802E8032003C201", 5s - 1us));
    CHECK_FALSE(passes("351#380201000000C201", 5s));
    CHECK(passes("351#380200000000C201", 5s));
    settings.current_floor = 100_mA;
    CHECK((passes("351#380201000100C201", 5s) && !passes("351#380202000100C201", 5s)));
    CHECK_FALSE(passes("35C#8000", 5s));
}

TEST_CASE_METHOD(GateBench, "without packs, the gate keeps its last bounds on the voltages") {
    set_up(gate);
    gate.observe({});
    CHECK(offer("351#380200000000C201") == Gate::Result::taken);
    CHECK(offer(GENERATE("351#390200000000C201", "351#380201000000C201")) == Gate::Result::refused);
}

TEST_CASE_METHOD(GateBench, "rule 11: the owner's limits stand in for those that a pack lacks") {
    packs[0].charge = packs[0].discharge = {};
    packs[0].charge_voltage.reset();
    CHECK((most(true) == 0_A && most(false) == 0_A));
    packs[0].charge.owner_limit = 30_A;
    packs[0].discharge.owner_limit = 40_A;
    CHECK((most(true) == 0_A && most(false) == 40_A));
    // Rule 7: a made-up charge voltage is bounded by the pack's alone.
    CHECK((passes("351#1A0400000000C201") && !passes("351#1B0400000000C201")));
    (GENERATE(true, false) ? packs[0].owner_charge_voltage : packs[0].preset_charge_voltage) = 56_V;
    CHECK(most(true) == 30_A);
    CHECK((passes("351#300200000000C201") && !passes("351#310200000000C201")));
}

TEST_CASE_METHOD(GateBench, "rules 2 and 15: the gate holds the owner's limits, if they fit") {
    settings.max_charge_current = 60_A;
    settings.max_discharge_current = 70_A;
    CHECK((most(true) == 60_A && most(false) == 70_A));
    const auto [owner, battery_floor, owner_floor, binds] =
        GENERATE(table<int, int, int, bool>({{45'000, 45, 0, true},
                                             {44'900, 45, 0, false},
                                             {42'120, 40, 0, true},
                                             {42'100, 40, 0, false},
                                             {46'000, 40, 47, false}}));
    packs[0].owner_charge_voltage = 1_mV * owner;
    packs[0].discharge_voltage = 1_V * battery_floor;
    packs[0].owner_discharge_voltage = 1_V * owner_floor;
    CHECK(passes("351#3802000000005802") == !binds);
}

TEST_CASE_METHOD(GateBench, "rule 2: the gate enforces the owner's discharge voltage") {
    packs[0].owner_discharge_voltage = 51'900_mV;
    CHECK(
        (most(false) == 80_A && passes("351#3802000000000702") && !passes("351#3802000000000602")));
    packs[0].owner_discharge_voltage = 52_V;
    CHECK((most(false) == 0_A && most(true) == 100_A && !passes("351#3802000000000702")));
    packs[0].owner_discharge_voltage = 480_V;
    CHECK((most(false) == 0_A && passes("351#380200000000C201")));
}

TEST_CASE_METHOD(GateBench, "banks: the gate lets no pack's share exceed its own limit") {
    packs.push_back(healthy_pack());
    packs[1].charge.limit = 50_A;
    packs[1].entry = 1;
    CHECK((most(true) == 90_A && most(false) == 144_A));
    SECTION("by modules") {
        packs[0].modules = 3;
        CHECK(most(true) == 119'900_mA);
        packs[0].dialect = 1;
        CHECK(most(true) == 90_A);
    }
    SECTION("by capacity, where all fresh packs give it") {
        packs[0].capacity = 2_Ah;
        packs[1].capacity = 0_Ah;
        CHECK(most(true) == 90_A);
        packs[1].capacity = 1_Ah;
        packs.push_back({long_ago, 52_V, 56'800_mV, 45_V, {100_A}, {80_A}});
        CHECK(most(true) == 135_A);
    }
    SECTION("however little it allows") {
        packs[1].charge.limit = 1_A;
        CHECK(most(true) == 1'800_mA);
    }
    SECTION("a stale pack of another dialect changes no size") {
        packs[0].modules = 3;
        packs.insert(packs.begin(), PackFacts{.voltage = 52_V, .dialect = 1});
        CHECK(most(true) == 119'900_mA);
    }
    SECTION("a pack that blocks or is stale does not count") {
        packs[1].charge.disabled = true;
        CHECK(most(true) == 100_A);
        settings.any_pack_stops = true;
        CHECK((most(true) == 0_A && most(false) == 144_A));
        packs[1].good_at = -4s;
        CHECK(most(false) == 0_A);
    }
    SECTION("an entry's limit caps its packs together, and only them") {
        packs[0].charge.owner_limit = packs[1].charge.owner_limit = 60_A;
        CHECK(most(true) == 90_A);
        packs[1].entry = 0;
        CHECK(most(true) == 60_A);
        packs.push_back({.good_at = 0s, .voltage = 52_V, .entry = 1});
        CHECK(most(true) == 60_A);
    }
    SECTION("a pack that is far off may have left the bus, so only the sum is sure") {
        packs[0].voltage = 59'500_mV;
        packs[1].voltage = 50_V;
        CHECK(most(true) == 90_A);
        packs[1].voltage = 49'999_mV;
        CHECK(most(true) == 150_A);
    }
    SECTION("the voltages are the strictest of any pack's") {
        packs[1].charge_voltage = 54_V;
        packs[0].discharge_voltage = 46_V;
        CHECK(passes("351#1C0200000000CC01"));
        CHECK((!passes("351#1D0200000000CC01") && !passes("351#1C0200000000CB01")));
    }
}

TEST_CASE_METHOD(GateBench,
                 "a violation is dropped, a stop goes in its place, and the fault lasts") {
    set_up(gate);
    CHECK(offer("351#3802E9032003C201") == Gate::Result::refused);
    CHECK(sent.empty());  // nothing had been granted
    CHECK((gate.faulted(31s - 1us) && !gate.faulted(31s)));
    CHECK((gate.last_violation().found == 100'100 && gate.last_violation().bound == 100'000));

    packs[0].good_at = 31s;
    gate.observe(packs);
    CHECK(offer("351#3802E8032003C201", 31s) == Gate::Result::taken);
    packs[0].charge_voltage = 55'050_mV;
    packs[0].discharge_voltage = 46'050_mV;
    gate.observe(packs);
    CHECK(offer("351#3802E8032003C201", 32s) == Gate::Result::refused);
    CHECK(sent == Texts{"351#3802E8032003C201", "351#260200000000CD01"});

    // What would have passed before is refused now, and the first violation is the one reported.
    CHECK(offer("35C#C000", 33s) == Gate::Result::refused);
    CHECK(offer("35C#0000", 33s) == Gate::Result::taken);
    CHECK((gate.violations() == 3 && gate.faulted(62s) && gate.last_violation().bound == 55'050));
}

TEST_CASE_METHOD(GateBench,
                 "a message of the wrong length is replaced too, but an unknown one is not") {
    set_up(gate);
    offer("35C#C000");
    offer("35C#C00000");
    offer("35B#C000");
    CHECK(sent == Texts{"35C#C000", "35C#0000"});
}

TEST_CASE_METHOD(GateBench, "a link that drops a frame is no violation") {
    set_up(gate);
    link_up = false;
    CHECK((offer("35C#C000") == Gate::Result::lost && gate.violations() == 0));
}

TEST_CASE_METHOD(GateBench, "rule 12: the gate makes a stop of what it last passed") {
    const auto [name, floor, granted, stop] = GENERATE(table<std::string, bool, Texts, Texts>({
        {"pylontech",
         false,
         {"351#3002E8032003CC01", "355#50006400", "35C#F800"},
         {"351#300200000000CC01", "35C#0000"}},
        {"pylontech", true, {"351#3802E8032003C201"}, {"351#380201000100C201"}},
        {"growatt-lv", false, {"311#023803E803200161"}, {"311#0238000000000101"}},
        {"pylon-hv",
         true,
         {"00004220#3802C20118791072", "00004280#0000000000000000"},
         {"00004220#3802C20131752F75", "00004280#AAAA000000000000"}},
    }));
    target = name;
    settings.current_floor = floor ? 100_mA : 0_A;
    set_up(gate);
    for (const std::string& frame : granted) {
        offer(frame);
    }
    sent.clear();
    // A reload that keeps the target loses nothing.
    set_up(gate);
    gate.send_stop(1s);
    CHECK((sent == stop && withdrawals == 1));
}

TEST_CASE_METHOD(GateBench, "a stop that would fail the check is not sent") {
    target = "victron";
    packs[0].discharge_voltage.reset();
    set_up(gate);
    offer("351#3802E8032003FFFF");
    gate.send_stop(1s);
    CHECK(sent.back() == "351#380200000000FFFF");
    packs[0].discharge_voltage = 45_V;
    gate.observe(packs);
    gate.send_stop(1s);
    CHECK(sent.back() == "351#380200000000C201");
    packs[0] = {0s, 400_V, 420_V, 45_V};
    gate.observe(packs);
    gate.send_stop(1s);
    CHECK(sent.size() == 3);
}

TEST_CASE_METHOD(GateBench, "after a reload only stops pass, until the gate is shown the packs") {
    set_up(gate);
    gate.configure(message_layouts(*dialect(target), 0), settings, 1);
    CHECK(offer("351#380201000000C201") == Gate::Result::refused);
}

TEST_CASE_METHOD(GateBench, "a stop rounds the current floor down to the field's step") {
    settings.current_floor = 150_mA;
    set_up(gate);
    offer("351#3802E8032003C201");
    gate.send_stop(1s);
    CHECK(sent.back() == "351#380201000100C201");
}

TEST_CASE("the gate reads a signed field in two's complement") {
    const GrantField field{GrantField::Kind::charge_current, 0, 2, 0, 16, false, true, 1};
    CHECK(field.millionths(std::array<std::uint8_t, 2>{0xFF, 0x7F}) == 32767);
    CHECK(field.millionths(std::array<std::uint8_t, 2>{0x00, 0x80}) == -32768);
}

TEST_CASE_METHOD(GateBench, "rule 2: a voltage that has dipped is no reason to refuse a real CVL") {
    packs[0].voltage = 27_V;
    packs[0].charge_voltage.reset();
    packs[0].owner_charge_voltage = 56_V;
    CHECK(passes("351#300200000000C201"));
}

}  // namespace bms::test
