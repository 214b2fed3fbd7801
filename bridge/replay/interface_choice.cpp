#include "bridge/replay/interface_choice.hpp"

#include <utility>

#include "dialects/model/format.hpp"

namespace bms {

bool InterfaceChoice::admits(const CapturedFrame& captured) {
    if (captured.interface == chosen_ || captured.interface.empty()) {
        return true;
    }
    const bool from_a_battery = dialect_->route(captured.frame.key) != nullptr;
    if (chosen_.empty()) {
        chosen_ = from_a_battery ? captured.interface : "";
        return true;
    }
    others_seen_ = true;
    const bool takes_over = from_a_battery && captured.interface == "can0";
    const std::string ignored(takes_over ? chosen_ : captured.interface);
    chosen_ = takes_over ? "can0" : chosen_;
    if (from_a_battery && !std::exchange(warned_, true)) {
        warn_(formatted("{} frames are on both {} and {}; only {} is read as the battery's",
                        dialect_->name, chosen_, ignored, chosen_));
    }
    return takes_over;
}

}  // namespace bms
