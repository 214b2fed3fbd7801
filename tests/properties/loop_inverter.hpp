#pragma once

#include <algorithm>
#include <functional>

#include "tests/rig/wire_reader.hpp"

namespace bms::test::closed_loop {

struct Quirks {
    bool discharges_to_cvl = false;  // even past the discharge current limit
    bool stands_by_on_alarm = false;
    bool ignores_zero_ccl = false;  // it then charges as hard as the CVL lets it
    bool keeps_last_limit = false;  // when it is told 0 A, in either direction
    bool obeys_only_soc = false;
};

// An inverter that heeds as little as its quirks allow. It reads no enable flag and no discharge
// voltage, and on a silent link it runs on with what it was last told.
class Inverter {
public:
    Inverter(Quirks quirks, double most_current)
        : quirks_(quirks), most_(most_current), ccl_(most_current), dcl_(most_current) {}

    // The battery's current. `surplus` is negative for a load, and `current_at` gives the current
    // that would hold the battery's terminals at a voltage.
    double drive(const Told& told, double surplus,
                 const std::function<double(double)>& current_at) {
        if (!told.charge_voltage_limit || !told.soc ||
            (quirks_.stands_by_on_alarm && told.protection)) {
            return 0;
        }
        if (quirks_.obeys_only_soc) {
            return std::clamp(surplus, told.soc > 0_pct ? -most_ : 0,
                              told.soc < 100_pct ? most_ : 0);
        }
        take_limit(*told.charge_current_limit, ccl_);
        take_limit(*told.discharge_current_limit, dcl_);
        if (quirks_.ignores_zero_ccl && told.charge_current_limit == 0_A) {
            ccl_ = most_;
        }
        const double grid_charge = told.charge_request ? most_ / 10 : surplus;
        const double wanted = std::clamp(std::max(surplus, grid_charge), -dcl_, ccl_);
        const double at_cvl = current_at(units(*told.charge_voltage_limit));
        return std::min(wanted, std::max(at_cvl, quirks_.discharges_to_cvl ? -most_ : 0));
    }

private:
    template <typename Unit>
    static double units(Amount<Unit> amount) {
        return static_cast<double>(amount.milli) / 1000;
    }

    void take_limit(Current told, double& limit) const {
        if (told != 0_A || !quirks_.keeps_last_limit) {
            limit = std::min(units(told), most_);
        }
    }

    Quirks quirks_;
    double most_;
    double ccl_;
    double dcl_;
};

}  // namespace bms::test::closed_loop
