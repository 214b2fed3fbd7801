#include "dialects/model/units.hpp"

#include <array>

namespace bms {

void append_decimal(std::string& out, std::int64_t value, int places, int least) {
    std::array<char, 24> digits{};
    auto rest = static_cast<std::uint64_t>(value);
    if (value < 0) {
        out += '-';
        rest = 0 - rest;
    }
    int count = 0;
    for (; rest != 0 || count <= places; rest /= 10) {
        digits[count++] = static_cast<char>('0' + rest % 10);
    }
    int last = 0;
    while (last < places - least && digits[last] == '0') {
        ++last;
    }
    for (int index = count - 1; index >= last; --index) {
        if (index == places - 1) {
            out += '.';
        }
        out += digits[index];
    }
}

std::string decimal(std::int64_t value, int places, int least) {
    std::string text;
    append_decimal(text, value, places, least);
    return text;
}

}  // namespace bms
