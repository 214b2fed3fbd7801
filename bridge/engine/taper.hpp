#pragma once

#include "bridge/engine/decision.hpp"
#include "bridge/engine/settings.hpp"

namespace bms {

// Lowers the currents as a cell's voltage or temperature nears its limit.
class Taper {
public:
    // `cells` holds the cell extremes to go by.
    void apply(const ChargeSettings& settings, const Battery& cells, Decision& decision);

private:
    // Follows a reading at once as it gets worse, and lags by the hysteresis as it gets better.
    template <typename Value>
    class Watch {
    public:
        Current allowed(Current full, Value reading, const Slope<Value>& slope, Value hysteresis);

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
    std::optional<Current> level_;
    Time risen_at_{};
};

}  // namespace bms
