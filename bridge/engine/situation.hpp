#pragma once

#include "bridge/engine/packs.hpp"
#include "bridge/engine/policy.hpp"

namespace bms {

enum class State : std::uint8_t { waiting, bridging, stopped, silent };

std::string_view name_of(State state);

// What the owner is told about whenever it changes.
struct Situation {
    State state = State::waiting;
    Stop stop = Stop::stale;
    Alarms protections;
    Alarms warnings;
    std::optional<Rule> charge_stopped_by, discharge_stopped_by;
    std::size_t fresh_packs = 0;
    std::size_t lost_packs = 0;
    std::optional<Stage> stage;
    PresetMisfit misfit = PresetMisfit::none;

    bool operator==(const Situation&) const = default;

    Level level() const;
};

// The situation in plain words. Does not allocate while `out` has room.
void append_reason(std::string& out, const Situation& situation, const Settings& settings,
                   const Packs& packs, Time now);

// Names the values that the target carries and `sent` lacks; nothing if there are none.
void append_absent_values(std::string& out, const Dialect& target, const Battery& sent);

}  // namespace bms
