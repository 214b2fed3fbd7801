#pragma once

#include "bridge/safety/bank.hpp"

// How current shares out among packs in parallel.
namespace bms {

// Which packs are taken to be on the DC bus besides the fresh ones: one more, or all.
struct Presence {
    const Member* extra = nullptr;
    bool all = false;

    bool assumes(const Member& member) const { return all || &member == extra; }
};

// Size is capacity where all packs give it, else module count where all speak one dialect, else 1.
class Sizes {
public:
    Sizes(std::span<const Member> members, Presence presence);

    std::int64_t of(const Member& member) const;

private:
    bool by_capacity_ = true;
    bool by_modules_ = true;
};

// The most that the bank may take or give without any pack, or any entry, exceeding its limit.
Limit<Current> shared_limit(const Settings& settings, std::span<const Member> members,
                            Presence presence, Direction way, bool with_entry_limits);

}  // namespace bms
