#include "bridge/capture/reporter.hpp"

#include <utility>

#include "dialects/model/error.hpp"
#include "dialects/model/format.hpp"
#include "dialects/model/text.hpp"

namespace bms::capture {

Reporter::Reporter(std::string_view name, std::function<void(const std::string&)> warn)
    : name_(printable(name)), warn_(std::move(warn)) {}

void Reporter::warn(std::size_t line, std::string_view message) {
    if (++warnings_ <= most_warnings) {
        note(line, message);
    }
}

void Reporter::note(std::size_t line, std::string_view message) const {
    if (warn_) {
        warn_(located(line, message));
    }
}

void Reporter::finish() {
    if (warnings_ > most_warnings) {
        const std::size_t more = warnings_ - most_warnings;
        note(0, formatted("{} more warning{} not shown", more, more == 1 ? "" : "s"));
        warnings_ = most_warnings;
    }
}

void Reporter::refuse(std::size_t line, std::string_view message) {
    finish();
    throw InputError(located(line, message));
}

std::string Reporter::located(std::size_t line, std::string_view message) const {
    return line == 0 ? formatted("{}: {}", name_, message)
                     : formatted("{}: line {}: {}", name_, line, message);
}

}  // namespace bms::capture
