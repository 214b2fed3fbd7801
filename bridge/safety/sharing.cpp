#include "bridge/safety/sharing.hpp"

namespace bms {

Sizes::Sizes(std::span<const Member> members, Presence presence) {
    const Dialect* first = nullptr;
    for (const Member& member : members) {
        if (member.pack->fresh() || presence.assumes(member)) {
            first = first == nullptr ? member.pack->dialect : first;
            by_capacity_ = by_capacity_ && member.pack->last_known.capacity > 0_Ah;
            by_modules_ = by_modules_ && member.pack->dialect->fingerprint == first->fingerprint;
        }
    }
}

std::int64_t Sizes::of(const Member& member) const {
    const Battery& battery = member.pack->last_known;
    return by_capacity_ ? battery.capacity->milli : by_modules_ ? *battery.module_count : 1;
}

// Current shares out by size and not by what each pack allows, so the limits do not add up. Sizes
// are only a guide, so there is a margin wherever a limit covers less than the whole.
Limit<Current> shared_limit(const Settings& settings, std::span<const Member> members,
                            Presence presence, Direction way, bool with_entry_limits) {
    const Sizes sizes(members, presence);
    const auto size_of = [&](const Member& member) {
        const bool takes_part =
            member.counts(way) || (presence.assumes(member) && member.carries(way));
        return takes_part ? sizes.of(member) : 0;
    };
    std::int64_t total = 0;
    for (const Member& member : members) {
        total += size_of(member);
    }
    const auto for_whole = [&](Current limit, std::int64_t size) {
        return size == total
                   ? limit
                   : limit.scaled(total, size).scaled(settings.bank.margin.milli, (100_pct).milli);
    };
    Limit<Current> limit;
    limit.lower(total == 0 ? std::optional(0_A) : std::nullopt, Cause::bank);
    for (const Member& member : members) {
        if (size_of(member) > 0) {
            limit.lower(for_whole(member.pack->share[way], size_of(member)),
                        members.size() == 1 ? member.pack->allowed[way].cause : Cause::bank);
        }
    }
    for (const BatterySettings& entry : settings.batteries) {
        const auto most = way == Direction::charge ? entry.limits.max_charge_current
                                                   : entry.limits.max_discharge_current;
        std::int64_t size = 0;
        for (const Member& member : members) {
            size += most && with_entry_limits && member.pack->entry == &entry ? size_of(member) : 0;
        }
        limit.lower(size > 0 ? std::optional(for_whole(*most, size)) : std::nullopt,
                    Cause::setting);
    }
    return limit;
}

}  // namespace bms
