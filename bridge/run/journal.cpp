#include "bridge/run/journal.hpp"

#include <sys/stat.h>

#include <cstdlib>
#include <ctime>

#include "bridge/system/clock.hpp"
#include "dialects/codec/json_writer.hpp"
#include "dialects/model/format.hpp"
#include "dialects/model/text.hpp"

namespace bms {
namespace {

constexpr std::size_t longest_message = 800;

// The variable is inherited by children whose output goes elsewhere, so it is compared.
bool stderr_is_journald() {
    const char* stream = std::getenv("JOURNAL_STREAM");
    struct stat file {};
    return stream != nullptr && ::fstat(STDERR_FILENO, &file) == 0 &&
           formatted("{}:{}", file.st_dev, file.st_ino) == stream;
}

void append_local_time(std::string& out, Duration wall) {
    const auto seconds = static_cast<std::time_t>(wall / 1s);
    std::tm parts{};
    ::localtime_r(&seconds, &parts);
    append(out, "{}-{:02}-{:02} {:02}:{:02}:{:02} ", parts.tm_year + 1900, parts.tm_mon + 1,
           parts.tm_mday, parts.tm_hour, parts.tm_min, parts.tm_sec);
}

}  // namespace

Journal::Journal(EventLoop& loop)
    : writer_(loop, STDERR_FILENO), to_journald_(stderr_is_journald()) {
    line_.reserve(4 * longest_message + 64);
    for (std::string& event : events_) {
        event.reserve(longest_message + 200);
    }
}

std::string_view Journal::write(Level level, std::string_view message) {
    constexpr std::array<std::string_view, 3> names{"info", "warning", "error"};
    constexpr std::array<std::string_view, 3> syslog_priorities{"<6>", "<4>", "<3>"};
    const auto index = static_cast<std::size_t>(level);
    const Duration wall = wall_now();
    message = message.substr(0, longest_message);

    line_.clear();
    if (to_journald_) {
        line_ += syslog_priorities[index];
    } else {
        append_local_time(line_, wall);
    }
    if (level != Level::info) {
        append(line_, "{}: ", names[index]);
    }
    append_printable(line_, message);
    writer_.write_line(line_);

    std::string& event = events_[count_++ % events_.size()];
    event.clear();
    JsonWriter json(event);
    json.begin_object();
    json.text("type", "event");
    json.integer("sequence", count_);
    json.seconds("time", wall);
    json.text("level", names[index]);
    json.text("message", message);
    json.end_object();
    return event;
}

}  // namespace bms
