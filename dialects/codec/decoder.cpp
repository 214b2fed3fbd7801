#include "dialects/codec/decoder.hpp"

#include <algorithm>

namespace bms {
namespace {

// No battery measures these. They are "not available" markers that a mapping does not list.
constexpr Voltage impossible_cell_voltage = 30_V;
constexpr Voltage impossible_discharge_voltage = 3000_V;
constexpr Temperature impossible_temperature = 3000_degC;

// The parts of a battery that are settled only when all of its messages have been read.
struct Draft {
    std::optional<Percentage> fine_soc;
    std::array<char, Name::capacity> name{};
};

struct RaisedAlarms {
    Alarms protections;
    Alarms warnings;
};

RaisedAlarms raised_alarms(const FrameSpec& spec, Message message) {
    RaisedAlarms raised;
    if (!spec.has_alarms) {
        return raised;
    }
    for (const Field& field : spec.fields) {
        if (!field.is_alarm() || !field.read || !field.fits(message)) {
            continue;
        }
        if (field.is_on(message.bytes)) {
            (field.kind == Field::Kind::warning ? raised.warnings : raised.protections)
                .add(field.alarm);
        } else if (field.kind == Field::Kind::alarm_level &&
                   field.is_warning_level(message.bytes)) {
            raised.warnings.add(field.alarm);
        }
    }
    if ((payload_bits(message.bytes) & spec.unknown_bits) != 0) {
        raised.protections.add(Alarm::unknown);
    }
    return raised;
}

// Where two fields give one value, the safer wins.
void merge_value(const Quantity& quantity, std::int64_t value, Battery& battery) {
    if (quantity.set == nullptr) {
        return;
    }
    if (quantity.safe_side != Rounding::nearest) {
        const std::int64_t earlier = quantity.get(battery).value_or(value);
        value = quantity.safe_side == Rounding::down ? std::min(earlier, value)
                                                     : std::max(earlier, value);
    }
    quantity.set(battery, value);
}

void read_message(const FrameSpec& spec, Message message, Battery& battery, Draft& draft) {
    for (const Field& field : spec.fields) {
        if (field.kind == Field::Kind::name && field.read) {
            std::ranges::copy(field.text(message), draft.name.begin() + field.position);
        }
        if (!field.read || !field.fits(message)) {
            continue;
        }
        if (field.kind == Field::Kind::flag) {
            merge_value(*field.quantity, field.is_on(message.bytes) ? 1 : 0, battery);
        } else if (field.kind == Field::Kind::number) {
            if (const auto value = field.value(message)) {
                merge_value(*field.quantity, field.magnitude ? std::abs(*value) : *value, battery);
            }
        } else if (field.kind == Field::Kind::fine_soc) {
            draft.fine_soc = Percentage{field.value(message).value_or(0)};
        }
    }
    const RaisedAlarms raised = raised_alarms(spec, message);
    battery.protections |= raised.protections;
    battery.warnings |= raised.warnings;
    if (spec.warnings_stop && stopping_charge(raised.warnings).any()) {
        battery.charge_enabled = false;
    }
    if (spec.warnings_stop && stopping_discharge(raised.warnings).any()) {
        battery.discharge_enabled = false;
    }
}

void merge_restrictions(const Battery& held, Battery& battery) {
    battery.protections |= held.protections;
    for (const Quantity& quantity : quantities()) {
        const auto value = grants(quantity.id) ? quantity.get(held) : std::nullopt;
        if (value && !(quantity.is_flag && *value != 0)) {
            merge_value(quantity, *value, battery);
        }
    }
}

void read_cells(const FrameSpec& spec, Message message, std::size_t page, Module& module) {
    for (const Field& field : spec.fields) {
        const std::size_t index = field.position + page * field.page_stride;
        if (field.kind == Field::Kind::cell && field.read && index < module.cells.size()) {
            module.cells[index] = {std::max<std::int64_t>(field.value(message).value_or(0), 0)};
            if (module.cells[index] > 0_V) {
                module.cell_count = std::max(module.cell_count, index + 1);
            }
        }
    }
}

template <typename Value>
void drop_marker(std::optional<Value>& value, Value impossible) {
    if (value && std::abs(value->milli) >= impossible.milli) {
        value.reset();
    }
}

template <typename Value>
void put_in_order(std::optional<Value>& low, std::optional<Value>& high, Value impossible) {
    drop_marker(low, impossible);
    drop_marker(high, impossible);
    if (low && high && *low > *high) {
        std::swap(low, high);
    }
}

void settle(const Draft& draft, Battery& battery) {
    // Some batteries pad the fine SOC with zeros or other data, so it must agree with the coarse.
    const Percentage fine = draft.fine_soc.value_or(0_pct);
    if (battery.soc && fine > 0_pct && fine <= 100_pct &&
        std::abs((fine - *battery.soc).milli) < (1_pct).milli) {
        battery.soc = fine;
    }
    const std::string_view name(draft.name.data(), draft.name.size());
    battery.name = Name(name.substr(0, name.find_last_not_of(std::string_view(" \0", 2)) + 1));
    if (battery.charge_current_limit) {
        battery.charge_current_limit = std::max(*battery.charge_current_limit, 0_A);
    }
    if (battery.discharge_voltage_limit <= 0_V) {
        battery.discharge_voltage_limit.reset();
    }
    if (battery.soh > 100_pct) {
        battery.soh.reset();
    }
    drop_marker(battery.discharge_voltage_limit, impossible_discharge_voltage);
    drop_marker(battery.temperature, impossible_temperature);
    put_in_order(battery.cell_min, battery.cell_max, impossible_cell_voltage);
    put_in_order(battery.temperature_min, battery.temperature_max, impossible_temperature);
    if (!battery.module_count) {
        battery.module_count = battery.modules_online;
    }
}

}  // namespace

Battery decode_message(const FrameSpec& spec, Message message) {
    Battery battery;
    Draft draft;
    read_message(spec, message, battery, draft);
    settle(draft, battery);
    return battery;
}

void obey_module_blocks(const Dialect& dialect, Battery& battery) {
    if (dialect.stop_when_all_modules_block && battery.module_count > 0) {
        if (battery.modules_blocking_charge >= battery.module_count) {
            battery.charge_enabled = false;
        }
        if (battery.modules_blocking_discharge >= battery.module_count) {
            battery.discharge_enabled = false;
        }
    }
}

Decoder::Decoder(const Dialect& dialect)
    : dialect_(&dialect),
      slots_(dialect.slot_count),
      bytes_(dialect.slot_count * dialect.longest_message),
      instances_heard_(dialect.frames.size()) {}

Bytes Decoder::bytes(std::size_t slot) const {
    return Bytes(bytes_).subspan(slot * dialect_->longest_message, slots_[slot].length);
}

bool Decoder::store(const FrameSpec& spec, std::size_t instance, Message message) {
    const std::size_t index = spec.first_slot + instance;
    const Bytes kept =
        message.bytes.first(std::min(message.bytes.size(), dialect_->longest_message));
    Slot& slot = slots_[index];
    const Slot before = slot;
    if (before.standing == Standing::current && std::ranges::equal(kept, bytes(index))) {
        return false;
    }
    std::ranges::copy(kept, &bytes_[index * dialect_->longest_message]);
    slot.length = static_cast<std::uint16_t>(kept.size());
    slot.standing = Standing::current;
    std::uint8_t& heard =
        instances_heard_[static_cast<std::size_t>(&spec - dialect_->frames.data())];
    heard = std::max(heard, static_cast<std::uint8_t>(instance + 1));
    if (!spec.per_module) {
        return !spec.selector;
    }
    // Of a module's values, only the alarms bear on the whole battery.
    modules_heard_ = std::max(modules_heard_, instance + 1);
    const RaisedAlarms raised = raised_alarms(spec, message);
    slot.protections = raised.protections;
    slot.warnings = raised.warnings;
    modules_alarmed_ = modules_alarmed_ || (raised.protections | raised.warnings).any();
    return spec.has_alarms &&
           (before.standing != Standing::current || before.protections != slot.protections ||
            before.warnings != slot.warnings);
}

// The battery's master speaks for the whole, so one module's protection is the battery's warning.
// It becomes a protection when no module is left and the master has named none.
void Decoder::add_module_alarms(Battery& battery) const {
    Alarms protections;
    std::int64_t heard = 0;
    std::int64_t tripped = 0;
    for (std::size_t index = 0; index < modules_heard_; ++index) {
        Alarms own;
        bool present = false;
        for (const FrameSpec& spec : dialect_->frames) {
            if (!spec.per_module || !spec.has_alarms || index >= spec.instances) {
                continue;
            }
            const Slot& slot = slots_[spec.first_slot + index];
            if (slot.standing != Standing::absent) {
                own |= slot.protections;
                battery.warnings |= slot.standing == Standing::current ? slot.warnings : Alarms{};
                present = true;
            }
        }
        heard += present ? 1 : 0;
        tripped += own.any() ? 1 : 0;
        protections |= own;
    }
    const bool none_left = tripped >= std::max(heard, battery.module_count.value_or(0));
    (none_left && !battery.protections.any() ? battery.protections : battery.warnings) |=
        protections;
}

Battery Decoder::battery() const {
    Battery battery;
    Draft draft;
    for (const FrameSpec& spec : dialect_->frames) {
        const Standing standing = slots_[spec.first_slot].standing;
        if (standing == Standing::absent || spec.per_module || spec.selector) {
            continue;
        }
        const Message message{spec.key, bytes(spec.first_slot)};
        if (standing == Standing::current) {
            read_message(spec, message, battery, draft);
        } else {
            merge_restrictions(decode_message(spec, message), battery);
        }
    }
    settle(draft, battery);
    obey_module_blocks(*dialect_, battery);
    if (modules_alarmed_) {
        add_module_alarms(battery);
    }
    return battery;
}

void Decoder::read_modules(Modules& modules) const {
    modules.clear();
    for (std::size_t index = 0; index < std::max<std::size_t>(modules_heard_, 1); ++index) {
        Module module{index + 1};
        Draft draft;
        bool present = false;
        for (const FrameSpec& spec : dialect_->frames) {
            if (spec.per_module && index < spec.instances) {
                if (const std::size_t slot = spec.first_slot + index;
                    standing(slot) == Standing::current) {
                    read_message(spec, {spec.key, bytes(slot)}, module.values, draft);
                    read_cells(spec, {spec.key, bytes(slot)}, 0, module);
                    present = true;
                }
            } else if (!spec.per_module && index == 0) {
                // Cells that name no module belong to the first.
                const std::size_t first =
                    spec.selector && standing(spec.first_slot) == Standing::absent ? 1 : 0;
                for (std::size_t page = first; page < instances_heard(spec); ++page) {
                    if (const std::size_t slot = spec.first_slot + page;
                        standing(slot) == Standing::current) {
                        read_cells(spec, {spec.key, bytes(slot)}, page - first, module);
                    }
                }
            }
        }
        if (!present && module.cell_count > 0) {
            const std::int64_t cells = battery().cell_count.value_or(0);
            module.cell_count = cells > 0
                                    ? std::min(module.cell_count, static_cast<std::size_t>(cells))
                                    : module.cell_count;
        }
        if (present || module.cell_count > 0) {
            modules.push_back(module);
        }
    }
}

}  // namespace bms
