#include "bridge/gate/gate.hpp"

#include <algorithm>

namespace bms {
namespace {

using Kind = GrantField::Kind;

template <typename Unit>
std::int64_t in_millionths(Amount<Unit> amount) {
    return amount.milli * 1000;
}

}  // namespace

void Gate::configure(std::vector<MessageLayout> layouts, const GateSettings& settings,
                     std::size_t most_packs) {
    if (layouts != layouts_) {
        std::vector<std::vector<std::uint8_t>> copies(layouts.size());
        for (std::size_t index = 0; index < layouts.size(); ++index) {
            copies[index].reserve(layouts[index].grants.empty() ? 0 : layouts[index].length);
        }
        layouts_ = std::move(layouts);
        last_passed_ = std::move(copies);
    }
    settings_ = settings;
    packs_.clear();
    packs_.reserve(most_packs);
}

void Gate::observe(std::span<const PackFacts> packs) {
    packs_.assign(packs.begin(), packs.end());
    voltages_ = packs.empty() ? voltages_ : bound_voltages(packs);
}

std::optional<Violation> Gate::check(const MessageLayout& layout, Bytes bytes,
                                     CurrentBounds currents) const {
    for (const GrantField& field : layout.grants) {
        const bool charge = field.kind == Kind::charge_current || field.kind == Kind::charge_flag;
        const Current allowed = charge ? currents.charge : currents.discharge;
        std::int64_t found = field.millionths(bytes);
        // A negative limit is a huge one to an inverter that reads it unsigned.
        std::int64_t least = 0;
        std::int64_t most = in_millionths(std::max(allowed, settings_.current_floor));
        if (field.kind == Kind::charge_flag || field.kind == Kind::discharge_flag) {
            found = field.raw(bytes) == field.idle ? 0 : 1'000'000;
            most = allowed > 0_A ? found : 0;
        } else if (field.kind == Kind::charge_voltage) {
            least = std::min(in_millionths(voltages_.least_charge), field.highest);
            most = in_millionths(voltages_.most_charge);
        } else if (field.kind == Kind::discharge_voltage) {
            found = field.raw(bytes) == field.idle ? 0 : std::max<std::int64_t>(found, 0);
            least = std::min(in_millionths(voltages_.least_discharge), field.highest);
            most = found;
        }
        if (found < least || found > most) {
            return Violation{layout.key, field.kind, found / 1000,
                             (found < least ? least : most) / 1000};
        }
    }
    return std::nullopt;
}

Gate::Result Gate::send(Message message, Time now) {
    const auto layout = std::ranges::lower_bound(layouts_, message.key, {}, &MessageLayout::key);
    const auto index = static_cast<std::size_t>(layout - layouts_.begin());
    const bool listed = layout != layouts_.end() && layout->key == message.key;
    std::optional<Violation> violation;
    if (!listed || message.bytes.size() != layout->length) {
        violation = {message.key};
    } else if (!layout->grants.empty()) {
        violation = check(*layout, message.bytes,
                          faulted(now) ? CurrentBounds{} : bound_currents(packs_, settings_, now));
        if (!violation) {
            last_passed_[index].assign(message.bytes.begin(), message.bytes.end());
        }
    }
    if (!violation) {
        return link_.send(message, now) ? Result::taken : Result::lost;
    }
    ++violations_;
    last_violation_ = faulted(now) ? last_violation_ : *violation;
    fault_ends_at_ = now + fault_time;
    if (listed) {
        send_as_stop(index, now);
    }
    return Result::refused;
}

// Makes a stop of the last such message that passed, and checks that like any other. If none has
// passed, the inverter has been granted nothing that needs taking back.
void Gate::send_as_stop(std::size_t index, Time now) {
    const MessageLayout& layout = layouts_[index];
    std::vector<std::uint8_t>& bytes = last_passed_[index];
    if (bytes.empty()) {
        return;
    }
    const std::int64_t most_charge = in_millionths(voltages_.most_charge);
    for (const GrantField& field : layout.grants) {
        const std::int64_t least_discharge =
            std::min(in_millionths(voltages_.least_discharge), field.highest);
        if (field.kind == Kind::charge_flag || field.kind == Kind::discharge_flag) {
            field.put_raw(bytes, *field.idle);
        } else if (field.kind == Kind::charge_current || field.kind == Kind::discharge_current) {
            field.put_millionths(bytes, in_millionths(settings_.current_floor), Rounding::down);
        } else if (field.kind == Kind::charge_voltage) {
            field.put_millionths(bytes, std::min(field.millionths(bytes), most_charge),
                                 Rounding::down);
        } else if (least_discharge >
                   (field.raw(bytes) == field.idle ? 0 : field.millionths(bytes))) {
            field.put_millionths(bytes, least_discharge, Rounding::up);
        }
    }
    if (!check(layout, bytes, {})) {
        link_.send({layout.key, bytes}, now);
    }
}

void Gate::send_stop(Time now) {
    link_.withdraw();
    for (std::size_t index = 0; index < layouts_.size(); ++index) {
        send_as_stop(index, now);
    }
}

}  // namespace bms
