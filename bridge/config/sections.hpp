#pragma once

#include "bridge/config/installation.hpp"
#include "dialects/toml/node.hpp"

namespace bms {

Node node_of(const Override& flag);

// Lays the flags over the file, so that both are read and checked by the same code.
void apply_overrides(const SettingsSource& source, Node& root);

ChargeSettings read_charge(const Node& section);
SocSettings read_soc(const Node& section);

// Leaves `value` alone if the key is missing. `Target` is an Amount or an optional one.
template <typename Target, typename Unit>
void read_amount(const Node& section, std::string_view key, Target& value, Amount<Unit> least,
                 Amount<Unit> most) {
    if (const Node* node = section.find(key)) {
        value = Amount<Unit>{node->thousandths(least.milli, most.milli)};
    }
}

inline void read_duration(const Node& section, std::string_view key, Duration& value,
                          Duration least, Duration most) {
    if (const Node* node = section.find(key)) {
        value = Duration(node->millionths(least.count(), most.count()));
    }
}

}  // namespace bms
