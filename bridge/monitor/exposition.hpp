#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>

namespace bms::monitor {

// One label, with its value escaped. Join several with commas.
std::string label(std::string_view name, std::string_view value);

// Collects samples in any order and writes them as Prometheus wants: each family in one piece,
// and no series twice. A name that ends in _total is a counter.
class Exposition {
public:
    void add(const std::string& name, std::string_view help, std::optional<double> value,
             const std::string& labels = {});
    void add_flag(const std::string& name, std::string_view help, std::optional<bool> value,
                  const std::string& labels = {});
    std::string str() const;

private:
    struct Family {
        std::string help;
        std::map<std::string, double> samples;
    };

    std::map<std::string, Family> families_;
};

}  // namespace bms::monitor
