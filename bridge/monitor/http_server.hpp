#pragma once

#include <functional>
#include <map>

#include "bridge/monitor/listener.hpp"
#include "bridge/monitor/routes.hpp"

struct MHD_Daemon;
struct MHD_Connection;

namespace bms::monitor {

// A read-only HTTP server on one thread of libmicrohttpd's, with bounds on everything a client
// can make it hold.
class HttpServer {
public:
    using Handler = std::function<Reply(std::string_view path)>;

    // On loopback, or with `allowed_hosts`, a request for any other name is refused.
    HttpServer(Listener listener, std::vector<std::string> allowed_hosts, Handler handler);
    HttpServer(const HttpServer&) = delete;
    HttpServer& operator=(const HttpServer&) = delete;
    ~HttpServer();

    // libmicrohttpd only times out silence; this also ends clients that trickle bytes.
    void close_overdue(Instant now);

private:
    struct Callbacks;

    std::optional<Reply> refusal(MHD_Connection* connection, std::string_view method) const;
    void set_deadline(MHD_Connection* connection, std::optional<Seconds> allowance);

    bool check_host_;
    std::vector<std::string> allowed_hosts_;
    Handler handler_;
    std::mutex mutex_;
    // By socket.
    std::map<int, Instant> deadlines_;
    MHD_Daemon* daemon_ = nullptr;
};

}  // namespace bms::monitor
