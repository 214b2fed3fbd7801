#pragma once

#include <memory>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

// nlohmann/json is slow to compile, so only json.cpp includes it.
namespace bms::monitor {

// A parsed value that is cheap to copy and safe to share between threads. A missing key or a
// value of another type reads as absent, so a newer or older bridge cannot upset the monitor.
class Json {
public:
    Json() = default;
    // Absent unless `text` is well-formed.
    static Json parse(std::string_view text);

    Json operator[](std::string_view key) const;
    bool is_object() const;
    std::optional<double> number() const;
    std::optional<bool> flag() const;
    std::string text() const;
    std::vector<Json> items() const;

private:
    Json part(const nlohmann::json& node) const;

    std::shared_ptr<const nlohmann::json> node_;
};

// Each returns JSON text. Broken UTF-8 becomes U+FFFD; what is absent or not finite becomes null.
std::string json_text(std::string_view text);
std::string json_number(std::optional<double> number);
std::string json_flag(std::optional<bool> flag);
std::string json_array(const std::vector<std::string>& items);

class JsonObject {
public:
    // `value` is JSON text.
    JsonObject& add(std::string_view key, std::string_view value);
    JsonObject& text(std::string_view key, std::string_view value) {
        return add(key, json_text(value));
    }
    JsonObject& number(std::string_view key, std::optional<double> value) {
        return add(key, json_number(value));
    }
    std::string str() const { return "{" + members_ + "}"; }

private:
    std::string members_;
};

}  // namespace bms::monitor
