#include "tests/properties/loop_days.hpp"

#include "tests/rig/dice.hpp"

namespace bms::test::closed_loop {
namespace {

constexpr int spells = 5;
constexpr int spell_steps = 500;
constexpr int weather_steps = 20;
constexpr double frost = -8;
constexpr double thaw_per_step = 0.25;

double between(Dice& dice, double least, double most) {
    return least + (most - least) * static_cast<double>(dice.upto(1000)) / 1000;
}

std::vector<String> starting_strings(const Settings& settings, Start start, Dice& dice) {
    const double imbalance = between(dice, 1, 6);
    const double soc = start == Start::empty  ? imbalance + between(dice, 0, 0.5)
                       : start == Start::full ? 100 - imbalance + between(dice, 0, 0.3)
                                              : between(dice, 40, 70);
    String string = string_for(settings, soc, imbalance);
    string.bms.under_voltage = start == Start::empty;
    string.bms.over_voltage = start == Start::full;
    // The BMS's own SOC does not show the end that the pack starts at.
    string.bms.soc_error = between(dice, 2, 6) * (start == Start::empty ? 1 : -1);
    string.bms.asks_for_charge = dice.one_in(2);
    std::vector<String> strings{string};
    if (start == Start::string_tripped) {
        strings.push_back(string_for(settings, soc, between(dice, 1, 6)));
        strings[dice.upto(1)].bms.faulty = true;
    }
    return strings;
}

// For each string. A cloud or a quiet house now and then turns the current round.
double next_surplus(bool sunny, Dice& dice) {
    const double current = dice.one_in(10) ? between(dice, -15, 0) : between(dice, 35, 80);
    return sunny ? current : -current;
}

}  // namespace

String string_for(const Settings& settings, double soc, double imbalance) {
    const Dialect& source = *settings.batteries.front().dialect;
    return {{soc, imbalance}, {.gives_limits = source.reads(QuantityId::discharge_current_limit)}};
}

Outcome run_days(const Settings& settings, Quirks quirks, Start start, unsigned seed) {
    Dice dice(seed);
    // The installer sets an inverter that may heed no current limit to what one string can carry.
    const bool heeds_limits =
        !quirks.obeys_only_soc && !quirks.ignores_zero_ccl && !quirks.keeps_last_limit;
    Site site(settings, starting_strings(settings, start, dice),
              {quirks, heeds_limits ? 2 * rated_current : rated_current});
    const bool frozen = start == Start::frozen || start == Start::frozen_overnight;
    const bool starts_at_dusk = start == Start::empty || start == Start::frozen_overnight;
    const double recovery =
        spell_steps * (start == Start::frozen ? between(dice, 0.3, 0.6) : between(dice, 1.3, 1.6));
    double surplus = 0;
    for (int step = 0; step < spells * spell_steps; ++step) {
        if (step % weather_steps == 0) {
            surplus = next_surplus((step / spell_steps % 2 == 0) != starts_at_dusk, dice);
        }
        for (String& string : site.strings) {
            if (frozen) {
                string.temperature =
                    std::clamp(frost + (step - recovery) * thaw_per_step, frost, 20.0);
            }
            string.bms.faulty = string.bms.faulty && step < recovery;
            if (step == (spells - 2) * spell_steps) {
                string.charged = string.discharged = 0;
            }
        }
        site.step(surplus * static_cast<double>(site.strings.size()));
    }
    return {site.worst, std::ranges::min(site.strings, {}, &String::charged).charged,
            std::ranges::min(site.strings, {}, &String::discharged).discharged};
}

}  // namespace bms::test::closed_loop
