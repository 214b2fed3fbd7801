#include "bridge/capture/log_writer.hpp"

#include <array>
#include <cstdint>

namespace bms {

void append_log_line(std::string& out, Time time, std::string_view interface, const Frame& frame) {
    constexpr int decimals = 6;
    const bool negative = time < Time::zero();
    const auto count = static_cast<std::uint64_t>(time.count());
    std::uint64_t rest = negative ? 0 - count : count;

    std::array<char, 32> stamp{};
    std::size_t start = stamp.size();
    stamp[--start] = ' ';
    stamp[--start] = ')';
    for (int digit = 0; rest > 0 || digit <= decimals; ++digit, rest /= 10) {
        if (digit == decimals) {
            stamp[--start] = '.';
        }
        stamp[--start] = static_cast<char>('0' + rest % 10);
    }
    if (negative) {
        stamp[--start] = '-';
    }
    stamp[--start] = '(';

    out.append(&stamp[start], stamp.size() - start);
    out += interface;
    out += ' ';
    append_frame(out, frame);
    out += '\n';
}

}  // namespace bms
