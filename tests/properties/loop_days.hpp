#pragma once

#include "tests/properties/loop_site.hpp"

namespace bms::test::closed_loop {

enum class Start { empty, full, frozen, frozen_overnight, string_tripped };

struct Outcome {
    Worst worst;

    // In the last day and night, by the string that did least.
    double charged = 0;
    double discharged = 0;
};

// Five spells of sun and of load in turn, each enough to fill or to empty a string. The first is
// the one that endangers the pack, and any frost or fault is over before the last two.
Outcome run_days(const Settings& settings, Quirks quirks, Start start, unsigned seed);

// A string whose BMS gives limits if the settings' battery does.
String string_for(const Settings& settings, double soc, double imbalance);

}  // namespace bms::test::closed_loop
