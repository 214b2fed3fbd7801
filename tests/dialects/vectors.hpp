#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "dialects/inspect/traffic_sample.hpp"
#include "dialects/mapping/catalogue.hpp"

namespace bms::test {

enum class Way {
    both,   // the frames read as the meaning, and the meaning is sent as the frames
    read,   // only the first
    sent,   // only the second
    shown,  // the meaning is part of what people are shown for the frame
};

// Bytes from a vendor's text, and what that text says they mean.
//
// `frames` are in cansend form, with spaces between them. `meaning` is a list such as
// "voltage 55.55, charge_enabled no, name PYLON, warnings low_soc, module 3, cells 3.9 3.8".
// What it leaves out must be absent; what follows "module" belongs to that module. "address" and
// "set" are the encoder's options. A meaning that starts with an alarm is about alarms alone, and
// its frame may be cut short after them.
struct Vector {
    std::string frames;
    std::string meaning;
    Way way = Way::both;
};

using Vectors = std::vector<Vector>;

Vectors operator+(Vectors first, const Vectors& second);

// Puts "ID#" before each payload.
Vectors under_id(const std::string& id, Vectors payloads);

// Checks each vector, and that together they exercise every field of the built-in dialect.
void check_dialect(const std::string& name, const Vectors& vectors);

// Loaded once.
const std::vector<DialectPtr>& built_ins();
const DialectPtr& shared_built_in(std::string_view name);
const Dialect& built_in(std::string_view name);

std::vector<Frame> frames_of(std::string_view text);
TrafficSample sample_of(const Dialect& dialect, std::string_view frames);

// Each frame that the dialect can send, for the battery that `meaning` describes.
std::vector<Frame> encoded(const Dialect& dialect, std::string_view meaning);

// "351 355 356": the IDs that it sends for a battery that gives everything.
std::string sent_ids(const std::string& name);

// "500000: 305#0000000000000000": the bitrate, and what the inverter sends.
std::string link_of(const std::string& name);

// Victron's frames, which others borrow: 0x35A, and 0x372, 0x373 and 0x379.
Vectors victron_alarm_pairs();
Vectors victron_extra_frames();

}  // namespace bms::test
