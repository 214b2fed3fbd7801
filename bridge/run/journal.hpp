#pragma once

#include <array>

#include "bridge/exchange/outlet.hpp"
#include "bridge/system/line_writer.hpp"

namespace bms {

// The log on standard error, and its last lines as events for the status socket.
class Journal {
public:
    explicit Journal(EventLoop& loop);

    // Returns the event as a line of JSON.
    std::string_view write(Level level, std::string_view message);

    template <typename Visit>
    void for_each_event(Visit visit) const {
        for (auto number = count_ - std::min(count_, events_.size()); number < count_; ++number) {
            visit(events_[number % events_.size()]);
        }
    }

    std::uint64_t lines_dropped() const { return writer_.lines_dropped(); }

private:
    LineWriter writer_;
    bool to_journald_;
    std::string line_;
    std::array<std::string, 24> events_;
    std::size_t count_ = 0;
};

}  // namespace bms
