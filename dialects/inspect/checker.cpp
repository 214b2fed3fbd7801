// What is wrong with single frames. checker_summary.cpp judges the traffic as a whole.
#include "dialects/inspect/checker.hpp"

#include <algorithm>

#include "dialects/codec/describe.hpp"
#include "dialects/codec/encoder.hpp"
#include "dialects/model/format.hpp"
#include "dialects/model/text.hpp"

namespace bms {
namespace {

constexpr std::size_t most_other_ids = 12;

std::string words_of(const Field& field) {
    std::string words;
    append_words(words, field.label);
    return words;
}

}  // namespace

Checker::Checker(DialectPtr target)
    : target_(std::move(target)),
      sample_(*target_),
      limits_frame_(static_cast<std::size_t>(&limits_frame(*target_) - target_->frames.data())) {
    for (const FrameSpec& spec : target_->frames) {
        tallies_.emplace_back().nonzero.resize(spec.fields.size());
    }
}

// Keeps the first finding of each topic for each ID.
void Checker::add(Severity severity, std::string_view topic, FrameKey key,
                  const std::string& message) {
    if (std::ranges::none_of(found_, [&](const auto& old) {
            return old.first == key && old.second.topic == topic && old.second.severity == severity;
        })) {
        found_.push_back({key, {severity, std::string(topic), message}});
    }
}

void Checker::hear_other(const Frame& frame) {
    const Dialect& target = *target_;
    const auto address = address_.value_or(target.addressing.first);
    if (const Request* request = target.match_request(frame, address)) {
        heartbeats_ += request->is_routine() ? 1 : 0;
        if (request->strict && frame.data != request->frame.data) {
            add(Severity::error, "heartbeat", frame.key,
                formatted("the heartbeat is {}, but the battery needs {} or it switches off",
                          to_string(frame), to_string(request->frame)));
        }
    } else if (std::ranges::any_of(target.strictness.forbidden,
                                   [&](const Clue& clue) { return clue.matches(frame); })) {
        add(Severity::error, "forbidden", frame.key,
            formatted("{} is a command to a {} inverter; a battery must not send it",
                      to_string(frame.key), target.name));
    } else if (other_ids_.size() < most_other_ids &&
               std::ranges::count(other_ids_, frame.key) == 0) {
        other_ids_.push_back(frame.key);
    }
}

void Checker::time_set(std::optional<Time> time) {
    if (time && cadence_.last) {
        const Duration interval = *time - *cadence_.last;
        ++cadence_.intervals;
        cadence_.fast += interval < target_->set_period * 2 / 5 ? 1 : 0;
        cadence_.slow += interval > std::max<Duration>(target_->set_period, 1s) * 3 / 2 ? 1 : 0;
        cadence_.total += interval;
        cadence_.longest = std::max(cadence_.longest, interval);
    }
    cadence_.last = time;
}

void Checker::judge_field(const Field& field, const Frame& frame) {
    const std::string id = to_string(frame.key);
    if (field.is_text()) {
        const std::string_view text = field.text(frame);
        if (field.kind == Field::Kind::info_text && !text.starts_with(field.constant_text)) {
            add(Severity::warning, "marker", frame.key,
                formatted("{} lacks the marker \"{}\" at byte {}, by which some inverters know the "
                          "battery; send it",
                          id, field.constant_text, field.byte));
        } else if (field.kind == Field::Kind::name && field.position == 0 &&
                   text.find_first_not_of(std::string_view(" \0", 2)) == std::string_view::npos) {
            add(Severity::error, "name", frame.key,
                formatted("the name in {} is empty; send one, such as \"{}\"", id,
                          target_->send_name.empty() ? "BATTERY" : target_->send_name.view()));
        }
        return;
    }
    const auto value = field.kind == Field::Kind::number ? field.value(frame) : std::nullopt;
    if (!value) {
        return;
    }
    if ((field.is(QuantityId::charge_current_limit) || field.magnitude) && *value < 0 &&
        !field.send_negative) {
        add(Severity::error, "negative-limit", frame.key,
            formatted(
                "the {} in {} is negative, {} A; an inverter that reads it unsigned sees {} A. "
                "Send it as a positive number",
                words_of(field), id, decimal(*value, 3, 1),
                decimal(field.raw(frame.data) * field.scale, 6, 1)));
    } else if (field.send_negative && *value > 0) {
        add(Severity::warning, "positive-limit", frame.key,
            formatted("the {} in {} is positive; some {} inverters need it negative",
                      words_of(field), id, target_->name));
    } else if (*value < field.min.value_or(*value) || *value > field.max.value_or(*value)) {
        add(Severity::error, "range", frame.key,
            formatted("the {} in {} is {} {}; the inverter ignores it unless it lies from {} to {}",
                      words_of(field), id, decimal(*value), field.unit,
                      decimal(field.quantise(-100'000'000)), decimal(field.quantise(100'000'000))));
    } else if (field.is(QuantityId::charge_voltage_limit) && *value < lowest_charge_voltage.milli) {
        add(Severity::error, "zero-voltage", frame.key,
            formatted("the charge voltage in {} is {} V, which can make an inverter empty the "
                      "battery; stop with 0 A and keep the voltage",
                      id, decimal(*value)));
    }
}

void Checker::judge_frame(const FrameSpec& spec, const Route& route, const Frame& frame) {
    if (frame.length < spec.length && spec.send) {
        const bool fatal = frame.length < spec.min_length || target_->strictness.exact_lengths;
        add(fatal ? Severity::error : Severity::warning, "short", frame.key,
            formatted("{} is short: it has {} bytes; send {}", to_string(frame.key), frame.length,
                      spec.length));
    }
    const Reception reception = sample_.add(route, frame);
    if (reception.refusal != Refusal::none && reception.refusal != Refusal::too_short) {
        std::string message = "an inverter could not use this: ";
        append_refusal(message, *target_, frame, reception);
        const bool scale = reception.refusal == Refusal::voltage;
        add(Severity::error, scale ? "scale" : "value", scale ? FrameKey{} : frame.key,
            message + (scale ? ". Check the scale of the voltage" : ""));
    }
    Tally& tally = tallies_[route.frame];
    for (std::size_t index = 0; index < spec.fields.size(); ++index) {
        const Field& field = spec.fields[index];
        if (spec.send && field.send && !spec.per_module) {
            judge_field(field, frame);
            if (!field.is_text() && field.value(frame) != 0) {
                tally.nonzero[index] = true;
            }
        }
    }
    if (spec.has_alarms || spec.voltage || spec.vital || battery_frames_ < 100) {
        judge_battery();
    }
}

void Checker::judge_battery() {
    const Battery battery = sample_.battery();
    if (battery.protections.any()) {
        std::string message = "the battery reports a protection, for which an inverter stops: ";
        append_alarms(message, battery.protections);
        add(Severity::note, "protection", {}, message);
    }
    if (battery.temperature > 100_degC || battery.temperature.value_or(0_degC) < -60_degC) {
        add(Severity::error, "scale", {1},
            formatted("the temperature reads {} °C; check its scale and sign",
                      decimal(battery.temperature->milli)));
    }
    if (target_->max_voltage && battery.charge_voltage_limit > target_->max_voltage) {
        add(Severity::error, "scale", {2},
            formatted("the charge voltage reads {} V, too high for a {} inverter; check its scale",
                      decimal(battery.charge_voltage_limit->milli), target_->name));
    }
    for (const std::string& risky : target_->risky_names) {
        if (lower_case(battery.name.view()).starts_with(lower_case(risky))) {
            add(Severity::warning, "name", {},
                formatted("a {} inverter may replace the limits of a battery named {}; send a "
                          "neutral name",
                          target_->name, risky));
        }
    }
}

void Checker::hear(const Frame& frame, std::optional<Time> time) {
    first_time_ = first_time_ ? first_time_ : time;
    last_time_ = time ? time : last_time_;
    if (target_->foreign_clue(frame) != nullptr) {
        std::string message;
        append_foreign(message, *target_, frame);
        add(Severity::error, "dialect", {}, message);
    }
    // A frame of the wrong kind is judged all the same, so that one run finds every fault.
    const Route* route = target_->route(frame.key);
    const bool wrong_kind = route == nullptr;
    route = wrong_kind ? target_->route({frame.key.id, !frame.key.extended}) : route;
    if (route == nullptr || route->address != address_.value_or(route->address)) {
        hear_other(frame);
        return;
    }
    address_ = route->address;
    ++battery_frames_;
    const Frame righted{route->key, frame.length, frame.data};
    const bool is_limits = route->frame == limits_frame_;
    const bool repeat = is_limits ? righted == previous_ : righted.key == previous_.key;
    Tally& tally = tallies_[route->frame];
    ++tally.count;
    tally.repeats += repeat && battery_frames_ > 1 ? 1 : 0;
    tally.wrong_kind = tally.wrong_kind || wrong_kind;
    previous_ = righted;
    if (is_limits) {
        time_set(time);
    }
    judge_frame(target_->frames[route->frame], *route, righted);
}

}  // namespace bms
