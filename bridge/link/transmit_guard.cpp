#include "bridge/link/transmit_guard.hpp"

#include <algorithm>
#include <utility>

namespace bms {
namespace {

constexpr Duration confirmation_time = 300ms;

// After a pause of the process, the confirmation may be there and not yet read.
constexpr Duration second_look = 50ms;

// One period and a half: a probe that is not repeated in that time is no longer meant.
constexpr Duration probe_lifetime = 1500ms;

// The probe is written again in case the last copy was lost, but copies must not pile up.
constexpr unsigned most_probe_copies = 3;

// Also frees a controller that has hung, and a queue that another program filled.
constexpr Duration longest_without_flush = 30s;

}  // namespace

bool TransmitGuard::admits(const Frame& frame, Time now) {
    if (!congested_) {
        return true;
    }
    if (!probe_) {
        return unconfirmed_ == 0;
    }
    if (frame.key != probe_->key) {
        return false;
    }
    if (frame != *probe_ || unconfirmed_ >= most_probe_copies) {
        withdraw();
        return false;
    }
    probe_expires_ = now + probe_lifetime;
    return true;
}

void TransmitGuard::written(const Frame& frame, Time now) {
    ++unconfirmed_;
    last_written_ = frame;
    if (congested_) {
        probe_ = frame;
        probe_expires_ = now + probe_lifetime;
        flush_at_ = std::min(flush_at_, now + longest_without_flush);
    } else if (check_at_ == never) {
        start_watch(now);
    }
}

void TransmitGuard::refused(Time now) {
    congested_ = true;
    flush_at_ = std::min(flush_at_, now + longest_without_flush);
}

void TransmitGuard::confirmed(const Frame& frame, Time now) {
    // Frames leave in order, so any that are still unconfirmed after the last one were lost.
    if (frame == last_written_ || unconfirmed_ <= 1) {
        *this = {};
        return;
    }
    --unconfirmed_;
    congested_ = false;
    probe_.reset();
    probe_expires_ = never;
    flush_at_ = never;
    if (watched_ <= 1) {
        start_watch(now);
    } else {
        --watched_;
    }
}

void TransmitGuard::withdraw() {
    if (holds_frames()) {
        flush_at_ = Time{};
    }
}

bool TransmitGuard::take_flush_request(Time now) {
    if (now >= check_at_ && !std::exchange(overdue_, true)) {
        check_at_ = now + second_look;
    }
    if (now < next_deadline()) {
        return false;
    }
    *this = {};
    congested_ = true;
    return true;
}

Time TransmitGuard::next_deadline() const {
    return std::min({check_at_, probe_expires_, flush_at_});
}

void TransmitGuard::start_watch(Time now) {
    watched_ = unconfirmed_;
    check_at_ = now + confirmation_time;
    overdue_ = false;
}

}  // namespace bms
