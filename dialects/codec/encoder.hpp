#pragma once

#include "dialects/mapping/dialect.hpp"

namespace bms {

// Turns one battery into a dialect's frames. It grants exactly what it is given, rounded to the
// safe side: deciding what may be granted is the engine's job.
class Encoder {
public:
    struct Options {
        std::uint32_t address = 0;
        std::uint64_t set_number = 0;  // drives the life counter, and modules that take turns
        std::uint64_t beat = 0;        // counts regular sets only, for frames with a longer period
        bool invert_current = false;
    };

    // It keeps references to its arguments.
    Encoder(const Dialect& dialect, const Battery& battery, std::span<const Module> modules,
            const Options& options);

    // These do not allocate while `out` has room for the dialect's max_set_frames.
    void encode(const FrameSpec& spec, std::vector<Frame>& out) const;

    // The frames that answer `poll`. Without one, those whose period has come, or all of them.
    void encode_set(const Request* poll, bool everything, std::vector<Frame>& out) const;

private:
    struct Subject;

    void encode_one(const FrameSpec& spec, const Subject& subject, std::vector<Frame>& out) const;
    bool write_field(const Field& field, const Subject& subject, Payload& data) const;

    const Dialect& dialect_;
    const Battery& battery_;
    std::span<const Module> modules_;
    Options options_;
    Alarms protections_;
    Alarms warnings_;
};

// The frame that carries the current limits, which goes first when they fall.
const FrameSpec& limits_frame(const Dialect& dialect);

}  // namespace bms
