#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "dialects/model/time.hpp"

namespace bms {

// Hands out a run of items, a gap apart.
template <typename Item>
class Pacer {
public:
    void reserve(std::size_t items) { items_.reserve(items); }

    // The items that have yet to go. Add to them, then call start().
    std::vector<Item>& pending() {
        items_.erase(items_.begin(), items_.begin() + static_cast<std::ptrdiff_t>(next_));
        next_ = 0;
        if (items_.empty()) {
            due_ = never;
        }
        return items_;
    }

    // The gap shrinks if the items would not otherwise be out within `window`.
    void start(Time now, Duration gap, Duration window) {
        const auto count = static_cast<Duration::rep>(std::max<std::size_t>(items_.size(), 1));
        gap_ = std::min(gap, window / count);
        due_ = due_ == never ? now : due_;
    }

    void drop() {
        items_.clear();
        next_ = 0;
    }

    std::size_t left() const { return items_.size() - next_; }
    bool busy() const { return left() > 0; }
    Time deadline() const { return busy() ? due_ : never; }

    // Whether the process was held up for so long that the rest is outdated.
    bool overdue(Time now) const { return busy() && now - due_ > 300ms; }

    std::optional<Item> take(Time now) {
        if (now < deadline()) {
            return std::nullopt;
        }
        // Running late does not squeeze the items together.
        due_ = (now - due_ > gap_ / 2 ? now : due_) + gap_;
        return items_[next_++];
    }

private:
    std::vector<Item> items_;
    std::size_t next_ = 0;
    Time due_ = never;
    Duration gap_{};
};

}  // namespace bms
