#include "bridge/control/stages.hpp"

#include <algorithm>

namespace bms {
namespace {

// So that a passing cloud or a kettle changes no stage.
constexpr Duration settling_time = 60s;

// An inverter regulates a little under the voltage it is given.
constexpr Voltage regulation_slack = 15_mV;  // a cell

}  // namespace

std::string_view name_of(Stage stage) {
    return stage == Stage::bulk ? "bulk" : stage == Stage::absorption ? "absorption" : "float";
}

Current tail_current(const std::optional<ChargeSettings>& settings, const Battery& battery) {
    if (settings && settings->tail_current) {
        return *settings->tail_current;
    }
    return battery.capacity ? Current{battery.capacity->milli / 40} : 2_A;
}

void Stages::advance(const ChargeSettings& settings, std::int64_t cells, const Battery& battery,
                     Time now) {
    const Voltage top =
        std::min(settings.absorption_voltage * cells, *battery.charge_voltage_limit);
    // A cell that runs ahead, or a battery that calls itself full, keeps the pack from the top.
    const bool at_top = *battery.voltage >= top - regulation_slack * cells ||
                        battery.cell_max >= settings.high_cell.zero - regulation_slack ||
                        (battery.soc >= 100_pct && battery.charge_current_limit == 0_A);
    const bool tailed =
        at_top && battery.current && *battery.current <= tail_current(settings, battery);
    const bool drained = !at_top && *battery.voltage < settings.rebulk_voltage * cells;
    const Duration tailed_for = at_tail_.update(tailed, now);
    const Duration drained_for = below_rebulk_.update(drained, now);
    if (stage_ == Stage::absorption && at_top) {
        absorbed_ += std::clamp<Duration>(now - seen_at_, 0s, 2s);
    }
    seen_at_ = now;

    if (drained_for >= settling_time) {
        stage_ = Stage::bulk;
    } else if (stage_ == Stage::bulk && at_top) {
        stage_ = Stage::absorption;
        absorbed_ = {};
    } else if (stage_ == Stage::absorption &&
               (absorbed_ >= settings.absorption_time || tailed_for >= settling_time)) {
        stage_ = Stage::floating;
    }
}

// Downwards slowly: a Deye or an SMA discharges the battery to reach a lower voltage.
void Stages::move_voltage(const ChargeSettings& settings, Voltage goal, Time now) {
    if (*voltage_ == goal) {
        stepped_at_ = now;
    } else if (now - stepped_at_ >= (*voltage_ > goal ? settings.voltage_step_time : 1s)) {
        voltage_ =
            std::clamp(goal, *voltage_ - settings.voltage_step, *voltage_ + settings.voltage_step);
        stepped_at_ = now;
    }
}

void Stages::update(const ChargeSettings& settings, std::int64_t cells, const Battery& battery,
                    Time now) {
    advance(settings, cells, battery, now);
    const Voltage goal =
        (stage_ == Stage::floating ? settings.float_voltage : settings.absorption_voltage) * cells;
    if (!voltage_) {
        voltage_ = std::max(goal, *battery.voltage);
        stepped_at_ = now;
    }
    move_voltage(settings, goal, now);
}

}  // namespace bms
