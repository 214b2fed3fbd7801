#include "bridge/monitor/mqtt_connection.hpp"

#include <mosquitto.h>

#include "bridge/monitor/system.hpp"
#include "dialects/model/error.hpp"
#include "dialects/model/format.hpp"

namespace bms::monitor {
namespace {

// The broker sends the will of a frozen monitor after one and a half times this.
constexpr int keep_alive_s = 10;
constexpr Seconds time_to_accept{10};
constexpr int exchange_ms = 200;

const char* null_if_empty(const std::string& text) {
    return text.empty() ? nullptr : text.c_str();
}

std::string without_full_stop(std::string_view sentence) {
    return std::string(sentence.substr(0, sentence.find_last_not_of(". ") + 1));
}

}  // namespace

struct MqttConnection::Callbacks {
    static MqttConnection& owner(void* self) { return *static_cast<MqttConnection*>(self); }

    static void on_connect(mosquitto* /*client*/, void* self, int answer) {
        owner(self).broker_answer_ = answer;
    }

    static void on_publish(mosquitto* /*client*/, void* self, int number) {
        owner(self).last_confirmed_ = number;
    }

    static void on_message(mosquitto* /*client*/, void* self, const mosquitto_message* message) {
        const std::string_view payload(static_cast<const char*>(message->payload),
                                       static_cast<std::size_t>(message->payloadlen));
        // A retained birth arrives with each connection, which has just announced everything.
        if (payload == "online" && !message->retain) {
            owner(self).heard_online_ = true;
        }
    }

    // Only here does libmosquitto say what is wrong with a certificate.
    static void on_log(mosquitto* /*client*/, void* self, int level, const char* text) {
        if (level == MOSQ_LOG_ERR && owner(self).library_error_.empty()) {
            owner(self).library_error_ = text;
        }
    }

    // OpenSSL would otherwise ask for an encrypted key's passphrase on the terminal.
    static int no_passphrase(char* /*buffer*/, int /*size*/, int /*writing*/, void* /*self*/) {
        return 0;
    }
};

MqttConnection::MqttConnection(const MqttOptions& options, const std::string& client_id,
                               const MqttMessage& will)
    : remedy_(options.tls ? "Check the broker's address and TLS port, and that its certificate "
                            "is for that name and from an authority in --mqtt-ca-file"
                          : "Check that the broker runs there, and whether it needs --mqtt-tls"),
      client_(mosquitto_new(client_id.c_str(), /*clean_session=*/true, this), mosquitto_destroy) {
    if (!client_) {
        throw MqttError(last_error());
    }
    configure(options);
    check(mosquitto_will_set(client_.get(), will.topic.c_str(),
                             static_cast<int>(will.payload.size()), will.payload.data(), 1,
                             will.retained));
    check(mosquitto_connect(client_.get(), options.broker.host.c_str(), *options.broker.port,
                            keep_alive_s));
    const Instant deadline = Clock::now() + time_to_accept;
    while (broker_answer_ != 0) {
        if (Clock::now() > deadline) {
            throw MqttError("it does not answer. " + remedy_);
        }
        exchange();
    }
    remedy_ = "If this keeps happening, see that no other monitor has the same --id";
}

void MqttConnection::configure(const MqttOptions& options) {
    mosquitto* client = client_.get();
    mosquitto_connect_callback_set(client, Callbacks::on_connect);
    mosquitto_publish_callback_set(client, Callbacks::on_publish);
    mosquitto_message_callback_set(client, Callbacks::on_message);
    mosquitto_log_callback_set(client, Callbacks::on_log);
    // With a limit, a state would overtake the discoveries that wait for their turn.
    check(mosquitto_int_option(client, MOSQ_OPT_SEND_MAXIMUM, 65535));
    if (!options.user.empty()) {
        try {
            const std::string password =
                options.password_file.empty() ? "" : read_password(options.password_file);
            check(mosquitto_username_pw_set(client, options.user.c_str(), null_if_empty(password)));
        } catch (const UsageError& error) {
            throw MqttError(error.what());
        }
    }
    if (options.tls) {
        // The folder is where Debian and its relatives keep the system's authorities.
        check(mosquitto_tls_set(client, null_if_empty(options.ca_file),
                                options.ca_file.empty() ? "/etc/ssl/certs" : nullptr,
                                null_if_empty(options.cert_file), null_if_empty(options.key_file),
                                Callbacks::no_passphrase));
    }
}

void MqttConnection::check(int result) const {
    if (result == MOSQ_ERR_SUCCESS) {
        return;
    }
    if (broker_answer_.value_or(0) != 0) {
        // MQTT 3.1.1, 3.2.2.3: 4 is a bad user name or password, 5 is "not authorized".
        const bool login = *broker_answer_ == 4 || *broker_answer_ == 5;
        throw MqttError(formatted(
            "{}. {}", without_full_stop(mosquitto_connack_string(*broker_answer_)),
            login ? "Check --mqtt-user and --mqtt-password-file" : "See the broker's log"));
    }
    std::string cause = result == MOSQ_ERR_ERRNO ? last_error() : mosquitto_strerror(result);
    if (!library_error_.empty()) {
        cause = library_error_;
    } else if (result == MOSQ_ERR_KEEPALIVE) {
        cause = "it has stopped answering";
    }
    throw MqttError(without_full_stop(cause) + ". " + remedy_);
}

void MqttConnection::subscribe(const std::string& topic) {
    check(mosquitto_subscribe(client_.get(), nullptr, topic.c_str(), 0));
}

void MqttConnection::publish(const MqttMessage& message) {
    check(mosquitto_publish(client_.get(), &last_sent_, message.topic.c_str(),
                            static_cast<int>(message.payload.size()), message.payload.data(),
                            message.retained ? 1 : 0, message.retained));
}

bool MqttConnection::exchange() {
    check(mosquitto_loop(client_.get(), exchange_ms, 1));
    return std::exchange(heard_online_, false);
}

void MqttConnection::close(const MqttMessage& farewell) {
    publish(farewell);
    const Instant deadline = Clock::now() + Seconds(1);
    while (last_confirmed_ != last_sent_ && Clock::now() < deadline) {
        exchange();
    }
    if (last_confirmed_ == last_sent_) {
        mosquitto_disconnect(client_.get());
    }
}

}  // namespace bms::monitor
