#pragma once

#include "bridge/engine/bank.hpp"
#include "bridge/engine/outlet.hpp"
#include "dialects/codec/decoder.hpp"

namespace bms {

// One battery that may be heard: a configured one, or one address of it.
struct Pack {
    std::size_t battery = 0;  // in Settings::batteries
    std::uint32_t address = 0;
    DialectPtr dialect;
    Decoder decoder;
    bool was_fresh = false;
};

struct FrameCounts {
    std::uint64_t accepted = 0;
    std::uint64_t refused = 0;
    std::uint64_t ignored = 0;
};

// The listening half of the engine: routes frames to their packs, and knows which are fresh.
class Packs {
public:
    struct Survey {
        std::span<const PackReading> fresh;
        std::size_t lost = 0;
        std::optional<Time> last_good;  // of any pack
        Time next_expiry = never;
        bool dialect_changed = false;
    };

    explicit Packs(Outlet& outlet);

    // Packs whose battery is configured as before keep what they have heard. `settings` must
    // stay in place until the next call.
    void configure(const Settings& settings);

    // Returns whether the frame may have changed what the batteries allow.
    bool receive(std::size_t bus, const Frame& frame, Time arrived);

    // Says what receive() found wrong. Apart from it, so that a stop can go out first.
    void report();

    // Valid until the next call.
    Survey survey(Time now);

    std::span<const Pack> all() const { return packs_; }
    std::span<const Pack> of_battery(std::size_t battery) const;
    const FrameCounts& counts() const { return counts_; }

    // Whether the pack is one that the owner would expect to see listed.
    bool is_known(const Pack& pack) const;

    // What each battery that is not fresh lacks.
    void append_missing(std::string& out, Time now) const;

private:
    struct Source {
        BatterySettings settings;
        std::size_t first_pack = 0;
        std::size_t pack_count = 0;
        std::optional<Time> foreign_at;
        std::array<Reminder, 7> refusals;
        Reminder foreign, wrong_kind;
        bool told_negative_charge = false;
        bool told_negative_discharge = false;
    };

    bool spot_foreign(Source& source, const Frame& frame, Time arrived);
    void spot_wrong_kind(Source& source, const Frame& frame, Time arrived);
    void note_reception(Source& source, const Frame& frame, const Reception& reception, Time at);
    void read_pack(const Pack& pack, Time now);

    Outlet& outlet_;
    const Settings* settings_ = nullptr;
    std::vector<Source> sources_;
    std::vector<Pack> packs_;
    std::vector<PackReading> readings_;
    FrameCounts counts_;
    std::string complaints_;  // one a line
};

// Applies the owner's limits to a battery's.
void apply_limits(const LimitSettings& limits, Decision& decision);

}  // namespace bms
