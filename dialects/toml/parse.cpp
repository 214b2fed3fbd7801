// The only file that includes toml++, which is slow to compile.
#define TOML_ENABLE_FORMATTERS 0
#include <toml++/toml.h>

#include <algorithm>

#include "dialects/model/error.hpp"
#include "dialects/model/format.hpp"
#include "dialects/model/text.hpp"
#include "dialects/model/text_decoder.hpp"
#include "dialects/toml/node.hpp"

namespace bms {
namespace {

void convert_decimal(double value, Node& node) {
    // Not-a-number fails both comparisons, and stays of kind `other`.
    if (value > -1e12 && value < 1e12) {
        node.kind = Node::Kind::decimal;
        node.number = static_cast<std::int64_t>(value * 1e6 + (value < 0 ? -0.5 : 0.5));
    }
}

Node convert(const toml::node& source, std::string_view key, const Node& parent, int depth) {
    Node node{Node::Kind::other, parent.file, std::max<std::size_t>(source.source().begin.line, 1),
              std::string(key)};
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
        node.string_value = text->get();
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
    std::size_t line_start = 0;
    for (std::string_view rest = decoded; !rest.empty();) {
        const std::size_t length = utf8_length(rest);
        if (length == 0) {
            throw UsageError(formatted("{}:{}: this is not UTF-8 or UTF-16; save the file as UTF-8",
                                       file_name, line));
        }
        if (rest.front() == '\n' || (rest.front() == '\r' && !rest.starts_with("\r\n"))) {
            text += '\n';
            line_start = text.size();
            ++line;
        } else if (rest.front() != '\r') {
            text += rest.substr(0, length);
        }
        if (text.size() - line_start > max_toml_line_bytes) {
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
        throw UsageError(formatted("{}:{}: not valid TOML: {}", file_name,
                                   error.source().begin.line, error.description()));
    }
}

}  // namespace bms
