#pragma once

#include <cstdint>
#include <random>

namespace bms::test {

// Seeded random numbers. It uses no standard distribution, whose numbers differ between libraries.
class Dice {
public:
    explicit Dice(unsigned seed) : generator_(seed) {}

    std::int64_t upto(std::int64_t most) {
        return static_cast<std::int64_t>(generator_() % (most + 1));
    }
    bool one_in(int odds) { return upto(odds - 1) == 0; }

    template <typename Choices>
    auto pick(const Choices& choices) {
        return choices[static_cast<std::size_t>(upto(std::ssize(choices) - 1))];
    }

private:
    std::mt19937_64 generator_;
};

}  // namespace bms::test
