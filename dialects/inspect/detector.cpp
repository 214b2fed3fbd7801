#include "dialects/inspect/detector.hpp"

#include <algorithm>

#include "dialects/codec/describe.hpp"
#include "dialects/model/format.hpp"
#include "dialects/model/text.hpp"

namespace bms {
namespace {

std::string describe_clue(const Clue& clue) {
    std::string text = to_string(clue.key);
    if (clue.length) {
        append(text, " of {} bytes", *clue.length);
    }
    if (!clue.bytes.empty()) {
        append(text, " with \"{}\"", printable(clue.bytes));
    }
    if (clue.range) {
        append(text, " with {} to {} at byte {}", clue.range->first, clue.range->second, clue.byte);
    }
    return text;
}

std::string object_by_values(const Dialect& dialect, const Battery& battery) {
    const auto outside = [](const auto& value, auto least, auto most) {
        return value && (*value < least || *value > most);
    };
    if (outside(battery.voltage, dialect.min_voltage.value_or(0_V).scaled(1, 2),
                dialect.max_voltage.value_or(2000_V).scaled(5, 4))) {
        return "the voltage is out of its range";
    }
    if (outside(battery.cell_max, 500_mV, 5_V)) {
        return "the cell voltages would be impossible";
    }
    if (outside(battery.temperature, -60_degC, 120_degC)) {
        return "the temperature would be impossible";
    }
    return {};
}

// At 0 A two signs decode alike, so the fields are compared and not their values.
auto current_coding(const Dialect& dialect) {
    for (const FrameSpec& spec : dialect.frames) {
        if (const Field* field = spec.field_for(QuantityId::current);
            field != nullptr && !spec.per_module) {
            return std::tuple(spec.key, field->mask(), field->scale, field->offset);
        }
    }
    return std::tuple(FrameKey{}, std::uint64_t{}, std::int64_t{}, std::int64_t{});
}

bool decode_alike(const Candidate& one, const Candidate& other) {
    const auto essentials = [](const Candidate& candidate) {
        const Battery& battery = candidate.battery;
        return std::tuple(battery.voltage, battery.current, battery.charge_voltage_limit,
                          battery.charge_current_limit, battery.discharge_current_limit,
                          allows_charge(battery), allows_discharge(battery),
                          battery.protections.any(), current_coding(*candidate.dialect));
    };
    const Percentage apart = one.battery.soc.value_or(0_pct) - other.battery.soc.value_or(0_pct);
    return essentials(one) == essentials(other) && std::abs(apart.milli) < (1_pct).milli;
}

// A sign of its own sets a dialect before relatives that merely fit the same frames.
bool is_outranked(const Candidate& candidate, const std::vector<Candidate>& all) {
    return !candidate.has_sign && candidate.dialect->built_in &&
           std::ranges::any_of(all, [&](const Candidate& other) {
               return other.fits && other.has_sign &&
                      std::ranges::find_first_of(other.frames, candidate.frames) !=
                          other.frames.end();
           });
}

}  // namespace

Detector::Detector(std::vector<DialectPtr> dialects) : dialects_(std::move(dialects)) {
    for (const DialectPtr& dialect : dialects_) {
        for (const Route& route : dialect->routes) {
            known_keys_.push_back(route.key);
        }
        for (const Request& request : dialect->requests) {
            known_keys_.push_back(request.frame.key);
        }
        const Detection& detection = dialect->detection;
        auto lists = detection.needs;
        lists.insert(lists.end(), {detection.never, detection.signs, detection.foreign});
        for (const std::vector<Clue>& clues : lists) {
            std::ranges::transform(clues, std::back_inserter(known_keys_), &Clue::key);
        }
    }
    std::ranges::sort(known_keys_);
}

bool Detector::is_of_interest(FrameKey key) const {
    return std::ranges::binary_search(known_keys_, key) ||
           std::ranges::binary_search(known_keys_, FrameKey{key.id, !key.extended});
}

bool Detector::hear(const Frame& frame) {
    // Values change too, so now and then any frame is worth a new look.
    const bool now_and_then = ++frames_ % 4096 == 0;
    auto place = std::ranges::lower_bound(sightings_, frame.key, {},
                                          [](const Sighting& each) { return each.frame.key; });
    if (place == sightings_.end() || place->frame.key != frame.key) {
        if (!is_of_interest(frame.key)) {
            return now_and_then;
        }
        place = sightings_.insert(place, Sighting{});
    }
    place->frame = frame;
    return ++place->count <= 4 || now_and_then;
}

void Detector::forget() {
    sightings_.clear();
}

const Detector::Sighting* Detector::find(FrameKey key) const {
    const auto found =
        std::ranges::find(sightings_, key, [](const Sighting& each) { return each.frame.key; });
    return found == sightings_.end() ? nullptr : &*found;
}

std::vector<Frame> Detector::latest_frames() const {
    std::vector<Frame> frames;
    std::ranges::transform(sightings_, std::back_inserter(frames), &Sighting::frame);
    return frames;
}

bool Detector::shows(const Clue& clue, const Candidate& candidate) const {
    const Sighting* sighting = find(candidate.dialect->key_at({clue.key}, candidate.address));
    return sighting != nullptr &&
           clue.matches({clue.key, sighting->frame.length, sighting->frame.data});
}

std::string Detector::object_by_clues(const Candidate& candidate) const {
    const Detection& detection = candidate.dialect->detection;
    const auto shown = [&](const Clue& clue) { return shows(clue, candidate); };
    for (const auto* clues : {&detection.foreign, &detection.never}) {
        if (const auto clue = std::ranges::find_if(*clues, shown); clue != clues->end()) {
            return "it never sends " + describe_clue(*clue);
        }
    }
    for (const std::vector<Clue>& choices : detection.needs) {
        if (std::ranges::none_of(choices, shown)) {
            std::vector<std::string> texts;
            std::ranges::transform(choices, std::back_inserter(texts), describe_clue);
            return "there is no " + join(texts, " or ");
        }
    }
    return {};
}

Candidate Detector::judge(const DialectPtr& dialect, std::uint32_t address) const {
    Candidate candidate{dialect, address};
    std::optional<TrafficSample> sample;
    std::string objection;
    candidate.settled = true;
    for (const Sighting& sighting : sightings_) {
        const Route* route = dialect->route(sighting.frame.key);
        if (route == nullptr || route->address != address) {
            continue;
        }
        if (!sample) {
            sample.emplace(*dialect);
        }
        candidate.frames.push_back(route->key);
        const Reception reception = sample->add(*route, sighting.frame);
        const bool required = dialect->frames[route->frame].group != 0;
        candidate.settled = candidate.settled && (!required || sighting.count > 1);
        if (reception.refusal != Refusal::none && required && objection.empty()) {
            append_refusal(objection, *dialect, sighting.frame, reception);
        }
    }
    if (candidate.frames.size() < 2) {
        return candidate;
    }
    if (const std::string missing = sample->missing(address);
        objection.empty() && !missing.empty()) {
        objection = "missing " + missing;
    }
    candidate.battery = sample->battery();
    objection = objection.empty() ? object_by_clues(candidate) : objection;
    objection = objection.empty() ? object_by_values(*dialect, candidate.battery) : objection;
    candidate.fits = objection.empty();
    candidate.evidence = objection;
    if (candidate.fits) {
        append(candidate.evidence, "{} of its IDs, ", candidate.frames.size());
        for (const Clue& clue : dialect->detection.signs) {
            if (shows(clue, candidate)) {
                candidate.has_sign = true;
                append(candidate.evidence, "{}, ", describe_clue(clue));
            }
        }
        candidate.evidence += "and plausible values: ";
        append_summary(candidate.evidence, candidate.battery);
    }
    return candidate;
}

std::string Detector::explain_failure(const std::vector<Candidate>& candidates) const {
    std::size_t most_twins = 0;
    bool twins_extended = false;
    bool inverter_only = !sightings_.empty();
    for (const Sighting& sighting : sightings_) {
        const Frame& frame = sighting.frame;
        const bool twin = !std::ranges::binary_search(known_keys_, frame.key);
        most_twins += twin ? 1 : 0;
        twins_extended = twin ? frame.key.extended : twins_extended;
        inverter_only =
            inverter_only && std::ranges::any_of(dialects_, [&](const DialectPtr& each) {
                return each->match_request(frame, each->addressing.first) != nullptr;
            });
    }
    if (inverter_only) {
        return "only an inverter's heartbeat or polls are heard. If this should be the battery's "
               "bus, the ports are swapped, or the battery is off";
    }
    if (most_twins > 2 && candidates.empty()) {
        return formatted(
            "no dialect fits: the IDs are familiar, but come as {} frames, which is "
            "the wrong kind; 'bms-bridge check' says more",
            twins_extended ? "29-bit" : "11-bit");
    }
    return "no dialect fits. A longer capture may help; a battery of another kind needs a mapping "
           "file, given with --mapping";
}

Verdict Detector::verdict() const {
    Verdict verdict;
    for (const DialectPtr& dialect : dialects_) {
        Candidate best;
        for (auto address = dialect->addressing.first;
             dialect->is_source && address <= dialect->addressing.last && !best.fits; ++address) {
            Candidate candidate = judge(dialect, address);
            if (candidate.fits || candidate.frames.size() > best.frames.size()) {
                best = std::move(candidate);
            }
        }
        if (best.frames.size() >= 2) {
            verdict.candidates.push_back(std::move(best));
        }
    }
    const std::vector<Candidate> all = verdict.candidates;
    const auto in_the_running = [&](const Candidate& each) {
        return each.fits && !is_outranked(each, all);
    };
    std::ranges::stable_sort(verdict.candidates, std::greater(), [&](const Candidate& each) {
        return std::tuple(in_the_running(each), each.fits, each.dialect->detection.commonness);
    });
    if (all.empty() || !verdict.candidates.front().fits) {
        verdict.explanation = explain_failure(all);
        return verdict;
    }
    const Candidate& first = verdict.candidates.front();
    for (const Candidate& other : verdict.candidates) {
        if (in_the_running(other) && !decode_alike(first, other)) {
            verdict.explanation = formatted(
                "both {} and {} fit, and they would read the traffic differently; name the right "
                "one with --from",
                first.dialect->name, other.dialect->name);
            return verdict;
        }
    }
    verdict.dialect = first.dialect;
    verdict.address = first.address;
    verdict.settled = first.settled;
    verdict.explanation = first.evidence;
    return verdict;
}

}  // namespace bms
