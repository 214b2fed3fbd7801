#pragma once

#include <span>

#include "dialects/model/battery.hpp"

namespace bms {

// A battery as an inverter may be told of it. The encoder takes nothing else, and only the safety
// rules and the battery simulator can make one, so no reading reaches an inverter unchecked.
class Approved {
public:
    // The safety values, which are never absent.
    struct Limits {
        Voltage charge_voltage;
        Current charge_current;
        Current discharge_current;
    };

    const Limits& limits() const { return limits_; }
    const Battery& battery() const { return battery_; }
    std::span<const Module> modules() const { return modules_; }

    // Takes on each limit of `newer` that is the stricter. Nothing can loosen an approved output.
    void tighten(const Approved& newer);

private:
    friend class Limiter;
    friend class SimulatedOutput;

    // The modules stay in the caller's storage, and their limits are held within `limits` there.
    Approved(const Limits& limits, const Battery& battery, std::span<Module> modules = {});

    void write_limits();

    Limits limits_;
    Battery battery_;
    std::span<Module> modules_;
};

}  // namespace bms
