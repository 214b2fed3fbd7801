#include "bridge/replay/cycle_reader.hpp"

#include <algorithm>
#include <utility>

#include "bridge/report/packs_text.hpp"
#include "dialects/model/format.hpp"

namespace bms {
namespace {

// Kinds of warning, after those of the refusals.
enum Complaint : std::size_t {
    foreign = static_cast<std::size_t>(Refusal::count),
    wrong_kind,
    negative_limit,
    complaint_count
};

}  // namespace

CycleReader::CycleReader(DialectPtr dialect, OnCycle on_cycle, Warn warn)
    : dialect_(std::move(dialect)),
      on_cycle_(std::move(on_cycle)),
      warn_(std::move(warn)),
      warned_(complaint_count) {
    const std::vector<bool> none(dialect_->frames.size());
    for (auto address = dialect_->addressing.first; address <= dialect_->addressing.last;
         ++address) {
        senders_.push_back({Pack(dialect_, address), none, none});
    }
}

void CycleReader::warn_once(std::size_t kind, const std::string& message) {
    if (!warned_[kind]) {
        warned_[kind] = true;
        warn_(message);
    }
}

// A frame that comes again does, unless it is a fast one and a slower required one is still owed.
bool CycleReader::starts_next_cycle(const Sender& sender, const Route& route, Time time) const {
    if (!sender.in_cycle[route.frame] || dialect_->frames[route.frame].instances > 1) {
        return false;
    }
    for (std::size_t index = 0; index < sender.ever.size(); ++index) {
        if (dialect_->frames[index].group != 0 && sender.ever[index] && !sender.in_cycle[index]) {
            return time - *sender.started >= dialect_->cycle * 9 / 10;
        }
    }
    return true;
}

void CycleReader::end_cycle(Sender& sender) {
    if (!sender.started) {
        return;
    }
    cycle_.time = *std::exchange(sender.started, std::nullopt);
    sender.in_cycle.assign(sender.in_cycle.size(), false);
    // After a frame of another dialect, only a whole cycle without one is believed.
    if (std::exchange(sender.foreign, false)) {
        sender.pack = Pack(dialect_, sender.pack.address());
        sender.distrusted = true;
    }
    if (sender.distrusted && sender.pack.good_at(sender.latest) == long_ago) {
        return;
    }
    sender.pack.update(sender.latest);
    cycle_.address = sender.pack.address();
    cycle_.battery = sender.pack.reported();
    sender.pack.read_modules(cycle_.modules);
    decoded_ = true;
    on_cycle_(cycle_);
}

void CycleReader::advance(Time now) {
    for (Sender& sender : senders_) {
        if (now - sender.latest > 2 * std::max<Duration>(dialect_->cycle, 1s)) {
            end_cycle(sender);
        }
    }
}

void CycleReader::hear(const Frame& frame, Time time) {
    std::string message;
    if (dialect_->foreign_clue(frame) != nullptr) {
        append_foreign(message, *dialect_, frame);
        warn_once(foreign, std::exchange(message, {}));
        for (Sender& sender : senders_) {
            sender.foreign = true;
        }
    }
    const Route* route = dialect_->route(frame.key);
    if (route == nullptr && dialect_->is_wrong_kind(frame.key) && !warned_[wrong_kind]) {
        append_wrong_kind(message, *dialect_, frame.key);
        warn_once(wrong_kind, message);
    }
    if (route == nullptr) {
        return;
    }
    Sender& sender = senders_[route->address - dialect_->addressing.first];
    if (starts_next_cycle(sender, *route, time)) {
        end_cycle(sender);
    }
    const Reception reception = sender.pack.receive(*route, frame, time);
    if (reception.refusal != Refusal::none) {
        append_refusal(message, *dialect_, frame, reception);
        warn_once(static_cast<std::size_t>(reception.refusal), message);
        return;
    }
    if (reception.negative_discharge_limit) {
        warn_once(negative_limit, "the discharge limit is negative; it is shown as a positive one");
    }
    sender.in_cycle[route->frame] = sender.ever[route->frame] = true;
    sender.started = sender.started.value_or(time);
    sender.latest = time;
}

bool CycleReader::finish() {
    for (Sender& sender : senders_) {
        end_cycle(sender);
    }
    for (std::size_t index = 0; index < senders_.size(); ++index) {
        const Sender& sender = senders_[index];
        const bool incomplete = sender.pack.heard_at() != long_ago
                                    ? sender.pack.good_at(sender.latest) == long_ago
                                    : !decoded_ && index == 0;
        if (incomplete && !sender.distrusted) {
            std::string message = formatted("required frames of {} are missing: ", dialect_->name);
            append_missing_frames(message, sender.pack, {}, sender.latest);
            warn_(message);
        }
    }
    return decoded_;
}

}  // namespace bms
