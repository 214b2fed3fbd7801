#include "dialects/model/cell_count.hpp"

namespace bms {
namespace {

// A lower reading is a broken cell or sensor, and says nothing about the others.
constexpr Voltage lowest_working_cell = 1_V;

// A high-voltage stack's voltages rarely show its exact count, and the middle of a range this
// narrow puts each cell within 50 mV of its goal.
constexpr std::int64_t narrow_range_percent = 3;

// In thousandths of a cell. A pack's voltage and its cells' disagree by up to 1 %, but the
// allowance stays under half a cell, or a long stack could never be counted.
std::int64_t allowance(std::int64_t thousandths) {
    return std::min<std::int64_t>(thousandths / 100, 400);
}

CellRange measure(Voltage pack, Voltage lowest, Voltage highest) {
    const std::int64_t if_all_high = pack.milli * 1000 / highest.milli;
    const std::int64_t if_all_low = pack.milli * 1000 / lowest.milli;
    const std::int64_t fewest = divide(if_all_high - allowance(if_all_high), 1000, Rounding::up);
    const std::int64_t most = divide(if_all_low + allowance(if_all_low), 1000, Rounding::down);
    if (fewest < most && (most - fewest) * 100 <= fewest * narrow_range_percent) {
        return {(fewest + most) / 2, (fewest + most) / 2};
    }
    // Voltages that fit no whole number leave the two nearest.
    return {std::min(fewest, most), std::max(fewest, most)};
}

}  // namespace

CellRange cells_in_series(const Battery& battery) {
    const std::int64_t stated = std::max<std::int64_t>(battery.cell_count.value_or(0), 0);
    if (!battery.voltage || !(battery.cell_min > lowest_working_cell) ||
        battery.cell_max < battery.cell_min) {
        return {stated, stated};
    }
    const CellRange measured = measure(*battery.voltage, *battery.cell_min, *battery.cell_max);
    // Some batteries count the cells of all their parallel modules, which is at least twice as
    // many.
    const bool near = stated * 4 >= measured.fewest * 3 && stated * 3 <= measured.most * 4;
    return stated > 0 && near ? CellRange{stated, stated} : measured;
}

}  // namespace bms
