#include "bridge/monitor/exposition.hpp"

#include <cmath>

#include "bridge/monitor/json.hpp"
#include "dialects/model/format.hpp"
#include "dialects/model/text.hpp"

namespace bms::monitor {

std::string label(std::string_view name, std::string_view value) {
    std::string text = std::string(name) + "=\"";
    for (const char letter : printable(value)) {
        if (letter == '\\' || letter == '"') {
            text += '\\';
        }
        text += letter;
    }
    return text + '"';
}

void Exposition::add(const std::string& name, std::string_view help, std::optional<double> value,
                     const std::string& labels) {
    if (value && std::isfinite(*value)) {
        Family& family = families_[name];
        family.help = help;
        family.samples.emplace(labels, *value);
    }
}

void Exposition::add_flag(const std::string& name, std::string_view help, std::optional<bool> value,
                          const std::string& labels) {
    if (value) {
        add(name, help, *value ? 1 : 0, labels);
    }
}

std::string Exposition::str() const {
    std::string text;
    for (const auto& [name, family] : families_) {
        append(text, "# HELP {0} {1}\n# TYPE {0} {2}\n", name, family.help,
               name.ends_with("_total") ? "counter" : "gauge");
        for (const auto& [labels, value] : family.samples) {
            append(text, "{}{} {}\n", name, labels.empty() ? "" : "{" + labels + "}",
                   json_number(value));
        }
    }
    return text;
}

}  // namespace bms::monitor
