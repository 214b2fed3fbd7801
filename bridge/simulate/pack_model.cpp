#include "bridge/simulate/pack_model.hpp"

#include <algorithm>

namespace bms {
namespace {

struct Cell {
    std::array<std::pair<std::int64_t, std::int64_t>, 8> curve;  // thousandths of a percent, mV
    Voltage charge_to, discharge_to, trips_above;
    Capacity capacity;
    Current rated;
};

// clang-format off
constexpr Cell lfp_cell{{{{0, 2700}, {5'000, 3100}, {15'000, 3220}, {60'000, 3290}, {95'000, 3340},
                          {98'500, 3400}, {100'000, 3520}, {101'000, 3800}}},
                        3600_mV, 2900_mV, 3700_mV, 100_Ah, 50_A};
constexpr Cell nmc_cell{{{{0, 3100}, {5'000, 3400}, {20'000, 3560}, {50'000, 3690}, {87'000, 3987},
                          {95'000, 4080}, {100'000, 4140}, {104'000, 4300}}},
                        4150_mV, 3200_mV, 4230_mV, 94_Ah, 47_A};
// clang-format on

constexpr std::int64_t microohms_a_cell = 1000;
constexpr std::int64_t seconds_an_hour = 3600;

const Cell& cell_of(Chemistry chemistry) {
    return chemistry == Chemistry::lfp ? lfp_cell : nmc_cell;
}

Voltage open_circuit(const Cell& cell, Percentage soc) {
    const auto* high = std::find_if(cell.curve.begin() + 1, cell.curve.end() - 1,
                                    [&](const auto& point) { return point.first >= soc.milli; });
    const auto* low = high - 1;
    return {low->second +
            (soc.milli - low->first) * (high->second - low->second) / (high->first - low->first)};
}

}  // namespace

PackModel::Options PackModel::typical_of(const Dialect& dialect,
                                         std::optional<Chemistry> chemistry) {
    Options options{chemistry.value_or(dialect.chemistry.value_or(Chemistry::lfp))};
    options.cells = dialect.max_voltage > 100_V           ? 96
                    : options.chemistry == Chemistry::nmc ? 14
                                                          : 16;
    return options;
}

PackModel::PackModel(const Options& options)
    : options_(options), charge_(capacity().milli * seconds_an_hour * options.soc.milli / 100) {}

Capacity PackModel::capacity() const {
    return cell_of(options_.chemistry).capacity * options_.modules;
}

Percentage PackModel::soc() const {
    return {charge_ * 100 / (capacity().milli * seconds_an_hour)};
}

Voltage PackModel::cell(std::int64_t index, Current current) const {
    const Percentage lead = index == 2 ? Percentage{300} : index == 8 ? -2_pct : 0_pct;
    const Voltage scatter{index * 7 % 5 - 2};
    return open_circuit(cell_of(options_.chemistry), soc() + lead) + scatter +
           Voltage{current.milli * microohms_a_cell / options_.modules / 1'000'000};
}

Voltage PackModel::pack_voltage(Current current) const {
    Voltage sum;
    for (std::int64_t index = 0; index < options_.cells; ++index) {
        sum = sum + cell(index, current);
    }
    return sum;
}

void PackModel::step(const Demand& demand, Duration elapsed) {
    const Battery now = battery();
    current_ = demand.current;
    if (demand.charge_voltage && current_ > 0_A) {
        const Voltage headroom = *demand.charge_voltage - pack_voltage(0_A);
        const Current at_voltage{headroom.milli * 1'000'000 * options_.modules /
                                 (microohms_a_cell * options_.cells)};
        current_ = std::clamp(at_voltage, 0_A, current_);
    }
    // The BMS opens its switch.
    if (current_ > 0_A ? stopping_charge(now.protections).any()
                       : stopping_discharge(now.protections).any()) {
        current_ = 0_A;
    }
    charge_ += current_.milli * (elapsed / 1ms);
}

Demand PackModel::own_demand() {
    charging_ = charging_ ? soc() < 95_pct : soc() <= 20_pct;
    return {(charging_ ? 10_A : -10_A) * options_.modules};
}

Battery PackModel::battery() const {
    const Cell& kind = cell_of(options_.chemistry);
    Battery battery;
    battery.voltage = battery.module_min = battery.module_max = pack_voltage(current_);
    battery.current = current_;
    battery.soc = std::clamp(soc(), 0_pct, 100_pct);
    battery.soh = 100_pct;
    battery.charge_voltage_limit = kind.charge_to * options_.cells;
    battery.discharge_voltage_limit = kind.discharge_to * options_.cells;
    battery.charge_current_limit = battery.discharge_current_limit = kind.rated * options_.modules;
    battery.temperature = options_.temperature;
    battery.temperature_min = options_.temperature - 1_degC;
    battery.temperature_max = options_.temperature + 1_degC;
    battery.cell_min = battery.cell_max = cell(0, current_);
    for (std::int64_t index = 1; index < options_.cells; ++index) {
        battery.cell_min = std::min(*battery.cell_min, cell(index, current_));
        battery.cell_max = std::max(*battery.cell_max, cell(index, current_));
    }
    battery.cell_mean = battery.voltage->scaled(1, options_.cells);
    battery.cell_count = options_.cells;
    battery.capacity = capacity();
    battery.module_count = options_.modules;
    battery.cycles = 12;
    battery.protections = tripped_;
    if (battery.cell_max > kind.trips_above) {
        battery.protections.add(Alarm::over_voltage);
    }
    if (soc() <= 0_pct) {
        battery.protections.add(Alarm::under_voltage);
    }
    // The limits stay up in a protection, as some batteries' do: it is for the bridge to act.
    battery.charge_enabled = !stopping_charge(battery.protections).any();
    battery.discharge_enabled = !stopping_discharge(battery.protections).any();
    battery.modules_blocking_charge = battery.modules_blocking_discharge = 0;
    derive_missing(battery);
    return battery;
}

Modules PackModel::modules() const {
    Module module{0, battery()};
    module.values.current = current_.scaled(1, options_.modules);
    module.values.protections = {};
    module.cell_count = std::min(static_cast<std::size_t>(options_.cells), max_cells_per_module);
    for (std::size_t index = 0; index < module.cell_count; ++index) {
        module.cells[index] = cell(static_cast<std::int64_t>(index), current_);
    }
    Modules modules(static_cast<std::size_t>(options_.modules), module);
    for (std::size_t index = 0; index < modules.size(); ++index) {
        modules[index].id = index + 1;
    }
    return modules;
}

}  // namespace bms
