#include "bridge/capture/words.hpp"

#include <algorithm>

#include "dialects/model/frame.hpp"

namespace bms::capture {

bool same_word(std::string_view word, std::string_view lower) {
    return std::equal(word.begin(), word.end(), lower.begin(), lower.end(),
                      [](char letter, char wanted) {
                          return (is_letter(letter) ? (letter | 0x20) : letter) == wanted;
                      });
}

bool is_one_of(std::string_view word, std::initializer_list<std::string_view> lower) {
    return std::any_of(lower.begin(), lower.end(),
                       [&](std::string_view choice) { return same_word(word, choice); });
}

std::string_view trimmed(std::string_view text, std::string_view letters) {
    text.remove_prefix(std::min(text.find_first_not_of(letters), text.size()));
    return text.substr(0, text.find_last_not_of(letters) + 1);
}

std::optional<std::uint32_t> parse_decimal(std::string_view word) {
    if (word.empty() || word.size() > 9) {
        return std::nullopt;
    }
    std::uint32_t value = 0;
    for (const char letter : word) {
        if (!is_digit(letter)) {
            return std::nullopt;
        }
        value = value * 10 + static_cast<std::uint32_t>(letter - '0');
    }
    return value;
}

std::optional<HexNumber> parse_hex(std::string_view word) {
    HexNumber number;
    number.prefixed = word.starts_with("0x") || word.starts_with("0X");
    word.remove_prefix(number.prefixed ? 2 : 0);
    number.digits = word.size();
    if (word.empty() || word.size() > 8) {
        return std::nullopt;
    }
    for (const char letter : word) {
        const int digit = hex_digit(letter);
        if (digit < 0) {
            return std::nullopt;
        }
        number.value = number.value << 4 | static_cast<std::uint32_t>(digit);
    }
    return number;
}

bool Words::separates(char letter) const {
    return letter == ' ' || letter == '\t' ||
           (!is_digit(letter) && !is_letter(letter) &&
            separators_.find(letter) != std::string_view::npos);
}

std::string_view Words::next() {
    std::size_t start = 0;
    while (start < rest_.size() && separates(rest_[start])) {
        ++start;
    }
    std::size_t end = start;
    while (end < rest_.size() && !separates(rest_[end])) {
        ++end;
    }
    const std::string_view word = rest_.substr(start, end - start);
    rest_.remove_prefix(end);
    return word;
}

bool Words::skip(std::initializer_list<std::string_view> lower) {
    Words ahead = *this;
    if (!is_one_of(ahead.next(), lower)) {
        return false;
    }
    *this = ahead;
    return true;
}

}  // namespace bms::capture
