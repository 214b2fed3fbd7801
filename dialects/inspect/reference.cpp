#include "dialects/inspect/reference.hpp"

#include <algorithm>

#include "dialects/codec/describe.hpp"
#include "dialects/model/format.hpp"
#include "dialects/model/text.hpp"

namespace bms {
namespace {

void add_column(std::string& out, std::string_view text, std::size_t width) {
    const std::size_t start = out.size();
    append_printable(out, text);
    pad_column(out, start, width);
}

void add_fact(std::string& out, std::string_view label, const std::string& text) {
    if (!text.empty()) {
        append(out, "{:<14}{}\n", label, printable(text));
    }
}

std::string span_text(std::string_view unit, int first, int count) {
    return count == 1 ? formatted("{} {}", unit, first)
                      : formatted("{}s {}-{}", unit, first, first + count - 1);
}

std::string place_of(const Field& field) {
    const std::string bytes = span_text("byte", field.byte, field.size);
    const bool whole = field.is_text() || field.bits == 8 * field.size;
    return whole ? bytes : bytes + ", " + span_text("bit", field.bit, field.bits);
}

std::string meaning_of(const Field& field) {
    std::string text = field.kind == Field::Kind::protection    ? "protection: "
                       : field.kind == Field::Kind::warning     ? "warning: "
                       : field.kind == Field::Kind::alarm_level ? "alarm level: "
                                                                : "";
    text += field.label;
    return field.kind == Field::Kind::cell ? formatted("{} {}", text, field.position + 1) : text;
}

std::string coding_of(const Field& field) {
    std::vector<std::string> parts;
    if (field.is_text()) {
        parts.push_back(field.constant_text.empty() ? "text" : '"' + field.constant_text + '"');
    } else if (!field.is_alarm() && field.kind != Field::Kind::flag) {
        parts.push_back(formatted("{}{}", field.is_signed ? 's' : 'u', field.bits));
    }
    if (!field.unit.empty()) {
        parts.push_back(formatted("{} {}", decimal(field.scale, 6), field.unit));
    }
    for (const auto& [label, value] :
         {std::pair{"offset", field.offset == 0 ? std::nullopt : std::optional(field.offset)},
          {"at least", field.min},
          {"at most", field.max}}) {
        if (value) {
            parts.push_back(formatted("{} {}", label, decimal(*value)));
        }
    }
    for (const auto& [label, values] : {std::pair{"on", &field.coding.on},
                                        {"warning", &field.coding.warning_on},
                                        {"absent", &field.absent}}) {
        for (const std::int64_t raw : *values) {
            parts.push_back(raw > 9 ? formatted("{} = 0x{:X}", label, raw)
                                    : formatted("{} = {}", label, raw));
        }
    }
    if (field.coding.off) {
        parts.push_back(formatted("off = {}", *field.coding.off));
    }
    if (field.send_negative) {
        parts.emplace_back("sent negative");
    }
    if (!field.read || !field.send) {
        parts.emplace_back(field.read ? "only read" : "not read");
    }
    return join(parts);
}

std::string traits_of(const Dialect& dialect, const FrameSpec& spec) {
    std::vector<std::string> parts{formatted("{} bytes", spec.length)};
    if (spec.group != 0) {
        const std::string group = dialect.describe_group(spec.group, dialect.addressing.first);
        parts.push_back(group == to_string(spec.key) ? "required" : "required: " + group);
    }
    if (spec.module_count > 0) {
        parts.push_back(formatted("{} modules, IDs {} apart", spec.module_count, spec.module_step));
    }
    if (spec.big_endian != dialect.big_endian) {
        parts.emplace_back(spec.big_endian ? "big endian" : "little endian");
    }
    if (spec.period != 1s) {
        parts.push_back(formatted("every {} s", decimal(spec.period.count(), 6)));
    }
    if (spec.event) {
        parts.emplace_back("only while it applies");
    }
    if (!spec.send && dialect.is_target) {
        parts.emplace_back("only read");
    }
    return join(parts);
}

}  // namespace

std::string directions_of(const Dialect& dialect) {
    return dialect.is_source && dialect.is_target ? "source, target"
           : dialect.is_source                    ? "source"
                                                  : "target";
}

std::string list_dialects(const std::vector<DialectPtr>& dialects) {
    std::string out;
    const auto add_row = [&](std::string_view name, std::string_view directions,
                             std::string_view evidence, std::string_view devices) {
        add_column(out, name, 13);
        add_column(out, directions, 16);
        add_column(out, evidence, 17);
        append(out, "{}\n", printable(devices));
    };
    add_row("DIALECT", "DIRECTIONS", "EVIDENCE", "DEVICES");
    for (const DialectPtr& dialect : dialects) {
        add_row(dialect->name, directions_of(*dialect), dialect->evidence,
                join(dialect->devices, "; "));
    }
    return out;
}

std::string show_dialect(const Dialect& dialect) {
    std::string out;
    add_fact(out, "Dialect", dialect.name);
    add_fact(out, "Title", dialect.title);
    add_fact(out, "Also called", join(dialect.aliases));
    add_fact(out, "Devices", join(dialect.devices, "; "));
    add_fact(out, "Directions", directions_of(dialect));
    add_fact(out, "Evidence", dialect.evidence);
    add_fact(out, "Bus",
             formatted("{} kbit/s, {} IDs, {} endian{}", decimal(dialect.bitrate),
                       dialect.extended ? "29-bit" : "11-bit",
                       dialect.big_endian ? "big" : "little", dialect.polled ? ", polled" : ""));
    if (const Addressing& range = dialect.addressing; range.last > range.first) {
        add_fact(out, "Addresses",
                 formatted("{} to {}, IDs 0x{:X} apart", range.first, range.last, range.step));
    }
    add_fact(out, "Name sent", dialect.is_target ? std::string(dialect.send_name.view()) : "");
    for (const std::string& note : dialect.notes) {
        add_fact(out, "Note", note);
    }
    for (const Request& request : dialect.requests) {
        add_fact(out, "To battery", formatted("{}  {}", to_string(request.frame), request.title));
    }
    for (const FrameSpec& spec : dialect.frames) {
        append(out, "\n{}  {} ({})\n", to_string(spec.key), printable(spec.title),
               traits_of(dialect, spec));
        std::vector<Field> fields = spec.fields;
        std::erase_if(fields, [](const Field& field) { return field.kind == Field::Kind::unused; });
        std::ranges::stable_sort(
            fields, {}, [](const Field& field) { return std::pair(field.byte, field.bit); });
        for (const Field& field : fields) {
            out += "    ";
            add_column(out, place_of(field), 22);
            add_column(out, meaning_of(field), 42);
            append_printable(out, coding_of(field));
            out.erase(out.find_last_not_of(' ') + 1);
            out += '\n';
        }
    }
    return out;
}

}  // namespace bms
