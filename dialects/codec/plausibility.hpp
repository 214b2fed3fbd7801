#pragma once

#include "dialects/mapping/dialect.hpp"

namespace bms {

// Under this, a charge voltage is the battery's way to say "stop charging".
inline constexpr Voltage lowest_charge_voltage = 5_V;

enum class Refusal { none, too_short, all_zero, value_missing, soc, voltage, selector };

struct Reception {
    Refusal refusal = Refusal::none;
    bool urgent = false;  // it may change what the battery allows
    bool negative_charge_limit = false;
    bool negative_discharge_limit = false;

    // The two that did not fit together, for Refusal::voltage.
    Voltage voltage;
    std::optional<Voltage> charge_voltage;
};

// What can be told from the frame alone.
Reception inspect_frame(const FrameSpec& spec, const Frame& frame);

// False for a pack voltage under half or over 1.25 times the charge voltage.
bool plausible(Voltage voltage, std::optional<Voltage> charge_voltage);

// The module or page that the frame names, from 0; nothing if it names an impossible one.
std::optional<std::size_t> selected_instance(const FrameSpec& spec, const Frame& frame);

bool has_alarm(const FrameSpec& spec, const Frame& frame);

void append_wrong_kind(std::string& out, const Dialect& dialect, FrameKey key);
void append_foreign(std::string& out, const Dialect& dialect, const Frame& frame);

// Why `frame` was refused, and what to do about it.
void append_refusal(std::string& out, const Dialect& dialect, const Frame& frame,
                    const Reception& reception);

}  // namespace bms
