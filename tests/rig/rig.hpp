#pragma once

#include "bridge/engine/settings_check.hpp"
#include "bridge/replay/replay.hpp"
#include "dialects/codec/encoder.hpp"
#include "dialects/mapping/catalogue.hpp"
#include "tests/rig/wire_reader.hpp"
#include "tests/support/catch.hpp"

namespace Catch {

template <typename Unit>
struct StringMaker<bms::Amount<Unit>> {
    static std::string convert(bms::Amount<Unit> amount) { return bms::decimal(amount.milli); }
};

template <typename Value>
struct StringMaker<std::optional<Value>> {
    static std::string convert(const std::optional<Value>& value) {
        return value ? Detail::stringify(*value) : "absent";
    }
};

template <>
struct StringMaker<bms::Alarms> {
    static std::string convert(bms::Alarms alarms) {
        std::string text;
        bms::append_alarms(text, alarms);
        return text;
    }
};

}  // namespace Catch

namespace bms::test {

using Texts = std::vector<std::string>;

const std::vector<DialectPtr>& every_dialect();
DialectPtr dialect(std::string_view name);

// With the limits that a battery of `from` does not give.
Settings settings_for(std::string_view from, std::string_view to);

// 55.5 V, 87 %, charge to 58.1 V, 94 A both ways. For a high-voltage dialect, five times the volts.
Battery healthy_battery(const Dialect& source);

// The two-tray cycle of Samsung's text, without the trays.
Texts samsung_cycle(int life_counter = 0x0489);

// Pylontech's layout: 53.2 V, 100 A both ways, 50.00 V, 80 %, 20 °C, two modules.
Texts pylontech_cycle();

// `cycle` with `frame` in place of the one of its ID, or added.
Texts with(Texts cycle, const std::string& frame);
Texts without(Texts cycle, const std::string& id);

// The cycle as LV-HUB string `address` sends it, and two strings' cycles as one.
Texts as_string(int address, Texts cycle);
Texts both_strings(const Texts& first, const Texts& second);

// All that a battery of the dialect sends in one cycle. `number` drives its life counter.
std::vector<Frame> cycle_of(const Dialect& source, const Battery& battery, std::uint64_t number,
                            std::uint32_t address, Modules modules = {});

struct Sent {
    Time at;
    Frame frame;
    std::size_t bus = 0;
};

// An engine on a virtual clock that starts at 0, and all that it sent and said. A test fails if the
// gate refuses anything, unless it has planted a fault.
class Rig final : public Outlet, public InverterLink {
public:
    explicit Rig(const Settings& settings);
    Rig(std::string_view from, std::string_view to) : Rig(settings_for(from, to)) {}

    ~Rig() override;

    Engine& engine() { return replay_.engine(); }
    Time now() const { return replay_.now(); }
    void wait(Duration duration) { replay_.run_until(now() + duration); }
    void wait_until(Time time) { replay_.run_until(time); }

    void hear(const Frame& frame, std::size_t bus = 0);
    void hear(const Texts& frames, std::size_t bus = 0);
    void hear_inverter(const std::string& frame);

    // The frames, once a second.
    void repeat(const Texts& frames, int seconds);

    // One cycle of the first battery's dialect.
    std::vector<Frame> frames_of(const Battery& battery);
    void say(const Battery& battery);
    void keep_saying(const Battery& battery, int seconds);

    // What the inverter has been told, read from the raw bytes.
    const Told& told() const { return told_; }

    // The latest frames through the product's own decoder, for values that grant nothing.
    Battery decoded() const;

    // The payload last sent under an ID such as "351", or "none".
    std::string last(const std::string& id) const;

    // When each set's limits frame left, in milliseconds.
    std::vector<std::int64_t> set_times() const;
    std::size_t times_said(std::string_view part) const;
    State state() { return engine().situation().state; }

    std::vector<Sent> inverter_frames, battery_frames;
    Texts messages;
    int incidents = 0;
    int withdrawals = 0;
    bool link_up = true;  // if not, the inverter's link drops each frame
    bool fault_planted = false;

private:
    bool send(Message message, Time now) override;
    void to_battery(std::size_t bus, const Frame& frame, Time now) override;
    void notify(Level level, std::string_view message) override;
    void withdraw() override { ++withdrawals; }
    void incident(Time /*now*/) override { ++incidents; }

    Replay replay_;
    Told told_;
    std::uint64_t cycles_ = 0;
};

}  // namespace bms::test
