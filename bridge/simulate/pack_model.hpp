#pragma once

#include "dialects/mapping/dialect.hpp"

namespace bms {

// What an inverter tries to do to the pack.
struct Demand {
    Current current;  // positive = charging
    std::optional<Voltage> charge_voltage;
};

// A pack of cells with an open-circuit curve and a resistance, and a BMS that protects them. One
// cell runs a little ahead and one behind, as in a real pack.
class PackModel {
public:
    struct Options {
        Chemistry chemistry = Chemistry::lfp;
        std::int64_t cells = 16;
        std::int64_t modules = 2;
        Percentage soc = 60_pct;
        Temperature temperature = 21_degC;
    };

    // A pack of the kind that speaks `dialect`.
    static Options typical_of(const Dialect& dialect, std::optional<Chemistry> chemistry = {});

    explicit PackModel(const Options& options);

    void step(const Demand& demand, Duration elapsed);

    // Charges and discharges by itself, within its own limits.
    Demand own_demand();

    void set_tripped(Alarms protections) { tripped_ = protections; }

    Battery battery() const;
    Modules modules() const;

private:
    Percentage soc() const;
    Voltage cell(std::int64_t index, Current current) const;
    Voltage pack_voltage(Current current) const;
    Capacity capacity() const;

    Options options_;
    std::int64_t charge_;  // microampere-seconds
    Current current_;
    Alarms tripped_;
    bool charging_ = true;
};

}  // namespace bms
