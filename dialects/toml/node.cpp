#include "dialects/toml/node.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <climits>
#include <cstring>

#include "dialects/model/error.hpp"
#include "dialects/model/format.hpp"
#include "dialects/model/text.hpp"
#include "dialects/model/units.hpp"

namespace bms {

void Node::fail(const std::string& message) const {
    if (line == 0) {
        throw UsageError(formatted("{}: {}", *file, message));
    }
    throw UsageError(
        formatted("{}:{}: {}{}{}", *file, line, key, key.empty() ? "" : ": ", message));
}

void Node::allow_only(const std::vector<std::string>& keys) const {
    if (kind != Kind::table) {
        fail(formatted("must be a table, with keys such as '{}'", keys.front()));
    }
    for (const Node& child : children) {
        if (std::ranges::find(keys, child.key) == keys.end()) {
            child.fail("unknown key; " + did_you_mean(child.key, keys));
        }
    }
}

const Node* Node::find(std::string_view name) const {
    const auto found = std::ranges::find(children, name, &Node::key);
    return kind != Kind::table || found == children.end() ? nullptr : &*found;
}

const Node& Node::require(std::string_view name) const {
    const Node* node = find(name);
    if (node == nullptr) {
        fail(formatted("the key '{}' is missing", name));
    }
    return *node;
}

std::span<const Node> Node::items() const {
    return kind == Kind::list ? std::span<const Node>(children) : std::span<const Node>(this, 1);
}

std::span<const Node> Node::items(std::string_view name) const {
    const Node* node = find(name);
    return node == nullptr ? std::span<const Node>() : node->items();
}

bool Node::boolean() const {
    if (kind != Kind::boolean) {
        fail("must be true or false, without quotes");
    }
    return number != 0;
}

const std::string& Node::text() const {
    if (kind != Kind::text) {
        fail("must be text in quotes");
    }
    return string_value;
}

std::int64_t Node::integer(std::int64_t least, std::int64_t most) const {
    const bool whole = kind == Kind::decimal && number % 1'000'000 == 0;
    const std::int64_t value = whole ? number / 1'000'000 : number;
    if ((kind != Kind::integer && !whole) || value < least || value > most) {
        fail(formatted("must be a whole number from {} to {}, without quotes", least, most));
    }
    return value;
}

std::int64_t Node::millionths(std::int64_t least, std::int64_t most) const {
    constexpr std::int64_t largest = 1'000'000'000'000;
    const bool whole = kind == Kind::integer && number > -largest && number < largest;
    const std::int64_t value = whole ? number * 1'000'000 : number;
    if ((kind != Kind::decimal && !whole) || value < least || value > most) {
        fail(formatted("must be a number from {} to {}, without quotes or a unit",
                       decimal(least, 6), decimal(most, 6)));
    }
    return value;
}

std::int64_t Node::thousandths(std::int64_t least, std::int64_t most) const {
    const std::int64_t value = millionths(least * 1000, most * 1000);
    if (value % 1000 != 0) {
        fail("can have at most three decimals");
    }
    return value / 1000;
}

std::size_t Node::choice(const std::vector<std::string>& choices) const {
    const auto found = std::ranges::find(choices, lower_case(text()));
    if (found == choices.end()) {
        fail(choices.size() > 10
                 ? formatted("'{}' is not known; {}", text(), did_you_mean(text(), choices))
                 : formatted("'{}' is not one of: {}", text(), join(choices)));
    }
    return static_cast<std::size_t>(found - choices.begin());
}

void Node::read(std::string_view name, bool& value) const {
    if (const Node* node = find(name)) {
        value = node->boolean();
    }
}

void Node::read(std::string_view name, std::string& value) const {
    if (const Node* node = find(name)) {
        value = node->text();
    }
}

void Node::read(std::string_view name, std::vector<std::string>& values) const {
    if (const Node* node = find(name)) {
        values.clear();
        for (const Node& item : node->items()) {
            values.push_back(item.text());
        }
    }
}

Node flag_value(const std::string& flag, const std::string& key, const std::string& text) {
    return {Node::Kind::text, std::make_shared<const std::string>(flag), 0, key, text};
}

std::string read_small_file(const std::string& path) {
    const int descriptor = ::open(path.c_str(), O_RDONLY | O_CLOEXEC);
    int error = descriptor < 0 ? errno : 0;
    std::string bytes;
    std::array<char, 4096> block{};
    while (error == 0 && bytes.size() <= max_toml_bytes) {
        const ssize_t count = ::read(descriptor, block.data(), block.size());
        if (count <= 0) {
            error = count < 0 ? errno : 0;
            break;
        }
        bytes.append(block.data(), static_cast<std::size_t>(count));
    }
    if (descriptor >= 0) {
        ::close(descriptor);
    }
    if (error != 0) {
        throw UsageError(formatted("cannot read {}: {}", path, std::strerror(error)));
    }
    if (bytes.size() > max_toml_bytes) {
        throw UsageError(formatted("{} is larger than the limit of {} KiB; is it the right file?",
                                   path, max_toml_bytes / 1024));
    }
    return bytes;
}

void check_top_level(const Node& root, const std::vector<std::string>& keys) {
    // First, since a later format may have keys that are unknown here.
    const Node* format = root.find("format");
    if (format != nullptr && format->integer(0, 1'000'000) != 1) {
        format->fail(formatted("this release reads format 1, not {}; upgrade bms-bridge",
                               format->integer(0, 1'000'000)));
    }
    root.allow_only(keys);
    if (format == nullptr) {
        root.fail("the line 'format = 1' is missing; it goes first, before any [section]");
    }
}

std::string beside(const std::string& file, const std::string& path) {
    const std::size_t slash = file.rfind('/');
    return path.starts_with('/') || slash == std::string::npos ? path
                                                               : file.substr(0, slash + 1) + path;
}

std::string absolute_path(const std::string& path) {
    std::array<char, PATH_MAX> folder{};
    return path.starts_with('/') || ::getcwd(folder.data(), folder.size()) == nullptr
               ? path
               : formatted("{}/{}", folder.data(), path);
}

std::string toml_string(std::string_view text) {
    std::string quoted = "\"";
    for (const char letter : text) {
        const auto byte = static_cast<unsigned char>(letter);
        if (byte < 0x20 || byte == 0x7F || letter == '"' || letter == '\\') {
            append(quoted, "\\u{:04X}", byte);
        } else {
            quoted += letter;
        }
    }
    return quoted + '"';
}

}  // namespace bms
