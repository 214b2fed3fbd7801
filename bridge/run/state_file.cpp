#include "bridge/run/state_file.hpp"

#include <unistd.h>

#include <cstring>

#include "bridge/system/files.hpp"
#include "dialects/model/error.hpp"
#include "dialects/model/format.hpp"
#include "dialects/toml/node.hpp"

namespace bms {

void StateFile::load(const std::string& directory, FullChargeDate& date) {
    if (directory == directory_) {
        return;
    }
    directory_ = directory;
    path_ = directory + "/state.toml";
    stored_.reset();
    writable_ = true;
    if (::access(path_.c_str(), F_OK) != 0) {
        return;
    }
    try {
        const Node root = parse_toml(read_small_file(path_), path_);
        // A later release's file is left as it is.
        const Node* format = root.find("format");
        writable_ = format == nullptr || format->integer(0, 1'000'000) <= 1;
        check_top_level(root, {"format", "last_full_charge"});
        stored_ = root.require("last_full_charge").integer(0, 100'000'000'000) * 1s;
        date.restore(*stored_);
    } catch (const UsageError& error) {
        outlet_.notify(Level::warning,
                       formatted("the state file is damaged ({}); the days since the last full "
                                 "charge are counted from now",
                                 error.what()));
    }
}

void StateFile::service(const FullChargeDate& date, Time now) {
    if (const auto result = job_.take_result(); result && *result != 0) {
        stored_.reset();
        retry_at_ = now + 24h;
        message_.clear();
        append(message_, "cannot write {}: {}; a restart will forget the last full charge", path_,
               std::strerror(*result));
        outlet_.notify(Level::warning, message_);
    }
    const auto current = date.date();
    if (!current || !writable_ || now < retry_at_ ||
        (stored_ && std::chrono::abs(*current - *stored_) < 24h)) {
        return;
    }
    const bool started = job_.start([&] {
        const int error = make_directories(directory_);
        return error != 0 ? error
                          : write_atomically(
                                path_, formatted("format = 1\nlast_full_charge = {} # Unix time\n",
                                                 std::max<Duration>(*current, 0s) / 1s));
    });
    stored_ = started ? current : stored_;
}

}  // namespace bms
