#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <string_view>

#include "bridge/capture/parsed_line.hpp"

// One reader a format, each in a file of its own. A reader returns nothing for a line that is
// not of its format.
namespace bms::capture {

// Only the exact lines of `candump -L`, but with no clean-up first and fast.
bool read_exact_log_line(std::string_view text, ParsedLine& line);

std::optional<ParsedLine> read_candump(std::string_view text);
std::optional<ParsedLine> read_trc(std::string_view text);
std::optional<ParsedLine> read_canshow(std::string_view text);
std::optional<ParsedLine> read_analyser_listing(std::string_view text);
std::optional<ParsedLine> read_labelled_print(std::string_view text);
std::optional<ParsedLine> read_bare_print(std::string_view text);

class AscReader {
public:
    std::optional<ParsedLine> read(std::string_view text);

private:
    bool read_header(Words words);
    void read_id(ParsedLine& line, std::string_view word) const;
    void read_data(ParsedLine& line, Words& words, std::size_t length) const;
    std::optional<ParsedLine> read_classic(ParsedLine line, Words words) const;
    ParsedLine read_flexible(ParsedLine line, Words words) const;

    bool decimal_ = false;
    bool relative_ = false;
    Time elapsed_{};
};

// Which cell of a row holds what.
struct CsvLayout {
    using Column = std::optional<std::size_t>;

    char separator = ',';
    Column time, id, extended, remote, error, bus, length;
    Column base64;                  // python-can
    std::array<Column, 8> bytes{};  // SavvyCAN
};

class CsvReader {
public:
    std::optional<ParsedLine> read(std::string_view text);

private:
    std::optional<CsvLayout> layout_;
};

}  // namespace bms::capture
