#pragma once

#include <optional>

#include "dialects/model/frame.hpp"
#include "dialects/model/time.hpp"

namespace bms {

// Keeps old frames from waiting in a CAN interface for a peer that is off. A controller repeats a
// frame until someone acknowledges it, and only a restart of the interface takes it back.
//
// Frames that are not confirmed in time make the link congested and ask for that flush. From then
// on a single frame, the probe, is let in to find out when the peer is back. It may wait for as
// long as the caller keeps sending the same bytes, so what the peer gets first is still true.
class TransmitGuard {
public:
    bool congested() const { return congested_; }

    // Whether frames are known to be stuck.
    bool holds_frames() const { return congested_ && unconfirmed_ > 0; }

    // Whether `frame` may be written. It takes note of the frame either way.
    bool admits(const Frame& frame, Time now);

    void written(const Frame& frame, Time now);
    void refused(Time now);  // the queue is full
    void confirmed(const Frame& frame, Time now);

    // Asks for a flush if frames are stuck.
    void withdraw();

    // Whether the interface should be flushed now. If so, the guard takes it as done.
    bool take_flush_request(Time now);
    Time next_deadline() const;

private:
    void start_watch(Time now);

    bool congested_ = false;
    unsigned unconfirmed_ = 0;
    Frame last_written_;
    unsigned watched_ = 0;  // the oldest of the unconfirmed, due by `check_at_`
    Time check_at_ = never;
    bool overdue_ = false;
    std::optional<Frame> probe_;
    Time probe_expires_ = never;
    Time flush_at_ = never;
};

}  // namespace bms
