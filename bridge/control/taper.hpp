#pragma once

#include "bridge/safety/bank.hpp"

namespace bms {

// The worst cells of one or more packs.
struct Extremes {
    std::optional<Voltage> cell_min, cell_max;
    std::optional<Temperature> coldest, hottest;

    void add(const Extremes& other);
};

// Lowers the currents as a cell's voltage or temperature nears its limit.
class Taper {
public:
    void apply(const ChargeSettings& settings, const PerDirection<Extremes>& worst,
               const Bank& bank, ControlRequest& request);

private:
    // Follows a reading at once as it gets worse, and lags by the hysteresis as it gets better.
    template <typename Value>
    class Watch {
    public:
        // Gives `full` if there is no reading.
        Current allowed(Current full, std::optional<Value> reading, const Slope<Value>& slope,
                        Value hysteresis);

    private:
        std::optional<Value> held_;
    };

    Watch<Voltage> high_cell_, low_cell_;
    Watch<Temperature> charge_cold_, charge_hot_, discharge_cold_, discharge_hot_;
};

// Lets a limit that charge control has lowered rise again only slowly.
class Ramp {
public:
    // `free` is the limit without charge control, and `wanted` the limit with it.
    Current follow(Current free, Current wanted, Current per_second, Time now);

private:
    Current allowance_ = Limit<Current>().value;
    Time risen_at_{};
};

}  // namespace bms
