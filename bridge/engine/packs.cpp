#include "bridge/engine/packs.hpp"

#include <algorithm>
#include <utility>

#include "dialects/model/format.hpp"

namespace bms {
namespace {

// Another dialect may use the same IDs with another sign. This spans two of its cycles.
constexpr Duration distrust_after_foreign_frame = 2500ms;

bool same_battery(const BatterySettings& one, const BatterySettings& other) {
    return one.dialect->fingerprint == other.dialect->fingerprint && one.bus == other.bus &&
           one.address == other.address;
}

DecoderOptions decoder_options(const Settings& settings, const BatterySettings& battery) {
    DecoderOptions options{settings.stale_after, settings.silent_after, battery.invert_current};
    if (!battery.dialect->reads("charge_voltage_limit")) {
        options.expected_charge_voltage = battery.limits.max_charge_voltage
                                              ? battery.limits.max_charge_voltage
                                              : settings.limits.max_charge_voltage;
    }
    return options;
}

}  // namespace

void apply_limits(const LimitSettings& limits, Decision& decision) {
    if (limits.max_charge_voltage) {
        decision.cap_charge_voltage(*limits.max_charge_voltage, Rule::setting);
    }
    if (limits.max_charge_current) {
        decision.cap_charge(*limits.max_charge_current, Rule::setting);
    }
    if (limits.max_discharge_current) {
        decision.cap_discharge(*limits.max_discharge_current, Rule::setting);
    }
    if (limits.min_discharge_voltage) {
        decision.raise_discharge_voltage(*limits.min_discharge_voltage, Rule::setting);
    }
}

Packs::Packs(Outlet& outlet) : outlet_(outlet) {
    complaints_.reserve(1024);
}

void Packs::configure(const Settings& settings) {
    std::vector<Source> sources;
    std::vector<Pack> packs;
    for (const BatterySettings& battery : settings.batteries) {
        const auto kept = std::ranges::find_if(
            sources_, [&](const Source& old) { return same_battery(old.settings, battery); });
        const std::size_t first = packs.size();
        if (kept != sources_.end()) {
            std::copy_n(&packs_[kept->first_pack], kept->pack_count, std::back_inserter(packs));
        } else {
            const Addressing& range = battery.dialect->addressing;
            for (auto address = battery.address.value_or(range.first);
                 address <= battery.address.value_or(range.last); ++address) {
                packs.push_back({0, address, battery.dialect, Decoder(*battery.dialect, {})});
            }
        }
        for (Pack& pack : std::span(packs).subspan(first)) {
            pack.battery = sources.size();
            pack.decoder.set_options(decoder_options(settings, battery));
        }
        Source& source = sources.emplace_back(kept != sources_.end() ? *kept : Source{});
        source.settings = battery;
        source.first_pack = first;
        source.pack_count = packs.size() - first;
    }
    settings_ = &settings;
    sources_ = std::move(sources);
    packs_ = std::move(packs);
    readings_.reserve(packs_.size());
}

std::span<const Pack> Packs::of_battery(std::size_t battery) const {
    return all().subspan(sources_[battery].first_pack, sources_[battery].pack_count);
}

// Nothing heard so far can be trusted either.
bool Packs::spot_foreign(Source& source, const Frame& frame, Time arrived) {
    const Dialect& dialect = *source.settings.dialect;
    if (dialect.foreign_clue(frame) == nullptr) {
        return false;
    }
    source.foreign_at = arrived;
    for (Pack& pack : std::span(packs_).subspan(source.first_pack, source.pack_count)) {
        pack.decoder.forget();
    }
    if (source.foreign.due(arrived)) {
        append_foreign(complaints_, dialect, frame);
        complaints_ += '\n';
    }
    return true;
}

void Packs::spot_wrong_kind(Source& source, const Frame& frame, Time arrived) {
    const Dialect& dialect = *source.settings.dialect;
    if (dialect.is_wrong_kind(frame.key) && source.wrong_kind.due(arrived)) {
        append_wrong_kind(complaints_, dialect, frame.key);
        complaints_ += '\n';
    }
}

void Packs::note_reception(Source& source, const Frame& frame, const Reception& reception,
                           Time at) {
    if (reception.refusal != Refusal::none) {
        ++counts_.refused;
        if (source.refusals[static_cast<std::size_t>(reception.refusal)].due(at)) {
            append_refusal(complaints_, *source.settings.dialect, frame, reception);
            complaints_ += '\n';
        }
        return;
    }
    ++counts_.accepted;
    if (reception.negative_discharge_limit &&
        !std::exchange(source.told_negative_discharge, true)) {
        complaints_ += "the battery's discharge limit is negative; it is sent as a positive one\n";
    }
    if (reception.negative_charge_limit && !std::exchange(source.told_negative_charge, true)) {
        complaints_ += "the battery's charge limit is negative; it is taken as 0 A\n";
    }
}

bool Packs::receive(std::size_t bus, const Frame& frame, Time arrived) {
    bool urgent = false;
    bool used = false;
    for (Source& source : sources_) {
        const BatterySettings& battery = source.settings;
        if (battery.bus != bus) {
            continue;
        }
        if (spot_foreign(source, frame, arrived)) {
            urgent = true;
            continue;
        }
        const Route* route = battery.dialect->route(frame.key);
        if (route == nullptr) {
            spot_wrong_kind(source, frame, arrived);
            continue;
        }
        const bool distrusted =
            source.foreign_at && arrived - *source.foreign_at < distrust_after_foreign_frame;
        if (distrusted || route->address != battery.address.value_or(route->address)) {
            continue;
        }
        const std::size_t offset = route->address - packs_[source.first_pack].address;
        const Reception reception =
            packs_[source.first_pack + offset].decoder.accept(*route, frame, arrived);
        note_reception(source, frame, reception, arrived);
        urgent = urgent || reception.urgent;
        used = true;
    }
    counts_.ignored += used ? 0 : 1;
    return urgent;
}

void Packs::report() {
    for (std::string_view rest = complaints_; !rest.empty();) {
        const std::size_t end = rest.find('\n');
        outlet_.notify(Level::warning, rest.substr(0, end));
        rest.remove_prefix(end + 1);
    }
    complaints_.clear();
}

void Packs::read_pack(const Pack& pack, Time now) {
    const BatterySettings& own = sources_[pack.battery].settings;
    Decision& word =
        readings_.emplace_back(PackReading{pack.dialect.get(), {pack.decoder.battery(now)}}).word;
    Battery& battery = word.battery;
    apply_limits(own.limits, word);
    // The common limits cap the whole bank later. Here they only stand in for missing ones.
    const LimitSettings& common = settings_->limits;
    const auto missing = [](const auto& given, const auto& setting) {
        return given ? std::nullopt : setting;
    };
    apply_limits({missing(battery.charge_voltage_limit, common.max_charge_voltage),
                  missing(battery.charge_current_limit, common.max_charge_current),
                  missing(battery.discharge_current_limit, common.max_discharge_current)},
                 word);
    battery.capacity = own.capacity ? own.capacity : battery.capacity;
    battery.name = battery.name.empty() ? pack.dialect->brand : battery.name;
    derive_missing(battery);
}

Packs::Survey Packs::survey(Time now) {
    Survey result;
    readings_.clear();
    for (const Source& source : sources_) {
        std::size_t ever_fresh = 0;
        const std::size_t earlier = readings_.size();
        for (Pack& pack : std::span(packs_).subspan(source.first_pack, source.pack_count)) {
            const auto good = pack.decoder.good_at();
            if (good && now - *good < settings_->stale_after) {
                pack.was_fresh = true;
                read_pack(pack, now);
                result.next_expiry = std::min(result.next_expiry, *good + settings_->stale_after);
            }
            result.last_good = std::max(result.last_good, good);
            ever_fresh += pack.was_fresh ? 1 : 0;
        }
        result.lost += std::max<std::size_t>(ever_fresh, 1) - (readings_.size() - earlier);
        result.dialect_changed =
            result.dialect_changed ||
            (source.foreign_at && now - *source.foreign_at < settings_->stale_after);
    }
    result.fresh = readings_;
    return result;
}

bool Packs::is_known(const Pack& pack) const {
    const auto siblings = of_battery(pack.battery);
    const auto heard = [](const Pack& each) { return each.was_fresh || each.decoder.heard(); };
    return heard(pack) || (&pack == siblings.data() && std::ranges::none_of(siblings, heard));
}

void Packs::append_missing(std::string& out, Time now) const {
    constexpr std::size_t most_bytes = 400;
    const std::size_t start = out.size();
    for (const Pack& pack : packs_) {
        if (is_known(pack) && !pack.decoder.fresh(now) && out.size() - start < most_bytes) {
            out += out.size() == start ? "missing " : "; ";
            pack.decoder.append_missing(out, pack.address, now);
            append(out, " of {}", pack.dialect->name);
            const auto& requests = pack.dialect->requests;
            if (!pack.decoder.heard() && std::ranges::any_of(requests, &Request::address_step)) {
                append(out, ", polled at address {} (--from-address sets another)", pack.address);
            }
            if (sources_.size() > 1) {
                append(out, " (battery {})", pack.battery + 1);
            }
        }
    }
}

}  // namespace bms
