// SavvyCAN:   Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8
// python-can: timestamp,arbitration_id,extended,remote,error,dlc,data

#include <algorithm>

#include "bridge/capture/formats.hpp"

namespace bms::capture {
namespace {

constexpr std::string_view csv_separators = ",;\t";

class Row {
public:
    Row(std::string_view text, char separator) {
        bool quoted = false;
        std::size_t start = 0;
        for (std::size_t index = 0; index <= text.size() && size_ < cells_.size(); ++index) {
            if (index == text.size() || (text[index] == separator && !quoted)) {
                cells_[size_++] = trimmed(text.substr(start, index - start), " \t\"");
                start = index + 1;
            } else if (text[index] == '"') {
                quoted = !quoted;
            }
        }
    }

    std::size_t size() const { return size_; }
    bool has(CsvLayout::Column column) const { return column && *column < size_; }
    std::string_view operator[](CsvLayout::Column column) const {
        return has(column) ? cells_[*column] : "";
    }

private:
    std::array<std::string_view, 32> cells_;
    std::size_t size_ = 0;
};

// Spreadsheets translate these words.
std::optional<bool> parse_truth(std::string_view cell) {
    if (is_one_of(cell, {"1", "true", "wahr", "vrai", "waar", "vero", "verdadero", "verdadeiro"})) {
        return true;
    }
    if (is_one_of(cell, {"0", "false", "falsch", "faux", "onwaar", "falso"})) {
        return false;
    }
    return std::nullopt;
}

CsvLayout::Column* column_named(CsvLayout& layout, std::string_view name) {
    if (name.size() == 2 && same_word(name.substr(0, 1), "d") && name[1] >= '1' && name[1] <= '8') {
        return &layout.bytes[static_cast<std::size_t>(name[1] - '1')];
    }
    const std::initializer_list<std::pair<std::string_view, CsvLayout::Column*>> names{
        {"time stamp", &layout.time},   {"timestamp", &layout.time},    {"id", &layout.id},
        {"arbitration_id", &layout.id}, {"extended", &layout.extended}, {"remote", &layout.remote},
        {"error", &layout.error},       {"bus", &layout.bus},           {"len", &layout.length},
        {"dlc", &layout.length},        {"data", &layout.base64}};
    for (const auto& [known, column] : names) {
        if (same_word(name, known)) {
            return column;
        }
    }
    return nullptr;
}

CsvLayout layout_from_header(const Row& row, char separator) {
    CsvLayout layout{separator};
    bool python_can = false;
    for (std::size_t index = 0; index < row.size(); ++index) {
        python_can = python_can || same_word(row[index], "arbitration_id");
        if (CsvLayout::Column* column = column_named(layout, row[index])) {
            *column = index;
        }
    }
    // Another program's "data" column is unlikely to be base64.
    if (!python_can) {
        layout.base64.reset();
    }
    return layout;
}

// Of the four that a frame needs: ID, extended, length and data.
int count_needed_columns(const CsvLayout& layout) {
    const std::array present{layout.id.has_value(), layout.extended.has_value(),
                             layout.length.has_value(), layout.base64 || layout.bytes[0]};
    return static_cast<int>(std::count(present.begin(), present.end(), true));
}

// Rows that were pasted without their header.
std::optional<CsvLayout> layout_from_shape(const Row& row, char separator) {
    const auto id = parse_hex(row[1]);
    if (!id || !parse_time_number(row[0], TimeUnit::microseconds) || !parse_truth(row[2])) {
        return std::nullopt;
    }
    CsvLayout layout{.separator = separator, .time = 0, .id = 1, .extended = 2};
    if (row[2].size() > 1) {
        const std::size_t bus = is_one_of(row[3], {"rx", "tx"}) ? 4 : 3;
        layout.bus = bus;
        layout.length = bus + 1;
        for (std::size_t byte = 0; byte < layout.bytes.size(); ++byte) {
            layout.bytes[byte] = bus + 2 + byte;
        }
        return layout;
    }
    if (!id->prefixed || row.size() != 7 || !parse_truth(row[3]) || !parse_truth(row[4])) {
        return std::nullopt;
    }
    layout.remote = 3;
    layout.error = 4;
    layout.length = 5;
    layout.base64 = 6;
    return layout;
}

void read_base64(ParsedLine& line, std::string_view text, std::size_t length) {
    constexpr std::string_view alphabet =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    text = text.substr(0, text.find_last_not_of('=') + 1);
    if (text.find_first_not_of(alphabet) != std::string_view::npos) {
        line.fail("the data is not base64; a spreadsheet may have taken it for a formula");
        return;
    }
    if (const std::size_t wanted = (length * 8 + 5) / 6; text.size() != wanted) {
        line.fail(text.size() < wanted ? too_few_bytes : too_many_bytes);
        return;
    }
    std::uint32_t bits = 0;
    int count = 0;
    for (const char letter : text) {
        bits = bits << 6 | static_cast<std::uint32_t>(alphabet.find(letter));
        count += 6;
        if (count >= 8) {
            count -= 8;
            line.frame.data[line.frame.length++] = static_cast<std::uint8_t>(bits >> count);
        }
    }
}

void read_byte_cells(ParsedLine& line, const Row& row, const CsvLayout& layout,
                     std::size_t length) {
    for (std::size_t index = 0; index < length; ++index) {
        const std::string_view cell = row[layout.bytes[index]];
        const auto byte = parse_hex(cell);
        if (!byte || byte->digits > 2) {
            line.fail(cell.empty() ? too_few_bytes : bad_byte);
            return;
        }
        line.frame.data[line.frame.length++] = static_cast<std::uint8_t>(byte->value);
        // A spreadsheet drops leading zeros, so one digit is no fault.
        line.may_lack_digit = byte->digits == 1 && *layout.bytes[index] + 1 == row.size();
    }
}

void read_time_cell(ParsedLine& line, std::string_view cell, TimeUnit unit) {
    const auto time = parse_time_number(cell, unit);
    // Microseconds have no decimals: "166.064" has a separator of thousands.
    const bool grouped = unit == TimeUnit::microseconds && cell.size() > 4 &&
                         cell.find_first_not_of("0123456789") == cell.size() - 4 &&
                         cell.find_first_of("eE") == std::string_view::npos;
    if (!time || grouped) {
        line.fail("the time is not a plain number; save it without separators of thousands");
    } else if (time->coarse) {
        line.time_was_rounded = true;
    } else {
        line.stamp = Stamp{time->value};
    }
}

std::optional<ParsedLine> read_row(const Row& row, const CsvLayout& layout) {
    const auto extended = parse_truth(row[layout.extended]);
    const auto length = parse_decimal(row[layout.length]);
    const bool has_id = parse_hex(row[layout.id]).has_value();
    const bool has_time = parse_time_number(row[layout.time], TimeUnit::microseconds).has_value();
    if (row.size() < 2 || (!extended && !(has_id && (has_time || length)))) {
        return std::nullopt;
    }
    ParsedLine line{.format = Format::csv, .interface = row[layout.bus]};
    const auto error = layout.error ? parse_truth(row[layout.error]) : false;
    const auto remote = layout.remote ? parse_truth(row[layout.remote]) : false;
    if (!extended || !error || !remote) {
        return line.fail("a flag is neither true nor false");
    }
    if (*error || *remote) {
        return line.is(*error ? LineKind::error : LineKind::remote);
    }
    if (!length) {
        return line.fail(bad_length);
    }
    if (*length > line.frame.data.size()) {
        return line.is(LineKind::flexible_rate);
    }
    if (layout.time) {
        read_time_cell(line, row[layout.time],
                       layout.base64 ? TimeUnit::seconds : TimeUnit::microseconds);
    }
    if (row[layout.id].find('+') != std::string_view::npos) {
        line.fail("a spreadsheet took the ID for a number; import that column as text");
    }
    line.set_id(row[layout.id], extended);
    if (layout.base64) {
        read_base64(line, row[layout.base64], *length);
    } else {
        read_byte_cells(line, row, layout, *length);
    }
    return line;
}

}  // namespace

std::optional<ParsedLine> CsvReader::read(std::string_view text) {
    if (layout_) {
        if (auto line = read_row(Row(text, layout_->separator), *layout_)) {
            return line;
        }
    }
    for (const char separator : csv_separators) {
        if (text.find(separator) == std::string_view::npos) {
            continue;
        }
        const Row row(text, separator);
        const CsvLayout named = layout_from_header(row, separator);
        if (count_needed_columns(named) == 4) {
            layout_ = named;
            return ParsedLine{.kind = LineKind::other};
        }
        if (count_needed_columns(named) == 3) {
            return ParsedLine{}.fail(
                "the header lacks a column: SavvyCAN's needs ID, Extended, LEN and D1, and "
                "python-can's arbitration_id, extended, dlc and data");
        }
        if (const auto layout = layout_from_shape(row, separator)) {
            layout_ = layout;
            return read_row(row, *layout);
        }
    }
    return std::nullopt;
}

}  // namespace bms::capture
