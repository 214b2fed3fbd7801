#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace bms {

// A value in a TOML file that knows where it stands. Each accessor refuses a value of the wrong
// kind or range with a UsageError that names the file, the line and the key.
struct Node {
    enum class Kind { table, list, text, integer, decimal, boolean, other };

    Kind kind = Kind::table;
    std::shared_ptr<const std::string> file;
    std::size_t line = 1;  // 0 for a value from a flag, whose name is then in `file`
    std::string key;
    std::string string_value;
    std::int64_t number = 0;  // a decimal in millionths
    std::vector<Node> children;

    [[noreturn]] void fail(const std::string& message) const;

    void allow_only(const std::vector<std::string>& keys) const;
    const Node* find(std::string_view name) const;
    const Node& require(std::string_view name) const;

    // A single value counts as a list of one.
    std::span<const Node> items() const;
    std::span<const Node> items(std::string_view name) const;

    bool boolean() const;
    const std::string& text() const;
    std::int64_t integer(std::int64_t least, std::int64_t most) const;
    std::int64_t millionths(std::int64_t least, std::int64_t most) const;
    std::int64_t thousandths(std::int64_t least, std::int64_t most) const;

    // The position of the text among `choices`, in any letter case.
    std::size_t choice(const std::vector<std::string>& choices) const;

    // These leave `value` alone if the key is missing.
    void read(std::string_view name, bool& value) const;
    void read(std::string_view name, std::string& value) const;
    void read(std::string_view name, std::vector<std::string>& values) const;
    template <typename Integer>
    void read(std::string_view name, Integer& value, std::int64_t least, std::int64_t most) const {
        if (const Node* node = find(name)) {
            value = static_cast<Integer>(node->integer(least, most));
        }
    }
};

// The text of a flag, to be read and checked as the key it stands for.
Node flag_value(const std::string& flag, const std::string& key, const std::string& text);

inline constexpr std::size_t max_toml_bytes = 256 * 1024;
inline constexpr std::size_t max_toml_line_bytes = 2048;

// Takes UTF-8 or UTF-16, with or without a byte-order mark, and any line ending.
Node parse_toml(std::string_view bytes, const std::string& file_name);

// The bytes of a file of at most max_toml_bytes.
std::string read_small_file(const std::string& path);

// Refuses a file without `format = 1`, or with a key that is not among `keys`.
void check_top_level(const Node& root, const std::vector<std::string>& keys);

// `path` as seen from the folder that holds `file`.
std::string beside(const std::string& file, const std::string& path);

std::string absolute_path(const std::string& path);

// `text` as a TOML string.
std::string toml_string(std::string_view text);

}  // namespace bms
