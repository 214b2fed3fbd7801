#include "bridge/simulate/simulated_inverter.hpp"

#include <algorithm>

#include "dialects/codec/describe.hpp"
#include "dialects/model/text.hpp"

namespace bms {

SimulatedInverter::SimulatedInverter(DialectPtr dialect, std::uint32_t address, Send send, Time now)
    : dialect_(std::move(dialect)),
      address_(address),
      send_(std::move(send)),
      decoder_(*dialect_, {}) {
    seconds_.start(now);
}

void SimulatedInverter::hear(const Frame& frame, Time now) {
    if (const Route* route = dialect_->route(frame.key);
        route != nullptr && route->address == address_) {
        decoder_.accept(*route, frame, now);
    }
}

bool SimulatedInverter::advance(Time now) {
    if (!seconds_.beat(now, 1s)) {
        return false;
    }
    for (const Request& request : dialect_->requests) {
        if (request.role != Request::Role::shutdown) {
            send_(dialect_->request_at(request, address_));
        }
    }
    return true;
}

std::optional<Battery> SimulatedInverter::understood(Time now) const {
    return decoder_.fresh(now) ? std::optional(decoder_.battery(now)) : std::nullopt;
}

Demand SimulatedInverter::demand(Current wanted, Time now) const {
    const Battery battery = understood(now).value_or(Battery{});
    return {std::clamp(wanted, allows_discharge(battery) ? -*battery.discharge_current_limit : 0_A,
                       allows_charge(battery) ? *battery.charge_current_limit : 0_A),
            battery.charge_voltage_limit};
}

std::string SimulatedInverter::describe(Time now) const {
    std::string text;
    const auto battery = understood(now);
    if (!battery) {
        text = "no battery: missing ";
        decoder_.append_missing(text, address_, now);
        return text;
    }
    if (!battery->name.empty()) {
        text = printable(battery->name.view()) + ": ";
    }
    append_summary(text, *battery);
    return text;
}

}  // namespace bms
