#include "bridge/simulate/cable.hpp"

#include <cstring>

#include "bridge/system/files.hpp"
#include "dialects/model/error.hpp"
#include "dialects/model/format.hpp"
#include "dialects/toml/node.hpp"

namespace bms {

void write_cable(const std::string& path, const Demand& demand) {
    const std::string text =
        formatted("current = {}\ncharge_voltage = {}\n", decimal(demand.current.milli),
                  decimal(demand.charge_voltage.value_or(0_V).milli));
    if (const int error = write_atomically(path, text)) {
        throw InputError(formatted("cannot write {}: {}", path, std::strerror(error)));
    }
}

Demand read_cable(const std::string& path) {
    constexpr std::int64_t largest = 10'000'000;
    try {
        const Node cable = parse_toml(read_small_file(path), path);
        return {{cable.require("current").thousandths(-largest, largest)},
                Voltage{cable.require("charge_voltage").thousandths(0, largest)}};
    } catch (const UsageError&) {
        return {};
    }
}

}  // namespace bms
