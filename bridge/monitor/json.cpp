#include "bridge/monitor/json.hpp"

#include <array>
#include <charconv>
#include <cmath>
#include <nlohmann/json.hpp>

#include "dialects/model/text.hpp"

namespace bms::monitor {

Json Json::parse(std::string_view text) {
    Json parsed;
    // The parser takes a NUL for the end, which would let whatever follows it pass as JSON.
    if (text.find('\0') == std::string_view::npos) {
        parsed.node_ = std::make_shared<const nlohmann::json>(
            nlohmann::json::parse(text, nullptr, /*allow_exceptions=*/false));
    }
    return parsed;
}

Json Json::part(const nlohmann::json& node) const {
    Json child;
    child.node_ = {node_, &node};
    return child;
}

Json Json::operator[](std::string_view key) const {
    if (!is_object()) {
        return {};
    }
    const auto found = node_->find(key);
    return found == node_->end() ? Json() : part(*found);
}

bool Json::is_object() const {
    return node_ && node_->is_object();
}

std::optional<double> Json::number() const {
    return node_ && node_->is_number() ? std::optional(node_->get<double>()) : std::nullopt;
}

std::optional<bool> Json::flag() const {
    return node_ && node_->is_boolean() ? std::optional(node_->get<bool>()) : std::nullopt;
}

std::string Json::text() const {
    return node_ && node_->is_string() ? node_->get<std::string>() : std::string();
}

std::vector<Json> Json::items() const {
    std::vector<Json> parts;
    if (node_ && node_->is_array()) {
        for (const nlohmann::json& item : *node_) {
            parts.push_back(part(item));
        }
    }
    return parts;
}

std::string json_text(std::string_view text) {
    return nlohmann::json(text).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

std::string json_number(std::optional<double> number) {
    if (!number || !std::isfinite(*number)) {
        return "null";
    }
    // Fifteen digits hide the error of binary arithmetic; adding 0 turns -0 into 0.
    std::array<char, 32> digits{};
    const auto result = std::to_chars(digits.data(), digits.data() + digits.size(), *number + 0.0,
                                      std::chars_format::general, 15);
    return {digits.data(), result.ptr};
}

std::string json_flag(std::optional<bool> flag) {
    if (!flag) {
        return "null";
    }
    return *flag ? "true" : "false";
}

std::string json_array(const std::vector<std::string>& items) {
    return "[" + join(items, ",") + "]";
}

JsonObject& JsonObject::add(std::string_view key, std::string_view value) {
    if (!members_.empty()) {
        members_ += ',';
    }
    members_ += json_text(key);
    members_ += ':';
    members_ += value;
    return *this;
}

}  // namespace bms::monitor
