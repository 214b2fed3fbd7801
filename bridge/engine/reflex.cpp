#include "bridge/engine/reflex.hpp"

namespace bms {
namespace {

// One that only its length can get refused, and that stops a direction only by single bits. The
// protections of any other frame take the ordinary way.
bool is_plain_alarm_frame(const FrameSpec& spec) {
    const auto is_plain = [](const Field& field) {
        return field.kind == Field::Kind::protection
                   ? field.bits == 1 && field.read && field.coding.off.value_or(0) == 0
                   : field.kind != Field::Kind::flag && field.kind != Field::Kind::alarm_level &&
                         !field.label.starts_with("modules_blocking");
    };
    return spec.group != 0 && spec.limits.empty() && !spec.voltage && !spec.soc &&
           !spec.warnings_stop && std::ranges::any_of(spec.fields, &Field::is_alarm) &&
           std::ranges::all_of(spec.fields, is_plain);
}

}  // namespace

void Reflex::arm(const Pack& pack, std::size_t bus, const Battery& told,
                 const std::array<Frame, 3>& stops, Time from, Time until) {
    const auto& frames = pack.dialect->frames;
    const auto spec = std::ranges::find_if(frames, is_plain_alarm_frame);
    if (spec == frames.end()) {
        return;
    }
    wire_ = {pack.dialect->key_at(*spec, pack.address), spec->min_length, spec->unknown_bits,
             spec->unknown_bits};
    for (const Field& field : spec->fields) {
        if (field.kind == Field::Kind::protection) {
            wire_.charge_bits |= stopping_charge({field.alarm}).any() ? field.mask() : 0;
            wire_.discharge_bits |= stopping_discharge({field.alarm}).any() ? field.mask() : 0;
        }
    }
    bus_ = bus;
    charging_ = told.charge_enabled == true;
    discharging_ = told.discharge_enabled == true;
    stops_ = stops;
    from_ = from;
    until_ = until;
}

const Frame* Reflex::fire(std::size_t bus, const Frame& frame, Time now) {
    if (frame.key != wire_.key || bus != bus_ || frame.length < wire_.min_length || now < from_ ||
        now >= until_) {
        return nullptr;
    }
    const bool charge = (payload_bits(frame.data) & wire_.charge_bits) != 0;
    const bool discharge = (payload_bits(frame.data) & wire_.discharge_bits) != 0;
    if (!(charge && charging_) && !(discharge && discharging_)) {
        return nullptr;
    }
    disarm();
    return &stops_[charge && discharge ? 2 : charge ? 0 : 1];
}

}  // namespace bms
