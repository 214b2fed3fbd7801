// Hours and months of faults, on a virtual clock.
#include "tests/properties/allocation_count.hpp"
#include "tests/rig/rig.hpp"

namespace bms::test {
namespace {

// Counts, and keeps nothing.
struct Tally final : Outlet, InverterLink {
    bool send(Message message, Time now) override {
        const Frame frame = to_frame(message);
        if (frame.key.id == 0x351) {
            ++sets;
            const bool stop = payload_bits(frame.data) << 16 >> 32 == 0;
            unsafe += !stop && (now - good_at > 5s || tripped) ? 1 : 0;
            unsafe += now - good_at > 31s ? 1 : 0;
        }
        return true;
    }
    void to_battery(std::size_t /*bus*/, const Frame& /*frame*/, Time /*now*/) override {
        ++heartbeats;
    }
    void notify(Level /*level*/, std::string_view /*message*/) override { ++messages; }

    Time good_at{};
    bool tripped = false;
    std::int64_t sets = 0, heartbeats = 0, messages = 0, unsafe = 0;
};

void run_with_faults(std::int64_t hours) {
    Settings settings = settings_for("pylontech", "victron");
    settings.charge = charge_preset(Chemistry::lfp);
    settings.charge->cells = 15;
    settings.soc = {std::nullopt, 2_pct, true, true, 20_pct, 30_pct, true};
    std::vector<Frame> cycle;
    for (const std::string& text : pylontech_cycle()) {
        cycle.push_back(*parse_frame(text));
    }
    const Frame trip = *parse_frame("359#0008000002504E");
    const Frame wrong_scale = *parse_frame("356#F4010000C800");
    preload_voltage_scales();
    Tally tally;
    Replay replay(settings, tally, tally, {});
    const std::uint64_t allocations_at_start = allocations();
    for (std::int64_t second = 0; second < hours * 3600; ++second) {
        // Each hour: a protection, a short silence, a long one, a spell of cut-off frames, and a
        // voltage that is off by ten.
        const std::int64_t phase = second % 3600;
        const bool silent = (phase >= 1000 && phase < 1010) || (phase >= 2000 && phase < 2100);
        const bool cut_off = phase >= 3000 && phase < 3020;
        replay.run_until(second * 1s);
        tally.good_at = silent || cut_off ? tally.good_at : replay.now();
        tally.tripped = phase >= 500 && phase < 530;
        for (Frame frame : silent ? std::span<Frame>() : std::span(cycle)) {
            frame = tally.tripped && frame.key == trip.key ? trip : frame;
            frame = phase == 3300 && frame.key == wrong_scale.key ? wrong_scale : frame;
            replay.engine().from_battery(0, cut_off ? Frame{frame.key} : frame, replay.now(),
                                         replay.now());
        }
    }
    const std::uint64_t allocations_since = allocations() - allocations_at_start;
    CHECK(allocations_at_start > 0);
    CHECK(allocations_since == 0);
    CHECK(tally.unsafe == 0);
    CHECK(replay.engine().gate().violations() == 0);
    CHECK(tally.heartbeats == hours * 3600 - 1);
    CHECK((tally.sets > hours * 3520 && tally.sets < hours * 3540));
    CHECK(tally.messages < hours * 13);
    CHECK(replay.engine().situation().state == State::bridging);
    CHECK(replay.engine().sent()->output.battery().full_charge == (hours > 30 * 24));
}

}  // namespace

TEST_CASE("three hours with faults allocate nothing") {
    run_with_faults(3);
}

TEST_CASE("a month with faults allocates nothing", "[month]") {
    run_with_faults(31 * 24);
}

}  // namespace bms::test
