#pragma once

#include "bridge/engine/decision.hpp"
#include "bridge/engine/settings.hpp"

namespace bms {

enum class Stop : std::uint8_t {
    none,
    stale,
    dialect_changed,
    wrong_voltage,  // for this inverter
    packs_apart,
    pack_lost,
    shutdown_request,
    leaving,
};

// Bad news that the inverter has not yet been told in full. It holds until then, however brief.
struct Restrictions {
    Alarms protections;
    bool charge = false;
    bool discharge = false;

    bool any() const { return protections.any() || charge || discharge; }
};

// What `next` takes away from `told`.
Restrictions bad_news(const Battery& told, const Battery& next);

// The last word on what the inverter is told. No setting or policy comes after it.
class Safety {
public:
    explicit Safety(const InverterSettings& inverter);

    // Whether this inverter may be told of a battery with these voltages at all.
    bool fits_target(const Battery& battery) const;

    // `granted` is the battery's word, and `wished` what the policy would make of it.
    Decision decide(const Battery& granted, const Decision& wished, Stop stop,
                    const Restrictions& held) const;

private:
    void fit_to_target(Decision& decision) const;
    void raise_stop_alarms(Battery& battery, Stop stop) const;
    void bend_for_inverter(Decision& decision) const;

    InverterSettings inverter_;
    Field charge_voltage_, charge_current_, discharge_current_;
    std::optional<Field> discharge_voltage_;
};

}  // namespace bms
