#include "bridge/monitor/status_reader.hpp"

#include <sys/socket.h>
#include <sys/un.h>

#include <cerrno>

#include "bridge/monitor/snapshot.hpp"
#include "dialects/model/format.hpp"

namespace bms::monitor {
namespace {

// Another bridge may have taken over the path from one that is frozen.
constexpr Seconds give_up_on_silence{15};

std::string_view connect_remedy(int error) {
    switch (error) {
        case EACCES:
            return "Run bms-monitor as a user that may open it";
        case EAGAIN:
            return "See whether the bridge's process is frozen";
        default:
            return "Start `bms-bridge run`, or give both programs the same --socket";
    }
}

}  // namespace

StatusReader::StatusReader(std::string path, Store& store, EnergyMeter& meter)
    : path_(std::move(path)), store_(store), meter_(meter) {}

void StatusReader::step(Instant now) {
    // What queued up while this process stood still is old, though it would arrive as new.
    if (socket_ && now - last_step_ > snapshot_lifetime) {
        disconnect("the monitor was held up and is connecting again", now);
    }
    if (socket_ && now - last_heard_ > give_up_on_silence) {
        disconnect(formatted("{} gives no status; see whether the bridge is frozen", path_), now);
    }
    last_step_ = now;
    if (!socket_ && now >= next_attempt_) {
        connect(now);
    }
    if (socket_) {
        read(now);
    }
    report_change(now);
}

void StatusReader::connect(Instant now) {
    next_attempt_ = now + std::chrono::milliseconds(500);
    last_heard_ = now;
    sockaddr_un address{.sun_family = AF_UNIX};
    path_.copy(address.sun_path, sizeof address.sun_path - 1);
    socket_ = FileDescriptor(::socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    if (!socket_ ||
        ::connect(socket_.get(), reinterpret_cast<sockaddr*>(&address), sizeof address) != 0) {
        const std::string_view remedy = connect_remedy(errno);
        const std::string cause = last_error();
        disconnect(formatted("cannot connect to {}: {}. {}", path_, cause, remedy), now);
    } else {
        store_.set_unreachable(formatted("connected to {}, but it has given no status", path_));
    }
}

void StatusReader::read(Instant now) {
    std::array<char, 65536> chunk;
    const ssize_t length = ::recv(socket_.get(), chunk.data(), chunk.size(), 0);
    if (length < 0 && (errno == EAGAIN || errno == EINTR)) {
        return;
    }
    if (length <= 0) {
        disconnect("the bridge closed its status socket", now);
        return;
    }
    std::size_t end = pending_.size();
    pending_.append(chunk.data(), static_cast<std::size_t>(length));
    std::size_t start = 0;
    while (socket_ && (end = pending_.find('\n', end)) != std::string::npos) {
        accept_line(std::string_view(pending_).substr(start, end - start), now);
        start = ++end;
    }
    pending_.erase(0, start);
    if (pending_.size() > longest_line) {
        disconnect(formatted("{} is not a bridge's status socket; check --socket", path_), now);
    }
}

void StatusReader::accept_line(std::string_view line, Instant now) {
    const Json message = Json::parse(line);
    const std::string type = message["type"].text();
    if (type == "event") {
        store_.add_event(message);
    } else if (type == "frames") {
        store_.set_frames(line, now);
    } else if (type == "status" && message["format"].number() != 1.0) {
        disconnect("the bridge's status has another format; upgrade both programs together", now);
    } else if (type == "status") {
        last_heard_ = now;
        meter_.record(power_w(message["battery"]), now);
        store_.set_snapshot(message, line, now);
    }
}

void StatusReader::disconnect(std::string_view problem, Instant now) {
    socket_ = FileDescriptor();
    pending_.clear();
    meter_.record(std::nullopt, now);
    store_.set_unreachable(problem);
}

void StatusReader::report_change(Instant now) {
    const View view = store_.view(now);
    const bool first_status_pending =
        !reported_live_ && !view.live && socket_ && now - last_heard_ <= snapshot_lifetime;
    if (reported_live_ == view.live || first_status_pending) {
        return;
    }
    reported_live_ = view.live;
    if (view.live) {
        store_.report("info", "connected to the bridge");
    } else {
        store_.report("error", "no status from the bridge: " + view.problem);
    }
}

}  // namespace bms::monitor
