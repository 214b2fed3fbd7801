#include "bridge/monitor/http_server.hpp"

#include <microhttpd.h>
#include <sys/socket.h>

#include "dialects/model/error.hpp"

namespace bms::monitor {
namespace {

constexpr unsigned most_connections = 64;
constexpr unsigned most_connections_per_client = 32;
// Holds the request line and all headers.
constexpr std::size_t bytes_per_connection = 16 * 1024;
constexpr Seconds time_to_ask{10};
constexpr Seconds time_to_fetch{120};

constexpr std::pair<const char*, const char*> standard_headers[] = {
    {"Content-Security-Policy",
     "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
     "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
     "require-trusted-types-for 'script'"},
    {"X-Content-Type-Options", "nosniff"},
    {"Cross-Origin-Resource-Policy", "same-origin"},
    {"Referrer-Policy", "no-referrer"},
    // A cached answer would be an old value shown as live.
    {"Cache-Control", "no-store"},
};

const char* request_header(MHD_Connection* connection, const char* name) {
    return MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name);
}

MHD_Result send_reply(MHD_Connection* connection, Reply reply) {
    MHD_Response* response =
        reply.download
            ? MHD_create_response_from_fd64(reply.download->bytes, reply.download->file.get())
            : MHD_create_response_from_buffer(reply.body.size(), reply.body.data(),
                                              MHD_RESPMEM_MUST_COPY);
    if (response == nullptr) {
        return MHD_NO;
    }
    if (reply.download) {
        reply.download->file.release();
        const std::string disposition = "attachment; filename=\"" + reply.download_name + "\"";
        MHD_add_response_header(response, "Content-Disposition", disposition.c_str());
    }
    if (reply.status == 405) {
        MHD_add_response_header(response, "Allow", "GET, HEAD");
    }
    MHD_add_response_header(response, "Content-Type", reply.content_type.c_str());
    for (const auto& [name, value] : standard_headers) {
        MHD_add_response_header(response, name, value);
    }
    const MHD_Result result = MHD_queue_response(connection, reply.status, response);
    MHD_destroy_response(response);
    return result;
}

}  // namespace

struct HttpServer::Callbacks {
    static MHD_Result on_request(void* self, MHD_Connection* connection, const char* path,
                                 const char* method, const char* /*version*/, const char* /*body*/,
                                 std::size_t* /*body_size*/, void** request_state) {
        auto& server = *static_cast<HttpServer*>(self);
        try {
            // An answer to the first call closes the connection without reading a body.
            if (std::exchange(*request_state, self) == nullptr) {
                auto refused = server.refusal(connection, method);
                return refused ? send_reply(connection, std::move(*refused)) : MHD_YES;
            }
            server.set_deadline(connection, time_to_fetch);
            return send_reply(connection, server.handler_(path));
        } catch (const std::exception& error) {
            log_line(std::string("cannot answer a request: ") + error.what());
            return MHD_NO;
        }
    }

    static void on_answered(void* self, MHD_Connection* connection, void** /*request_state*/,
                            MHD_RequestTerminationCode /*how*/) {
        static_cast<HttpServer*>(self)->set_deadline(connection, time_to_ask);
    }

    static void on_connection(void* self, MHD_Connection* connection, void** /*socket_state*/,
                              MHD_ConnectionNotificationCode change) {
        const bool opened = change == MHD_CONNECTION_NOTIFY_STARTED;
        static_cast<HttpServer*>(self)->set_deadline(
            connection, opened ? std::optional(time_to_ask) : std::nullopt);
    }
};

HttpServer::HttpServer(Listener listener, std::vector<std::string> allowed_hosts, Handler handler)
    : check_host_(listener.loopback || !allowed_hosts.empty()),
      allowed_hosts_(std::move(allowed_hosts)),
      handler_(std::move(handler)) {
    // clang-format off
    daemon_ = MHD_start_daemon(
        MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC, 0, nullptr, nullptr,
        &Callbacks::on_request, this,
        MHD_OPTION_LISTEN_SOCKET, listener.socket.release(),
        MHD_OPTION_CONNECTION_LIMIT, most_connections,
        MHD_OPTION_PER_IP_CONNECTION_LIMIT, most_connections_per_client,
        MHD_OPTION_CONNECTION_MEMORY_LIMIT, bytes_per_connection,
        MHD_OPTION_CONNECTION_TIMEOUT, static_cast<unsigned>(time_to_ask.count()),
        MHD_OPTION_NOTIFY_COMPLETED, &Callbacks::on_answered, this,
        MHD_OPTION_NOTIFY_CONNECTION, &Callbacks::on_connection, this,
        MHD_OPTION_END);
    // clang-format on
    if (daemon_ == nullptr) {
        throw InputError("cannot start the web server: " + last_error());
    }
}

HttpServer::~HttpServer() {
    MHD_stop_daemon(daemon_);
}

void HttpServer::close_overdue(Instant now) {
    const std::lock_guard lock(mutex_);
    for (const auto& [socket, deadline] : deadlines_) {
        if (now > deadline) {
            ::shutdown(socket, SHUT_RDWR);
        }
    }
}

void HttpServer::set_deadline(MHD_Connection* connection, std::optional<Seconds> allowance) {
    const auto* info = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD);
    const std::lock_guard lock(mutex_);
    if (allowance) {
        deadlines_[info->connect_fd] = Clock::now() + *allowance;
    } else {
        deadlines_.erase(info->connect_fd);
    }
}

std::optional<Reply> HttpServer::refusal(MHD_Connection* connection,
                                         std::string_view method) const {
    // Browsers always send a Host; simple health checkers may not.
    const char* host = request_header(connection, "Host");
    if (check_host_ && host != nullptr && !is_trusted_host(host, allowed_hosts_)) {
        return text_reply(403,
                          "The monitor does not answer to this name. Use its IP address, or "
                          "start it with --allow-host NAME.");
    }
    if (method != "GET" && method != "HEAD") {
        return text_reply(405, "The monitor is read-only. Use GET.");
    }
    const char* length = request_header(connection, "Content-Length");
    if ((length != nullptr && std::string_view(length) != "0") ||
        request_header(connection, "Transfer-Encoding") != nullptr) {
        return text_reply(413, "A request cannot have a body.");
    }
    return std::nullopt;
}

}  // namespace bms::monitor
