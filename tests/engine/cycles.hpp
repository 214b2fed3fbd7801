#pragma once

#include "tests/rig/rig.hpp"

namespace bms::test {

inline Texts victron_with(const std::string& alarms) {
    return {"351#1402E803E803C201", "355#50006400", "356#88130000C800",
            "35A#" + alarms + "AAAAAA02"};
}

inline Texts at_voltage(const std::string& centivolts, const std::string& current = "0000") {
    return with(pylontech_cycle(), "356#" + centivolts + current + "C800");
}

// Sixteen cells of 3.3 V at 52.8 V, unless `cells` gives the highest and the lowest.
inline Texts jk_with_cells(const std::string& cells = "E40C01E40C") {
    return {"2F4#1002A00F3C000000", "4F4#" + cells + "020000", "5F4#4601460246000000"};
}

inline Told told_of(const Settings& settings, const Texts& cycle) {
    Rig rig(settings);
    rig.repeat(cycle, 2);
    return rig.told();
}

}  // namespace bms::test
