#include "tests/rig/wire_reader.hpp"

#include <stdexcept>
#include <string>

namespace bms::test {
namespace {

struct Words {
    const Payload& data;

    std::int64_t little(std::size_t at) const { return data[at] + 256 * data[at + 1]; }
    std::int64_t big(std::size_t at) const { return 256 * data[at] + data[at + 1]; }
    std::int64_t little_signed(std::size_t at) const {
        return static_cast<std::int16_t>(little(at));
    }
    std::int64_t big_signed(std::size_t at) const { return static_cast<std::int16_t>(big(at)); }
    std::int64_t big_long(std::size_t at) const { return big_signed(at) * 65536 + big(at + 2); }
    bool bit(std::size_t at, int number) const { return (data[at] >> number & 1) != 0; }

    // In 0x35A each alarm has two bits, and 01 raises it.
    bool any_pair_raised(std::size_t first) const {
        bool raised = false;
        for (std::size_t pair = 0; pair < 16; ++pair) {
            raised = raised || (data[first + pair / 4] >> 2 * (pair % 4) & 3) == 1;
        }
        return raised;
    }
};

std::optional<Voltage> tenths_unless_unset(std::int64_t tenths) {
    return tenths == 0 || tenths == 0xFFFF ? std::nullopt : std::optional(Voltage{tenths * 100});
}

void read_351_limits(Words words, Told& told) {
    told.charge_voltage_limit = {words.little(0) * 100};
    told.charge_current_limit = {words.little_signed(2) * 100};
    told.discharge_current_limit = {words.little_signed(4) * 100};
    told.discharge_voltage_limit = tenths_unless_unset(words.little(6));
}

void read_351_family(std::string_view target, std::uint32_t id, Words words, Told& told) {
    const bool deye_pcs = target == "deye-pcs";
    if (id == 0x351) {
        read_351_limits(words, told);
    } else if (id == 0x355) {
        told.soc = {words.little(0) * 1000};
    } else if (id == 0x356) {
        told.voltage = {words.little(0) * (target == "luxpower-hv" ? 100 : 10)};
        told.current = {words.little_signed(2) * (deye_pcs ? -100 : 100)};
    } else if (id == 0x359 && deye_pcs) {
        told.protection = words.little(0) + words.little(2) + words.data[6] != 0;
        told.system_fault = words.bit(3, 4);
        told.warning = words.little(4) != 0;
    } else if (id == 0x359) {
        told.protection = words.little(0) != 0;
        told.system_fault = words.bit(1, 3);
        told.warning = words.little(2) != 0;
    } else if (id == 0x35A) {
        told.protection = words.any_pair_raised(0);
        told.system_fault = words.data[2] >> 6 == 1;
        told.warning = words.any_pair_raised(4);
    } else if (id == 0x35C) {
        told.charge_enabled = words.bit(0, 7);
        told.discharge_enabled = words.bit(0, 6);
        told.charge_request = (words.data[0] & 0x38) != 0;
    } else if (id == 0x360) {
        told.charge_request = words.data[0] != 0;
    } else if (id == 0x371 && deye_pcs) {
        // The limits on grid. The higher of each pair is what could do harm.
        told.charge_current_limit =
            std::max(told.charge_current_limit, std::optional(Current{words.little(0) * 100}));
        told.discharge_current_limit =
            std::max(told.discharge_current_limit, std::optional(Current{words.little(2) * 100}));
    }
}

void read_samsung(std::uint32_t id, Words words, Told& told) {
    if (id == 0x500) {
        told.voltage = {words.little(0) * 10};
        told.current = {words.little_signed(2) * 1000};
        told.soc = {words.data[4] * 1000};
    } else if (id == 0x501) {
        told.warning = words.little(0) != 0;
        told.protection = words.little(2) != 0;
        told.system_fault = words.bit(3, 7);
    } else if (id == 0x502) {
        read_351_limits(words, told);
    }
}

void read_growatt(std::uint32_t id, Words words, Told& told) {
    if (id == 0x311) {
        told.charge_voltage_limit = {words.big(0) * 100};
        told.charge_current_limit = {words.big(2) * 100};
        told.discharge_current_limit = {words.big(4) * 100};
        told.charge_enabled = words.bit(7, 6);
        told.discharge_enabled = words.bit(7, 5);
    } else if (id == 0x312) {
        told.protection = words.big(0) != 0;
        told.system_fault = words.bit(1, 3);
        told.warning = words.big(2) != 0;
    } else if (id == 0x313) {
        told.voltage = {words.big(0) * 10};
        told.current = {words.big_signed(2) * 100};
        told.soc = {words.data[6] * 1000};
    } else if (id == 0x319) {
        told.charge_enabled = told.charge_enabled == true || words.bit(0, 7);
        told.discharge_enabled = told.discharge_enabled == true || words.bit(0, 6);
        told.charge_request = words.bit(0, 5) || words.bit(0, 4);
    }
}

void read_pylon_hv(std::uint32_t id, Words words, Told& told) {
    constexpr std::int64_t no_current = 30000;
    if (id == 0x4210) {
        told.voltage = {words.little(0) * 100};
        told.current = {(words.little(2) - no_current) * 100};
        told.soc = {words.data[6] * 1000};
    } else if (id == 0x4220) {
        told.charge_voltage_limit = {words.little(0) * 100};
        told.discharge_voltage_limit = tenths_unless_unset(words.little(2));
        told.charge_current_limit = {(words.little(4) - no_current) * 100};
        told.discharge_current_limit = {(no_current - words.little(6)) * 100};
    } else if (id == 0x4250) {
        told.charge_request = words.bit(0, 3) || words.bit(0, 4);
        told.protection = words.data[3] + words.little(6) != 0;
        told.system_fault = words.bit(3, 7);
        told.warning = words.little(4) != 0;
    } else if (id == 0x4280) {
        told.charge_enabled = words.data[0] != 0xAA;
        told.discharge_enabled = words.data[1] != 0xAA;
    }
}

void read_schneider(std::uint32_t id, Words words, Told& told) {
    if (id == 0x321) {
        told.charge_voltage_limit = {words.big_long(0) * 10};
        told.discharge_voltage_limit =
            words.big_long(4) == 0 ? std::nullopt : std::optional(Voltage{words.big_long(4) * 10});
    } else if (id == 0x322) {
        told.charge_current_limit = {words.big_long(0) * 10};
        told.discharge_current_limit = {words.big_long(4) * 10};
    } else if (id == 0x323) {
        told.voltage = {words.big_long(0) * 10};
        told.current = {words.big_long(4) * 10};
    } else if (id == 0x324) {
        told.soc = {words.big(2) * 100};
    } else if (id == 0x325) {
        told.charge_request = words.bit(1, 0);
        told.charge_enabled = words.bit(1, 1);
        told.discharge_enabled = words.bit(1, 2);
        told.warning = words.big(2) != 0;
        told.protection = words.big(4) != 0;
        told.system_fault = words.bit(4, 0);
    }
}

}  // namespace

void read_wire(std::string_view target, const Frame& frame, Told& told) {
    const Words words{frame.data};
    if (target == "samsung-sdi") {
        read_samsung(frame.key.id, words, told);
    } else if (target == "growatt-lv") {
        read_growatt(frame.key.id, words, told);
    } else if (target == "pylon-hv") {
        read_pylon_hv(frame.key.id, words, told);
    } else if (target == "schneider") {
        read_schneider(frame.key.id, words, told);
    } else if (target == "pylontech" || target == "deye" || target == "sol-ark" ||
               target == "enercap" || target == "luxpower" || target == "luxpower-hv" ||
               target == "topband" || target == "victron" || target == "sma" ||
               target == "deye-pcs") {
        read_351_family(target, frame.key.id, words, told);
    } else {
        throw std::logic_error("add " + std::string(target) + " to tests/rig/wire_reader.cpp");
    }
}

}  // namespace bms::test
