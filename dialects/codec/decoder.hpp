#pragma once

#include "dialects/codec/plausibility.hpp"

namespace bms {

struct DecoderOptions {
    Duration stale_after = 5s;
    Duration forget_after = 30s;  // of total silence: the battery may come back another one
    bool invert_current = false;
    std::optional<Voltage> expected_charge_voltage;  // for a battery that gives none
};

// Keeps the last good frame of each kind from one battery, and reads a Battery from them.
class Decoder {
public:
    // `dialect` must outlive it.
    Decoder(const Dialect& dialect, const DecoderOptions& options);

    void set_options(const DecoderOptions& options) { options_ = options; }

    // A refused frame refreshes nothing.
    Reception accept(const Route& route, const Frame& frame, Time at);

    void forget();
    bool heard() const { return last_accepted_.has_value(); }

    // When the oldest of the frames that must stay fresh was heard. Nothing while a required
    // frame is missing.
    std::optional<Time> good_at() const;
    bool fresh(Time now) const;
    bool holds(const FrameSpec& spec, Time now) const {
        return is_fresh(spec, slots_[spec.first_slot], now);
    }

    // Appends the frames that are missing or stale at `now`: "0x501, 0x359 or 0x35A".
    void append_missing(std::string& out, std::uint32_t address, Time now) const;

    Battery battery(Time now) const;

    // Does not allocate while `modules` has room for the dialect's max_modules.
    void read_modules(Time now, Modules& modules) const;

private:
    struct Slot {
        std::optional<Time> at;
        Frame frame;
    };

    bool voltages_agree(const FrameSpec& spec, const Frame& frame, Time at, Reception& reception);
    bool group_heard(std::size_t group) const;
    bool is_fresh(const FrameSpec& spec, const Slot& slot, Time now) const;
    void add_module_alarms(Battery& battery, Time now) const;
    void normalise(Battery& battery) const;

    const Dialect* dialect_;
    DecoderOptions options_;
    std::vector<Slot> slots_;
    std::size_t modules_heard_ = 0;  // the highest module number so far
    std::optional<Time> last_accepted_;
    bool modules_alarmed_ = false;  // ever

    std::optional<std::int64_t> life_counter_;
    Time life_changed_at_{};

    std::optional<Voltage> good_charge_voltage_;
    Time charge_voltage_at_{};
    std::optional<std::size_t> voltage_slot_;
    Voltage voltage_;
    bool voltage_verified_ = false;
};

}  // namespace bms
