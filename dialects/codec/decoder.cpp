// What the decoder accepts, and for how long. decoder_values.cpp reads the values.
#include "dialects/codec/decoder.hpp"

#include <algorithm>

namespace bms {

Decoder::Decoder(const Dialect& dialect, const DecoderOptions& options)
    : dialect_(&dialect), options_(options), slots_(dialect.slot_count) {}

void Decoder::forget() {
    std::ranges::fill(slots_, Slot{});
    modules_heard_ = 0;
    modules_alarmed_ = false;
    last_accepted_.reset();
    life_counter_.reset();
    good_charge_voltage_.reset();
    voltage_slot_.reset();
}

// Of two values that do not fit together, the one that has been checked before is believed.
bool Decoder::voltages_agree(const FrameSpec& spec, const Frame& frame, Time at,
                             Reception& reception) {
    const auto recent = [&](Time then) { return at - then < options_.stale_after; };
    std::optional<Voltage> limit;
    if (spec.charge_voltage) {
        const Voltage given{*spec.fields[*spec.charge_voltage].value(frame)};
        limit = given < lowest_charge_voltage ? std::nullopt : std::optional(given);
    }
    if (spec.voltage) {
        reception.voltage = {*spec.fields[*spec.voltage].value(frame)};
        reception.charge_voltage = limit ? limit
                                   : good_charge_voltage_ && recent(charge_voltage_at_)
                                       ? good_charge_voltage_
                                       : options_.expected_charge_voltage;
        if (!plausible(reception.voltage, reception.charge_voltage)) {
            return false;
        }
        voltage_ = reception.voltage;
        voltage_slot_ = spec.first_slot;
        voltage_verified_ = reception.charge_voltage.has_value();
    } else if (limit && voltage_slot_) {
        reception.voltage = voltage_;
        reception.charge_voltage = limit;
        if (plausible(voltage_, limit)) {
            voltage_verified_ = true;
        } else if (voltage_verified_ && recent(slots_[*voltage_slot_].at.value_or(at))) {
            return false;
        } else {
            slots_[*voltage_slot_] = {};
            voltage_slot_.reset();
            reception.refusal = Refusal::voltage;
            reception.urgent = true;
        }
    }
    if (spec.charge_voltage) {
        good_charge_voltage_ = limit ? limit : good_charge_voltage_;
        charge_voltage_at_ = at;
    }
    return true;
}

Reception Decoder::accept(const Route& route, const Frame& frame, Time at) {
    const FrameSpec& spec = dialect_->frames[route.frame];
    if (!spec.read) {
        return {};
    }
    if (last_accepted_ && at - *last_accepted_ >= options_.forget_after) {
        forget();
    }
    Reception reception = inspect_frame(spec, frame);
    const auto instance = spec.selector ? selected_instance(spec, frame) : route.module;
    if (reception.refusal == Refusal::none && !instance) {
        reception.refusal = Refusal::selector;
    }
    if (reception.refusal != Refusal::none) {
        return reception;
    }
    if ((spec.voltage || spec.charge_voltage) && !voltages_agree(spec, frame, at, reception)) {
        reception.refusal = Refusal::voltage;
        return reception;
    }

    Slot& slot = slots_[spec.first_slot + *instance];
    const std::uint64_t changed = payload_bits(frame.data) ^ payload_bits(slot.frame.data);
    reception.urgent = reception.urgent || (changed & spec.urgent_bits) != 0 ||
                       ((spec.vital || spec.urgent_bits != 0) &&
                        (!is_fresh(spec, slot, at) || frame.length != slot.frame.length));
    slot = {at, frame};
    last_accepted_ = at;
    if (spec.per_module) {
        modules_heard_ = std::max(modules_heard_, *instance + 1);
        modules_alarmed_ = modules_alarmed_ || (reception.urgent && has_alarm(spec, frame));
    }
    if (spec.life_counter) {
        const std::int64_t counter = spec.fields[*spec.life_counter].raw(frame.data);
        if (counter != life_counter_) {
            reception.urgent = reception.urgent || at - life_changed_at_ >= options_.stale_after;
            life_counter_ = counter;
            life_changed_at_ = at;
        }
    }
    return reception;
}

bool Decoder::is_fresh(const FrameSpec& spec, const Slot& slot, Time now) const {
    return slot.at && now - *slot.at < spec.timeout.value_or(options_.stale_after);
}

bool Decoder::group_heard(std::size_t group) const {
    return std::ranges::any_of(dialect_->frames, [&](const FrameSpec& spec) {
        return spec.group == group && slots_[spec.first_slot].at;
    });
}

std::optional<Time> Decoder::good_at() const {
    if (!heard()) {
        return std::nullopt;
    }
    Time oldest = life_counter_ ? life_changed_at_ : *last_accepted_;
    for (const FrameSpec& spec : dialect_->frames) {
        if (!spec.vital) {
            continue;
        }
        if (const auto at = slots_[spec.first_slot].at) {
            oldest = std::min(oldest, *at);
        } else if (spec.group != 0 && !group_heard(spec.group)) {
            return std::nullopt;
        }
    }
    return oldest;
}

bool Decoder::fresh(Time now) const {
    const auto good = good_at();
    return good && now - *good < options_.stale_after;
}

void Decoder::append_missing(std::string& out, std::uint32_t address, Time now) const {
    const std::size_t start = out.size();
    std::size_t previous_group = 0;
    bool counter_frame_fresh = false;
    for (const FrameSpec& spec : dialect_->frames) {
        const Slot& slot = slots_[spec.first_slot];
        // Frames of one cycle expire a moment apart; name them together.
        const bool late = slot.at && now - *slot.at > options_.stale_after / 2;
        const bool unheard = spec.group != 0 && !group_heard(spec.group);
        counter_frame_fresh = counter_frame_fresh || (spec.life_counter && !late);
        if (spec.vital && (late || unheard)) {
            const bool alternative = unheard && spec.group == previous_group;
            out += out.size() == start ? "" : alternative ? " or " : ", ";
            append_key(out, dialect_->key_at(spec, address));
            previous_group = spec.group;
        }
    }
    if (life_counter_ && counter_frame_fresh && now - life_changed_at_ >= options_.stale_after) {
        out += out.size() == start ? "" : ", ";
        out += "a life counter that moves";
    }
}

}  // namespace bms
