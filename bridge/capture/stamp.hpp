#pragma once

#include <optional>
#include <string_view>

#include "dialects/model/time.hpp"

namespace bms::capture {

// A time as a line gives it.
struct Stamp {
    Time value{};
    Duration wraps_after{};     // a day for a time of day; zero for a clock that runs on
    bool may_be_delta = false;  // `candump -t d` and `-t z` print alike
};

// The year 5138. Sums of times stay far from overflow.
inline constexpr Time latest_time = 100'000'000'000s;

// The power of ten that turns a unit into microseconds.
enum class TimeUnit { microseconds = 0, milliseconds = 3, seconds = 6 };

struct TimeNumber {
    Time value{};
    bool coarse = false;  // its exponent makes the last digit worth more than a second
};

// Reads "12", "12.5", "12,5" and "1.25e+01".
std::optional<TimeNumber> parse_time_number(std::string_view word, TimeUnit unit);
std::optional<Stamp> parse_stamp(std::string_view word, TimeUnit unit);

// The first "21:22:39", "21:22:39.226" or "21:22:39:226" in `text`. After a date such as
// "2024-09-16" it counts from 1970, as if it were UTC.
std::optional<Stamp> find_clock_time(std::string_view text);

}  // namespace bms::capture
