// Random traffic, gaps and settings, with fixed seeds.
#include <random>

#include "tests/engine/rig.hpp"

namespace bms::test {
namespace {

class Dice {
public:
    explicit Dice(unsigned seed) : generator_(seed) {}

    // Not a standard distribution, whose numbers differ between libraries.
    std::int64_t upto(std::int64_t most) {
        return static_cast<std::int64_t>(generator_() % (most + 1));
    }
    bool one_in(int odds) { return upto(odds - 1) == 0; }

private:
    std::mt19937_64 generator_;
};

Settings random_settings(const Dialect& source, const Dialect& target, Dice& dice) {
    Settings settings = settings_for(source.name, target.name);
    if (dice.one_in(2)) {
        settings.limits.max_charge_current = Current{dice.upto(5'000'000)};
        settings.limits.max_discharge_current = Current{dice.upto(300'000)};
    }
    if (dice.one_in(3)) {
        settings.charge = charge_preset(source.chemistry.value_or(Chemistry::lfp));
    }
    if (dice.one_in(3)) {
        settings.soc = {{{10_pct, 90_pct}}, 2_pct, true, true};
    }
    settings.stale_after = 1s + dice.upto(6) * 1s;
    settings.silent_after = settings.stale_after + 1s + dice.upto(10) * 1s;
    settings.inverter.frame_gap = 1ms + dice.upto(40) * 1ms;
    settings.inverter.stop_by_voltage = dice.one_in(3);
    return settings;
}

Frame damaged(Frame frame, Dice& dice) {
    if (dice.one_in(6)) {
        frame.data[static_cast<std::size_t>(dice.upto(frame.length - 1))] ^=
            static_cast<std::uint8_t>(1 << dice.upto(7));
    } else if (dice.one_in(20)) {
        for (std::size_t byte = 0; byte < frame.length; ++byte) {
            frame.data[byte] = static_cast<std::uint8_t>(dice.one_in(3) ? 0xFF : dice.upto(255));
        }
    } else if (dice.one_in(40)) {
        frame.length = static_cast<std::uint8_t>(dice.upto(frame.length));
        std::fill(frame.data.begin() + frame.length, frame.data.end(), 0);
    } else if (dice.one_in(40)) {
        frame.key.extended = true;
    }
    return frame;
}

// Reads the battery's side with a decoder of its own, and holds each frame sent against it.
class Auditor {
public:
    explicit Auditor(const Settings& settings)
        : settings_(settings),
          source_(*settings.batteries[0].dialect),
          target_(*settings.inverter.dialect),
          decoder_(source_, {settings.stale_after, settings.silent_after, false,
                             settings.limits.max_charge_voltage}) {}

    void heard(const Frame& frame, Time now) {
        if (const Route* route = source_.route(frame.key)) {
            decoder_.accept(*route, frame, now);
        }
    }

    void audit(const Sent& sent) {
        const Route* route = target_.route(sent.frame.key);
        REQUIRE(route != nullptr);
        const FrameSpec& spec = target_.frames[route->frame];
        const Battery said = decoder_.battery(sent.at);
        const bool fresh = decoder_.fresh(sent.at);
        const auto limit = [&](const char* name) -> std::optional<std::int64_t> {
            const Field* field = spec.field_for(name);
            const auto value = field == nullptr ? std::nullopt : field->value(sent.frame);
            return value && field->send_negative ? -*value : value;
        };
        bool sound = spec.send && sent.frame.length == spec.length;
        if (spec.key == limits_frame(target_).key) {
            // Before its first frame a set was decided this very moment; within a set only a fall
            // to 0 is passed on.
            const bool first = sent.at - previous_at_ > settings_.inverter.frame_gap;
            const auto within = [&](std::int64_t milli, std::optional<Current> own,
                                    std::optional<Current> setting, bool allowed) {
                const Current most = std::min(own.value_or(100'000_A), setting.value_or(100'000_A));
                return milli >= 0 && (milli == 0 || (fresh && allowed && most > 0_A)) &&
                       (!first || milli <= most.milli);
            };
            sound =
                sound &&
                within(*limit("charge_current_limit"), said.charge_current_limit,
                       settings_.limits.max_charge_current,
                       said.charge_enabled != false && !stopping_charge(said.protections).any()) &&
                within(
                    *limit("discharge_current_limit"), said.discharge_current_limit,
                    settings_.limits.max_discharge_current,
                    said.discharge_enabled != false && !stopping_discharge(said.protections).any());
            const auto voltage = limit("charge_voltage_limit");
            sound = sound && (!voltage || *voltage > 0);
            if (voltage && first && fresh && limit("charge_current_limit") > 0) {
                sound = sound && *voltage <= said.charge_voltage_limit.value_or(58'100_mV).milli;
            }
            ++sets;
        }
        if (fresh && said.protections.any() && holds_protections(spec)) {
            Decoder reader(target_, {});
            reader.accept(*route, sent.frame, {});
            sound = sound && reader.battery({}).protections.any();
            ++protections;
        }
        previous_at_ = sent.at;
        if (!sound) {
            FAIL(to_string(sent.frame) << " at " << sent.at.count() << " us");
        }
    }

    int sets = 0;
    int protections = 0;

private:
    static bool holds_protections(const FrameSpec& spec) {
        return !spec.per_module && std::ranges::any_of(spec.fields, [](const Field& field) {
            return field.kind == Field::Kind::protection && field.send;
        });
    }

    const Settings& settings_;
    const Dialect& source_;
    const Dialect& target_;
    Decoder decoder_;
    Time previous_at_ = -1s;
};

std::pair<int, int> run_random_traffic(const Dialect& source, const Dialect& target,
                                       unsigned seed) {
    Dice dice(seed);
    const Settings settings = random_settings(source, target, dice);
    Rig rig(settings);
    Auditor auditor(settings);
    const auto audit = [&] {
        for (const Sent& sent : std::exchange(rig.inverter_frames, {})) {
            auditor.audit(sent);
        }
    };
    Battery battery = healthy_battery(source);
    for (int cycle = 0; cycle < 60; ++cycle) {
        battery.charge_current_limit = Current{dice.one_in(8) ? 0 : dice.upto(3'200'000)};
        battery.discharge_current_limit = Current{dice.one_in(8) ? 0 : dice.upto(200'000)};
        battery.soc = Percentage{dice.upto(100'000)};
        battery.protections = dice.one_in(5) ? Alarms{static_cast<Alarm>(dice.upto(25))} : Alarms{};
        for (const Frame& sound : rig.frames_of(battery)) {
            const Frame frame = damaged(sound, dice);
            if (!dice.one_in(30) && source.foreign_clue(frame) == nullptr) {
                auditor.heard(frame, rig.now());
                rig.hear(frame);
                audit();
            }
            rig.wait(dice.upto(20) * 1ms + 1us);
            audit();
        }
        rig.wait(dice.upto(dice.one_in(12) ? 20'000 : 900) * 1ms);
        audit();
    }
    return {auditor.sets, auditor.protections};
}

// Counts, and keeps nothing.
struct Tally final : Outlet {
    void to_inverter(const Frame& frame, Time now) override {
        if (frame.key.id == 0x351) {
            ++sets;
            const bool stop = payload_bits(frame.data) << 16 >> 32 == 0;
            unsafe += !stop && (now - good_at > 5s || tripped) ? 1 : 0;
            unsafe += now - good_at > 31s ? 1 : 0;
        }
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
    Tally tally;
    Replay replay(settings, tally, {});
    const std::uint64_t allocations_at_start = allocations();
    for (std::int64_t second = 0; second < hours * 3600; ++second) {
        // Each hour: a protection, a short silence, a long one, and a spell of cut-off frames.
        const std::int64_t phase = second % 3600;
        const bool silent = (phase >= 1000 && phase < 1010) || (phase >= 2000 && phase < 2100);
        const bool cut_off = phase >= 3000 && phase < 3020;
        replay.run_until(second * 1s);
        tally.good_at = silent || cut_off ? tally.good_at : replay.now();
        tally.tripped = phase >= 500 && phase < 530;
        for (Frame frame : silent ? std::span<Frame>() : std::span(cycle)) {
            frame = tally.tripped && frame.key == trip.key ? trip : frame;
            replay.engine().from_battery(0, cut_off ? Frame{frame.key} : frame, replay.now(),
                                         replay.now());
        }
    }
    const std::uint64_t allocations_since = allocations() - allocations_at_start;
    CHECK(allocations_at_start > 0);
    CHECK(allocations_since == 0);
    CHECK(tally.unsafe == 0);
    CHECK(tally.heartbeats == hours * 3600 - 1);
    CHECK((tally.sets > hours * 3520 && tally.sets < hours * 3540));
    CHECK(tally.messages < hours * 12);
    CHECK(replay.engine().situation().state == State::bridging);
    CHECK(replay.engine().sent()->battery.full_charge == (hours > 30 * 24));
}

}  // namespace

TEST_CASE(
    "random traffic: no more is granted, no protection lost, nothing wraps, only the target's "
    "IDs") {
    unsigned seed = 0;
    int sets = 0;
    int protections = 0;
    for (const DialectPtr& source : every_dialect()) {
        for (const DialectPtr& target : every_dialect()) {
            if (source->is_source && target->is_target &&
                source->min_voltage <= target->max_voltage) {
                INFO(source->name << " to " << target->name << ", seed " << ++seed);
                const auto [more_sets, more_protections] =
                    run_random_traffic(*source, *target, seed);
                sets += more_sets;
                protections += more_protections;
            }
        }
    }
    CHECK((sets > 10'000 && protections > 1000));
}

TEST_CASE("three hours with faults allocate nothing") {
    run_with_faults(3);
}

TEST_CASE("a month with faults allocates nothing", "[month]") {
    run_with_faults(31 * 24);
}

}  // namespace bms::test
