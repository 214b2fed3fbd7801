#include "bridge/capture/paste_cleanup.hpp"

#include <algorithm>
#include <array>
#include <cstdint>

#include "bridge/capture/words.hpp"
#include "dialects/model/text.hpp"

namespace bms::capture {
namespace {

struct Markup {
    std::string_view text;
    std::string_view plain;
};

constexpr std::array markups{
    Markup{"&nbsp;", " "},  Markup{"&#160;", " "},   Markup{"&gt;", ">"},   Markup{"&lt;", "<"},
    Markup{"[code]", " "},  Markup{"[/code]", " "},  Markup{"<code>", " "}, Markup{"</code>", " "},
    Markup{"[quote]", " "}, Markup{"[/quote]", " "}, Markup{"<pre>", " "},  Markup{"</pre>", " "},
    Markup{"<br>", " "},    Markup{"<br/>", " "},    Markup{"<br />", " "}, Markup{"**", ""},
    Markup{"\\[", "["},     Markup{"\\]", "]"},
};

// Each take_ function appends the plain form of what `text` starts with, and returns its length.
std::size_t take_markup(std::string_view text, std::string& out) {
    for (const Markup& markup : markups) {
        if (same_word(text.substr(0, markup.text.size()), markup.text)) {
            out += markup.plain;
            return markup.text.size();
        }
    }
    out += text.front();
    return 1;
}

std::size_t take_non_ascii(std::string_view text, std::string& out) {
    const std::size_t length = utf8_length(text);
    if (length == 0) {
        // The no-break space of the Windows code pages.
        out += text.front() == '\xA0' ? ' ' : text.front();
        return 1;
    }
    std::uint32_t point = static_cast<unsigned char>(text.front()) & (0x7FU >> length);
    for (const char letter : text.substr(1, length - 1)) {
        point = point << 6 | (static_cast<unsigned char>(letter) & 0x3FU);
    }
    const auto within = [&](std::uint32_t low, std::uint32_t high) {
        return point >= low && point <= high;
    };
    const bool space = point == 0xA0 || within(0x2000, 0x200A) || point == 0x202F ||
                       point == 0x205F || point == 0x3000;
    const bool dash = within(0x2010, 0x2015) || point == 0x2212;
    const bool full_width = within(0xFF01, 0xFF5E);
    const bool invisible =
        point == 0xAD || within(0x200B, 0x200F) || point == 0x2060 || point == 0xFEFF;
    if (space) {
        out += ' ';
    } else if (dash) {
        out += '-';
    } else if (full_width) {
        out += static_cast<char>(point - 0xFF01 + '!');
    } else if (point == 0xD7) {
        out += 'x';  // blogs turn the x of 0x351 into a multiplication sign
    } else if (!invisible) {
        out += text.substr(0, length);
    }
    return length;
}

std::size_t terminal_code_length(std::string_view text) {
    return std::min(text.find_first_not_of("0123456789;?", 2), text.size() - 1) + 1;
}

// The length of "pi@host:~ $ ", "[root@host ~]# " or "$ ", or 0.
std::size_t prompt_length(std::string_view line) {
    if (line.starts_with("$ ")) {
        return 2;
    }
    if (line.substr(0, line.find(' ')).find('@') == std::string_view::npos) {
        return 0;
    }
    const std::size_t end = std::min({line.find("$ "), line.find("# "), line.find("% ")});
    return end == std::string_view::npos ? 0 : end + 2;
}

std::string_view without_lead_in(std::string_view line) {
    // Tabs stay, because one may stand for a table's empty first cell.
    constexpr std::string_view quoting(" >`\0", 4);
    for (;;) {
        line.remove_prefix(std::min(line.find_first_not_of(quoting), line.size()));
        const bool marked = line.starts_with("^C") || line.starts_with("* ") ||
                            line.starts_with("- ") || line.starts_with("\t>");
        const std::size_t length = marked ? 2 : prompt_length(line);
        if (length == 0) {
            return line;
        }
        line.remove_prefix(length);
    }
}

}  // namespace

std::string_view clean_pasted_line(std::string_view line, std::string& storage) {
    storage.clear();
    while (!line.empty()) {
        const char letter = line.front();
        std::size_t length = 1;
        if (static_cast<unsigned char>(letter) >= 0x80) {
            length = take_non_ascii(line, storage);
        } else if (letter == '\x1B' && line.starts_with("\x1B[")) {
            length = terminal_code_length(line);
        } else if (letter == '&' || letter == '[' || letter == '<' || letter == '*' ||
                   letter == '\\') {
            length = take_markup(line, storage);
        } else {
            storage += letter;
        }
        line.remove_prefix(length);
    }
    for (auto end = storage.rbegin(); end != storage.rend() && (*end == '`' || *end == ' ');
         ++end) {
        *end = ' ';
    }
    return without_lead_in(storage);
}

}  // namespace bms::capture
