#pragma once

#include <optional>
#include <string>

#include "bridge/monitor/clock.hpp"

namespace bms::monitor {

struct Energy {
    double charged_kwh = 0;
    double discharged_kwh = 0;

    bool operator==(const Energy&) const = default;
};

// Adds up the battery's power. Home Assistant takes a total that falls for a new meter and books
// all of it again, so once there is a file, totals() gives only what the file already holds:
// neither a crash nor a full disk can then make a later total smaller.
class EnergyMeter {
public:
    static constexpr Seconds save_interval{60};

    // With no path, the totals start from 0.
    explicit EnergyMeter(std::string path = {});

    // Time without a known power counts for nothing.
    void record(std::optional<double> watts, Instant now);
    void save_if_due(Instant now);
    void save();
    Energy totals() const { return saved_.value_or(counted_); }

private:
    std::string path_;
    Energy counted_;
    std::optional<Energy> saved_;
    std::optional<double> last_watts_;
    Instant last_sample_;
    Instant next_save_;
    bool failing_ = false;
};

}  // namespace bms::monitor
