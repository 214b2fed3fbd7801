// The only file that includes toml++, which is slow to compile.
#define TOML_ENABLE_FORMATTERS 0
// With NDEBUG toml++ turns its assertions into assumptions, and malformed files break some of them.
#undef NDEBUG
#define TOML_ASSERT(condition) static_cast<void>(0)
#include <toml++/toml.h>

#include <algorithm>

#include "dialects/model/error.hpp"
#include "dialects/model/format.hpp"
#include "dialects/model/text.hpp"
#include "dialects/model/text_decoder.hpp"
#include "dialects/toml/node.hpp"

namespace bms {
namespace {

// toml++ has undefined behaviour for some characters past ASCII, such as the sign in `45 °C`. So it
// gets each of their bytes as a private-use character, U+F0080 to U+F00FF, and they are put back.
constexpr std::string_view disguise = "\xF3\xB0";

void append_disguised(std::string& out, std::string_view character) {
    for (const char letter : character) {
        const auto byte = static_cast<unsigned char>(letter);
        if (byte < 0x80) {
            out += letter;
        } else {
            out += disguise;
            out += static_cast<char>(0x80 | byte >> 6);
            out += static_cast<char>(0x80 | (byte & 0x3F));
        }
    }
}

std::string undisguised(std::string_view text) {
    std::string plain;
    while (!text.empty()) {
        const bool disguised =
            text.starts_with(disguise) && text.size() >= 4 && (text[2] & 0x3E) == 2;
        plain += disguised ? static_cast<char>(text[2] << 6 | (text[3] & 0x3F)) : text.front();
        text.remove_prefix(disguised ? 4 : 1);
    }
    return plain;
}

// Whether the line has such a character before any quote or comment.
bool has_stray_character(std::string_view text, std::size_t line) {
    for (; line > 1; --line) {
        text.remove_prefix(text.find('\n') + 1);
    }
    return text.find(disguise) < text.find_first_of("\"'#\n");
}

void convert_decimal(double value, Node& node) {
    // Not-a-number fails both comparisons, and stays of kind `other`.
    if (value > -1e12 && value < 1e12) {
        node.kind = Node::Kind::decimal;
        node.number = static_cast<std::int64_t>(value * 1e6 + (value < 0 ? -0.5 : 0.5));
    }
}

Node convert(const toml::node& source, std::string_view key, const Node& parent, int depth) {
    Node node{Node::Kind::other, parent.file, std::max<std::size_t>(source.source().begin.line, 1),
              undisguised(key)};
    if (depth > 16) {
        node.fail("is nested too deeply");
    }
    if (const auto* table = source.as_table()) {
        node.kind = Node::Kind::table;
        for (const auto& [name, child] : *table) {
            node.children.push_back(convert(child, name.str(), node, depth + 1));
        }
        std::ranges::stable_sort(node.children, {}, &Node::line);
    } else if (const auto* array = source.as_array()) {
        node.kind = Node::Kind::list;
        for (const toml::node& child : *array) {
            node.children.push_back(convert(child, key, node, depth + 1));
        }
    } else if (const auto* text = source.as_string()) {
        node.kind = Node::Kind::text;
        node.string_value = undisguised(text->get());
    } else if (const auto* integer = source.as_integer()) {
        node.kind = Node::Kind::integer;
        node.number = integer->get();
    } else if (const auto* boolean = source.as_boolean()) {
        node.kind = Node::Kind::boolean;
        node.number = boolean->get() ? 1 : 0;
    } else if (const auto* number = source.as_floating_point()) {
        convert_decimal(number->get(), node);
    }
    return node;
}

// UTF-8 with one kind of line ending, and no line over the limit.
std::string plain_text(std::string_view bytes, const std::string& file_name) {
    std::string decoded;
    TextDecoder decoder;
    decoder.feed(bytes, decoded);
    decoder.finish(decoded);

    std::string text;
    std::size_t line = 1;
    std::size_t line_bytes = 0;
    for (std::string_view rest = decoded; !rest.empty();) {
        const std::size_t length = utf8_length(rest);
        if (length == 0) {
            throw UsageError(formatted("{}:{}: this is not UTF-8 or UTF-16; save the file as UTF-8",
                                       file_name, line));
        }
        if (rest.front() == '\n' || (rest.front() == '\r' && !rest.starts_with("\r\n"))) {
            text += '\n';
            line_bytes = 0;
            ++line;
        } else if (rest.front() != '\r') {
            append_disguised(text, rest.substr(0, length));
            line_bytes += length;
        }
        if (line_bytes > max_toml_line_bytes) {
            throw UsageError(formatted("{}:{}: the line is longer than the limit of {} bytes",
                                       file_name, line, max_toml_line_bytes));
        }
        rest.remove_prefix(length);
    }
    return text;
}

}  // namespace

Node parse_toml(std::string_view bytes, const std::string& file_name) {
    const std::string text = plain_text(bytes, file_name);
    const Node file{Node::Kind::table, std::make_shared<const std::string>(file_name)};
    try {
        return convert(toml::parse(text), "", file, 0);
    } catch (const toml::parse_error& error) {
        const std::size_t line = error.source().begin.line;
        throw UsageError(
            formatted("{}:{}: not valid TOML: {}", file_name, line,
                      has_stray_character(text, line)
                          ? "a character that is not plain ASCII, such as a unit's sign, a curly "
                            "quote or a no-break space, stands outside quotes"
                          : undisguised(error.description())));
    }
}

}  // namespace bms
