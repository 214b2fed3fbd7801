#include "dialects/inspect/dbc.hpp"

#include <algorithm>

#include "dialects/model/format.hpp"

namespace bms {
namespace {

// A DBC name is a C identifier.
std::string identifier(std::string_view text) {
    std::string name;
    for (const char letter : text) {
        const char lower = static_cast<char>(letter | 0x20);
        if ((lower >= 'a' && lower <= 'z') || (letter >= '0' && letter <= '9')) {
            name += letter;
        } else if (!name.empty() && name.back() != '_') {
            name += '_';
        }
    }
    return name.empty() || name.front() <= '9' ? "x" + name : name;
}

// DBC files are read as Windows-1252 and have no way to quote a quote.
std::string ascii_unit(std::string unit) {
    if (unit == "°C") {
        return "degC";
    }
    std::erase_if(unit, [](char letter) {
        return static_cast<unsigned char>(letter) > '~' || letter < ' ' || letter == '"' ||
               letter == '\\';
    });
    return unit;
}

std::uint32_t dbc_id(FrameKey key) {
    return key.id | (key.extended ? 0x80000000U : 0);
}

std::string signal_name(const Field& field) {
    switch (field.kind) {
        case Field::Kind::protection:
            return "protection_" + field.label;
        case Field::Kind::warning:
            return "warning_" + field.label;
        case Field::Kind::alarm_level:
            return "level_" + field.label;
        case Field::Kind::cell:
            return formatted("cell_voltage_{}", field.position + 1);
        default:
            // The mean tray voltage must not pass for the pack's.
            return identifier(field.label) + (field.read ? "" : "_unread");
    }
}

class DbcMessage {
public:
    DbcMessage(std::string& signals, std::string& values, FrameKey key)
        : signals_(signals), values_(values), id_(dbc_id(key)) {}

    void add(const Field& field) {
        if (!field.is_text()) {
            add_signal(field, signal_name(field));
            return;
        }
        for (std::size_t index = 0; index < field.size; ++index) {
            Field letter;
            letter.byte = static_cast<std::uint8_t>(field.byte + index);
            add_signal(letter, formatted("{}_{}", signal_name(field), field.position + index + 1));
        }
    }

private:
    void add_signal(const Field& field, const std::string& wanted_name) {
        std::string name = wanted_name;
        for (int twin = 2; std::ranges::count(names_, name) > 0; ++twin) {
            name = formatted("{}_{}", wanted_name, twin);
        }
        names_.push_back(name);
        // A big-endian signal starts at its most significant bit.
        const int top = field.bit + field.bits - 1;
        const int start = field.big_endian ? (field.byte + field.size - 1 - top / 8) * 8 + top % 8
                                           : field.byte * 8 + field.bit;
        const std::int64_t steps = std::int64_t{1} << field.bits;
        const std::int64_t lowest = field.is_signed ? -steps / 2 : 0;
        const std::int64_t one_end = lowest * field.scale + field.offset * 1000;
        const std::int64_t other_end = one_end + (steps - 1) * field.scale;
        append(signals_, " SG_ {} : {}|{}@{}{} ({},{}) [{}|{}] \"{}\" Inverter\n", name, start,
               field.bits, field.big_endian ? 0 : 1, field.is_signed ? '-' : '+',
               decimal(field.scale, 6), decimal(field.offset),
               decimal(std::min(one_end, other_end), 6), decimal(std::max(one_end, other_end), 6),
               ascii_unit(field.unit));
        add_value_names(field, name);
    }

    void add_value_names(const Field& field, const std::string& name) {
        std::string list;
        if (field.kind == Field::Kind::state) {
            append(list, R"( {} "idle" {} "charging" {} "discharging")", field.states[0],
                   field.states[1], field.states[2]);
        }
        for (const std::int64_t raw : field.coding.on) {
            append(list, " {} \"{}\"", raw, field.is_alarm() ? "active" : "yes");
        }
        for (const std::int64_t raw : field.coding.warning_on) {
            append(list, " {} \"warning\"", raw);
        }
        if (field.coding.off) {
            append(list, " {} \"{}\"", *field.coding.off, field.is_alarm() ? "clear" : "no");
        }
        if (!list.empty()) {
            append(values_, "VAL_ {} {}{} ;\n", id_, name, list);
        }
    }

    std::string& signals_;
    std::string& values_;
    std::uint32_t id_;
    std::vector<std::string> names_;
};

void begin_message(std::string& out, FrameKey key, std::string_view title, int length,
                   std::string_view sender) {
    append(out, "\nBO_ {} {}_{:X}: {} {}\n", dbc_id(key), identifier(title.substr(0, 22)), key.id,
           length, sender);
}

}  // namespace

std::string export_dbc(const Dialect& dialect) {
    std::string out = formatted("VERSION \"{}\"\n\nNS_ :\n\nBS_:\n\nBU_: Battery Inverter\n",
                                identifier(dialect.name));
    std::string values;
    for (const FrameSpec& spec : dialect.frames) {
        for (std::uint32_t module = 0; module < std::max(spec.module_count, 1U); ++module) {
            const FrameKey key = dialect.key_at(spec, dialect.addressing.first, module);
            begin_message(out, key, spec.title, spec.length, "Battery");
            DbcMessage message(out, values, key);
            for (const Field& field : spec.fields) {
                if (field.kind != Field::Kind::unused) {
                    message.add(field);
                }
            }
        }
    }
    std::vector<FrameKey> written;
    for (const Request& request : dialect.requests) {
        if (std::ranges::count(written, request.frame.key) == 0) {
            written.push_back(request.frame.key);
            begin_message(out, request.frame.key, request.title, request.frame.length, "Inverter");
        }
    }
    return out + "\n" + values;
}

}  // namespace bms
