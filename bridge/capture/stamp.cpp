#include "bridge/capture/stamp.hpp"

#include <algorithm>
#include <cstdint>

#include "bridge/capture/words.hpp"

namespace bms::capture {
namespace {

std::string_view take_digits(std::string_view& text) {
    const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789"));
    text.remove_prefix(digits.size());
    return digits;
}

bool take_any(std::string_view& text, std::string_view letters) {
    const bool found = !text.empty() && letters.find(text.front()) != std::string_view::npos;
    text.remove_prefix(found ? 1 : 0);
    return found;
}

// whole.fraction times ten to the `power`, rounded to the nearest.
std::optional<Time> scaled(std::string_view whole, std::string_view fraction, int power) {
    const auto digit = [&](int place) {
        const auto index = static_cast<std::size_t>(place);
        if (index < whole.size()) {
            return whole[index] - '0';
        }
        return index - whole.size() < fraction.size() ? fraction[index - whole.size()] - '0' : 0;
    };
    const int places = static_cast<int>(whole.size()) + power;
    std::int64_t value = 0;
    for (int place = 0; place < places; ++place) {
        value = value * 10 + digit(place);
        if (Time(value) >= latest_time) {
            return std::nullopt;
        }
    }
    return Time(places >= 0 && digit(places) >= 5 ? value + 1 : value);
}

// Reads the "2024-09-16 " or "2024-09-16T" that `text` ends with.
std::optional<Time> date_at_end(std::string_view text) {
    text = trimmed(text, " Tt");
    if (text.size() < 10) {
        return std::nullopt;
    }
    text.remove_prefix(text.size() - 10);
    const auto year = parse_decimal(text.substr(0, 4));
    const auto month = parse_decimal(text.substr(5, 2));
    const auto day = parse_decimal(text.substr(8, 2));
    if (!year || !month || !day || text[4] != text[7] || is_digit(text[4])) {
        return std::nullopt;
    }
    const std::chrono::year_month_day date{std::chrono::year(static_cast<int>(*year)),
                                           std::chrono::month(*month), std::chrono::day(*day)};
    if (!date.ok() || *year < 1970 || *year > 5000) {
        return std::nullopt;
    }
    return std::chrono::sys_days(date).time_since_epoch();
}

std::optional<Time> time_of_day_at_start(std::string_view text) {
    auto hour = parse_decimal(take_digits(text));
    const auto sixtieths = [&]() -> std::optional<std::uint32_t> {
        const std::string_view digits = take_any(text, ":") ? take_digits(text) : "";
        return digits.size() == 2 ? parse_decimal(digits) : std::nullopt;
    };
    const auto minute = sixtieths();
    const auto second = sixtieths();
    if (!hour || !minute || !second || *hour > 23 || *minute > 59 || *second > 60) {
        return std::nullopt;
    }
    Time fraction{};
    if (take_any(text, ":")) {
        fraction =
            std::chrono::milliseconds(parse_decimal(take_digits(text).substr(0, 3)).value_or(0));
    } else if (take_any(text, ".,")) {
        fraction = scaled("", take_digits(text), 6).value_or(Time{});
    }
    if (const auto half = Words(text, "],;").next(); is_one_of(half, {"am", "pm"})) {
        *hour = *hour % 12 + (same_word(half, "pm") ? 12 : 0);
    }
    return std::chrono::seconds((*hour * 60 + *minute) * 60 + *second) + fraction;
}

}  // namespace

std::optional<TimeNumber> parse_time_number(std::string_view word, TimeUnit unit) {
    const std::string_view whole = take_digits(word);
    const std::string_view fraction = take_any(word, ".,") ? take_digits(word) : "";
    int power = static_cast<int>(unit);
    if (take_any(word, "eE")) {
        const bool negative = word.starts_with('-');
        take_any(word, "+-");
        const auto exponent = parse_decimal(take_digits(word));
        if (!exponent || *exponent > 30) {
            return std::nullopt;
        }
        power += static_cast<int>(*exponent) * (negative ? -1 : 1);
    }
    const auto value =
        whole.empty() || !word.empty() ? std::nullopt : scaled(whole, fraction, power);
    if (!value) {
        return std::nullopt;
    }
    return TimeNumber{*value, *value > Time{} && power - static_cast<int>(fraction.size()) > 6};
}

std::optional<Stamp> parse_stamp(std::string_view word, TimeUnit unit) {
    const auto number = parse_time_number(word, unit);
    if (!number || number->coarse) {
        return std::nullopt;
    }
    return Stamp{number->value};
}

std::optional<Stamp> find_clock_time(std::string_view text) {
    for (std::size_t colon = text.find(':'); colon != std::string_view::npos;
         colon = text.find(':', colon + 1)) {
        std::size_t start = colon;
        while (start > 0 && is_digit(text[start - 1])) {
            --start;
        }
        const bool continues_another = start > 0 && text[start - 1] == ':';
        const auto time =
            continues_another ? std::nullopt : time_of_day_at_start(text.substr(start));
        if (time) {
            const auto date = date_at_end(text.substr(0, start));
            return date ? Stamp{*date + *time} : Stamp{*time, 24h};
        }
    }
    return std::nullopt;
}

}  // namespace bms::capture
