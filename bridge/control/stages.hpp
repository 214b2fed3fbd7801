#pragma once

#include "bridge/settings/settings.hpp"

namespace bms {

enum class Stage : std::uint8_t { bulk, absorption, floating };

std::string_view name_of(Stage stage);

// Tells how long a condition has held without a break.
class Persistence {
public:
    Duration update(bool holds, Time now) {
        since_ = holds ? std::optional(since_.value_or(now)) : std::nullopt;
        return now - since_.value_or(now);
    }

private:
    std::optional<Time> since_;
};

Current tail_current(const std::optional<ChargeSettings>& settings, const Battery& battery);

// Bulk, absorption and float.
class Stages {
public:
    void update(const ChargeSettings& settings, std::int64_t cells, const Battery& battery,
                Time now);

    // The charge voltage that the stage calls for; nothing before the first update.
    std::optional<Voltage> voltage() const { return voltage_; }
    Stage stage() const { return stage_; }

private:
    void advance(const ChargeSettings& settings, std::int64_t cells, const Battery& battery,
                 Time now);
    void move_voltage(const ChargeSettings& settings, Voltage goal, Time now);

    Stage stage_ = Stage::bulk;
    Duration absorbed_{};
    Time seen_at_{};
    Persistence at_tail_, below_rebulk_;
    std::optional<Voltage> voltage_;
    Time stepped_at_{};
};

}  // namespace bms
