#pragma once

#include <algorithm>
#include <array>

namespace bms::test::closed_loop {

// The models count in volts, amperes, ampere-hours and °C. A positive current charges.

inline constexpr int cells_in_series = 16;
inline constexpr double string_capacity = 100;
inline constexpr double rated_current = 50;
inline constexpr double lowest_cell_voltage = 2.5;
inline constexpr double highest_cell_voltage = 3.65;

// The cells age 20 s in each of the bridge's seconds, so any delay costs twenty times the charge.
inline constexpr double hours_per_step = 20.0 / 3600;
inline constexpr double hours_per_second = 1.0 / 3600;

// A string of LFP cells in series, with one cell ahead of the rest and one behind.
class Cells {
public:
    static constexpr double cell_resistance = 0.001;
    static constexpr double resistance = cell_resistance * cells_in_series;

    // The SOC of the bulk of the cells, and how far the other two are from it, in percent.
    Cells(double soc, double imbalance) : soc_(soc), imbalance_(imbalance) {}

    void pass(double current, double hours) {
        current_ = current;
        soc_ += 100 * current * hours / string_capacity;
    }

    double soc() const { return soc_; }
    double current() const { return current_; }
    double highest() const { return at_rest(soc_ + imbalance_) + current_ * cell_resistance; }
    double lowest() const { return at_rest(soc_ - imbalance_) + current_ * cell_resistance; }
    double voltage() const { return open_circuit_voltage() + current_ * resistance; }
    double open_circuit_voltage() const {
        return at_rest(soc_ + imbalance_) + at_rest(soc_ - imbalance_) +
               at_rest(soc_) * (cells_in_series - 2);
    }

private:
    // The curve goes on past both ends, so that abuse shows as a voltage.
    static double at_rest(double soc) {
        struct Point {
            double soc, voltage;
        };
        static constexpr std::array<Point, 11> curve{{{-4, 2.0},
                                                      {0, 2.6},
                                                      {2, 2.9},
                                                      {5, 3.1},
                                                      {10, 3.2},
                                                      {30, 3.27},
                                                      {70, 3.31},
                                                      {90, 3.34},
                                                      {96, 3.4},
                                                      {100, 3.55},
                                                      {106, 4.0}}};
        soc = std::clamp(soc, curve.front().soc, curve.back().soc);
        std::size_t next = 1;
        while (curve[next].soc < soc) {
            ++next;
        }
        const Point& from = curve[next - 1];
        const Point& to = curve[next];
        return from.voltage + (to.voltage - from.voltage) * (soc - from.soc) / (to.soc - from.soc);
    }

    double soc_;
    double imbalance_;
    double current_ = 0;
};

}  // namespace bms::test::closed_loop
