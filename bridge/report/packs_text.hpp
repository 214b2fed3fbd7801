#pragma once

#include "bridge/safety/pack.hpp"

// What is missing from the packs and what is held of them, in plain words. None of these
// allocates while `out` has room.
namespace bms {

// The frames that are missing or stale at `now`: "0x501, 0x359 or 0x35A".
void append_missing_frames(std::string& out, const Pack& pack, const Settings& settings, Time now);

// The same for each pack that is expected and not fresh.
void append_missing(std::string& out, std::span<const Pack> packs, const Settings& settings,
                    Time now);

// Those of a pack's holds that bear on what is sent.
Holds holds_in_effect(const PackReading& pack, const Settings& settings, bool in_bank);

// Appends nothing if nothing is held.
void append_holds(std::string& out, std::span<const Pack> packs, const Settings& settings,
                  bool in_bank);

}  // namespace bms
