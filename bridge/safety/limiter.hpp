#pragma once

#include "bridge/safety/bank.hpp"
#include "dialects/model/approved.hpp"

namespace bms {

struct Causes {
    Cause charge_voltage = Cause::battery;
    PerDirection<Cause> current;
    Cause discharge_voltage = Cause::battery;
};

// An approved output, and why it is what it is.
struct Decision {
    Approved output;
    Causes causes;
    PerDirection<bool> allows;
    Alarms battery_protections;  // without those that the bridge raises for a stop

    bool is_stop() const { return !allows.charge && !allows.discharge; }
};

// Bad news that holds until the inverter has it, however brief it was.
struct Latched {
    Alarms protections;
    PerDirection<bool> blocks;
};

// The last word on what the inverter is told, and the only maker of approved outputs.
class Limiter {
public:
    // `settings` must stay in place until the next call.
    void configure(const Settings& settings);

    // Drops what it has latched of the pack's voltage.
    void forget();
    void resume_after_silence(const Bank& bank);

    // Whether this inverter may be told of a battery with these voltages at all.
    bool fits_target(const Bank& bank) const;

    Decision decide(const Bank& bank, const ControlRequest& request, Stop stop,
                    const Latched& latched, Time now);

    // The same output with the modules' data, which is first made to agree with it.
    static Approved with_modules(const Approved& output, Percentage battery_soc, Modules& modules);

private:
    PerDirection<Limit<Current>> limit_currents(const Bank& bank, const ControlRequest& request,
                                                Stop stop, const Latched& latched);
    bool at_discharge_voltage(const Bank& bank);
    void note_stop_voltage(const Bank& bank, bool charging, Time now);
    Limit<Voltage> limit_charge_voltage(const Bank& bank, const ControlRequest& request) const;
    Voltage rounded_up(Voltage voltage) const;
    void set_alarms(Stop stop, Battery& battery) const;

    const Settings* settings_ = nullptr;
    std::vector<const Field*> charge_voltages_;  // the target's fields
    PerDirection<const Field*> current_;
    const Field* discharge_voltage_ = nullptr;  // null if it has none

    std::optional<Voltage> stopped_at_;  // the pack's voltage when charging stopped
    Time stop_ignored_since_ = never;
    std::optional<Voltage> cut_off_under_;  // the discharge voltage that the pack has fallen to
};

}  // namespace bms
