#pragma once

#include "bridge/control/soc_rules.hpp"
#include "bridge/exchange/outlet.hpp"
#include "bridge/system/background_job.hpp"

namespace bms {

// Keeps the date of the last full charge across restarts and power cuts.
class StateFile {
public:
    explicit StateFile(Outlet& outlet) : outlet_(outlet) { message_.reserve(1024); }

    // A missing file is a first start. A damaged one is reported, and the count starts anew.
    void load(const std::string& directory, FullChargeDate& date);

    // Writes once the date has moved by a day, to spare an SD card.
    void service(const FullChargeDate& date, Time now);

private:
    Outlet& outlet_;
    std::string directory_;
    std::string path_;
    BackgroundJob job_;
    std::optional<Duration> stored_;
    Time retry_at_ = Time::min();
    bool writable_ = true;
    std::string message_;
};

}  // namespace bms
