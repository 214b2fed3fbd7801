#pragma once

#include "dialects/inspect/traffic_sample.hpp"

namespace bms {

struct Finding {
    enum class Severity { error, warning, note };

    Severity severity = Severity::error;
    std::string topic;  // a fixed word, for scripts
    std::string message;
};

// Judges one bus's traffic as the inverter of a dialect would, in constant memory.
class Checker {
public:
    explicit Checker(DialectPtr target);

    void hear(const Frame& frame, std::optional<Time> time);

    std::uint64_t battery_frames() const { return battery_frames_; }

    // The gravest first, each with its remedy.
    std::vector<Finding> findings() const;

private:
    using Severity = Finding::Severity;

    struct Tally {
        std::uint64_t count = 0;
        std::uint64_t repeats = 0;  // straight after itself
        bool wrong_kind = false;
        std::vector<bool> nonzero;  // for each field, whether it ever was
    };

    struct Cadence {
        std::optional<Time> last;
        std::uint64_t intervals = 0, fast = 0, slow = 0;
        Duration total{}, longest{};
    };

    void add(Severity severity, std::string_view topic, FrameKey key, const std::string& message);
    void hear_other(const Frame& frame);
    void time_set(std::optional<Time> time);
    void judge_frame(const FrameSpec& spec, const Route& route, const Frame& frame);
    void judge_field(const Field& field, const Frame& frame);
    void judge_battery();
    void judge_presence(std::vector<Finding>& findings) const;
    void judge_zeros(std::vector<Finding>& findings) const;
    void judge_timing(std::vector<Finding>& findings) const;

    DialectPtr target_;
    TrafficSample sample_;
    std::optional<std::uint32_t> address_;
    std::size_t limits_frame_;
    std::vector<Tally> tallies_;
    std::vector<std::pair<FrameKey, Finding>> found_;
    std::vector<FrameKey> other_ids_;
    Frame previous_;
    Cadence cadence_;
    std::optional<Time> first_time_, last_time_;
    std::uint64_t battery_frames_ = 0;
    std::uint64_t heartbeats_ = 0;
};

}  // namespace bms
