// Reads a Battery and its modules from the frames that the decoder has kept.
#include <algorithm>

#include "dialects/codec/decoder.hpp"

namespace bms {
namespace {

// The parts of a battery that are settled only when all of its frames have been read.
struct Draft {
    std::optional<Percentage> fine_soc;
    std::array<char, Name::capacity> name{};
};

void read_alarms(const FrameSpec& spec, const Frame& frame, Battery& battery) {
    if (spec.urgent_bits == 0) {
        return;
    }
    Alarms warnings;
    for (const Field& field : spec.fields) {
        if (!field.is_alarm() || !field.read || !field.fits(frame)) {
            continue;
        }
        if (field.is_on(frame.data)) {
            (field.kind == Field::Kind::warning ? warnings : battery.protections).add(field.alarm);
        } else if (field.kind == Field::Kind::alarm_level && field.is_warning_level(frame.data)) {
            warnings.add(field.alarm);
        }
    }
    if ((payload_bits(frame.data) & spec.unknown_bits) != 0) {
        battery.protections.add(Alarm::unknown);
    }
    battery.warnings |= warnings;
    if (spec.warnings_stop && stopping_charge(warnings).any()) {
        battery.charge_enabled = false;
    }
    if (spec.warnings_stop && stopping_discharge(warnings).any()) {
        battery.discharge_enabled = false;
    }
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

void read_values(const FrameSpec& spec, const Frame& frame, Battery& battery, Draft& draft) {
    for (const Field& field : spec.fields) {
        if (field.kind == Field::Kind::name && field.read) {
            std::ranges::copy(field.text(frame), draft.name.begin() + field.position);
        }
        if (!field.read || !field.fits(frame)) {
            continue;
        }
        if (field.kind == Field::Kind::flag) {
            merge_value(*field.quantity, field.is_on(frame.data) ? 1 : 0, battery);
        } else if (field.kind == Field::Kind::number) {
            if (const auto value = field.value(frame)) {
                merge_value(*field.quantity, field.magnitude ? std::abs(*value) : *value, battery);
            }
        } else if (field.kind == Field::Kind::fine_soc) {
            draft.fine_soc = Percentage{field.value(frame).value_or(0)};
        }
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
}

void read_cells(const FrameSpec& spec, const Frame& frame, std::size_t page, Module& module) {
    for (const Field& field : spec.fields) {
        const std::size_t index = field.position + page * field.page_stride;
        if (field.kind == Field::Kind::cell && field.read && index < module.cells.size()) {
            module.cells[index] = {std::max<std::int64_t>(field.value(frame).value_or(0), 0)};
            if (module.cells[index] > 0_V) {
                module.cell_count = std::max(module.cell_count, index + 1);
            }
        }
    }
}

template <typename Value>
void put_in_order(std::optional<Value>& low, std::optional<Value>& high) {
    if (low && high && *low > *high) {
        std::swap(low, high);
    }
}

}  // namespace

void Decoder::normalise(Battery& battery) const {
    if (battery.current && options_.invert_current) {
        battery.current = -*battery.current;
    }
    if (battery.charge_current_limit) {
        battery.charge_current_limit = std::max(*battery.charge_current_limit, 0_A);
    }
    if (battery.discharge_voltage_limit && *battery.discharge_voltage_limit <= 0_V) {
        battery.discharge_voltage_limit.reset();
    }
    if (battery.charge_voltage_limit && *battery.charge_voltage_limit < lowest_charge_voltage) {
        battery.charge_voltage_limit =
            good_charge_voltage_ ? good_charge_voltage_ : battery.voltage;
        battery.charge_current_limit = 0_A;
    }
    if (battery.soh > 100_pct) {
        battery.soh.reset();
    }
    put_in_order(battery.cell_min, battery.cell_max);
    put_in_order(battery.temperature_min, battery.temperature_max);
    if (!battery.module_count) {
        battery.module_count = battery.modules_online;
    }
    if (dialect_->stop_when_all_modules_block && battery.module_count > 0) {
        if (battery.modules_blocking_charge >= battery.module_count) {
            battery.charge_enabled = false;
        }
        if (battery.modules_blocking_discharge >= battery.module_count) {
            battery.discharge_enabled = false;
        }
    }
}

// The battery's master speaks for the whole, so one module's protection is the battery's warning.
// It becomes a protection when no module is left and the master has named none.
void Decoder::add_module_alarms(Battery& battery, Time now) const {
    Alarms protections;
    std::int64_t heard = 0;
    std::int64_t tripped = 0;
    for (std::size_t index = 0; index < modules_heard_; ++index) {
        Battery module;
        bool present = false;
        for (const FrameSpec& spec : dialect_->frames) {
            if (spec.per_module && spec.urgent_bits != 0 && index < spec.instances &&
                is_fresh(spec, slots_[spec.first_slot + index], now)) {
                read_alarms(spec, slots_[spec.first_slot + index].frame, module);
                present = true;
            }
        }
        heard += present ? 1 : 0;
        tripped += module.protections.any() ? 1 : 0;
        protections |= module.protections;
        battery.warnings |= module.warnings;
    }
    const bool none_left = tripped >= std::max(heard, battery.module_count.value_or(0));
    (none_left && !battery.protections.any() ? battery.protections : battery.warnings) |=
        protections;
}

Battery Decoder::battery(Time now) const {
    Battery battery;
    Draft draft;
    for (const FrameSpec& spec : dialect_->frames) {
        const Slot& slot = slots_[spec.first_slot];
        if (spec.per_module || spec.selector || !slot.at) {
            continue;
        }
        if (is_fresh(spec, slot, now)) {
            read_values(spec, slot.frame, battery, draft);
            read_alarms(spec, slot.frame, battery);
        } else if (!spec.event) {
            // A protection stands until the battery says that it is over.
            Battery old;
            read_alarms(spec, slot.frame, old);
            battery.protections |= old.protections;
        }
    }
    settle(draft, battery);
    normalise(battery);
    if (modules_alarmed_) {
        add_module_alarms(battery, now);
    }
    return battery;
}

void Decoder::read_modules(Time now, Modules& modules) const {
    modules.clear();
    for (std::size_t index = 0; index < std::max<std::size_t>(modules_heard_, 1); ++index) {
        Module module{index + 1};
        Draft draft;
        bool present = false;
        for (const FrameSpec& spec : dialect_->frames) {
            if (spec.per_module && index < spec.instances) {
                const Slot& slot = slots_[spec.first_slot + index];
                if (is_fresh(spec, slot, now)) {
                    read_values(spec, slot.frame, module.values, draft);
                    read_alarms(spec, slot.frame, module.values);
                    read_cells(spec, slot.frame, 0, module);
                    present = true;
                }
            } else if (!spec.per_module && index == 0) {
                // Cells that name no module belong to the first.
                const std::size_t first = spec.selector && !slots_[spec.first_slot].at ? 1 : 0;
                for (std::size_t page = first; page < spec.instances; ++page) {
                    const Slot& slot = slots_[spec.first_slot + page];
                    if (is_fresh(spec, slot, now)) {
                        read_cells(spec, slot.frame, page - first, module);
                    }
                }
            }
        }
        if (!present && module.cell_count > 0) {
            const std::int64_t cells = battery(now).cell_count.value_or(0);
            module.cell_count = cells > 0
                                    ? std::min(module.cell_count, static_cast<std::size_t>(cells))
                                    : module.cell_count;
        }
        if (module.values.current && options_.invert_current) {
            module.values.current = -*module.values.current;
        }
        if (present || module.cell_count > 0) {
            modules.push_back(module);
        }
    }
}

}  // namespace bms
