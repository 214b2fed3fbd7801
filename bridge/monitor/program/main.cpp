#include <poll.h>
#include <sys/signalfd.h>
#include <sys/stat.h>

#include <csignal>
#include <cstdio>
#include <cstdlib>

#include "bridge/monitor/http_server.hpp"
#include "bridge/monitor/mqtt_publisher.hpp"
#include "bridge/monitor/status_reader.hpp"
#include "dialects/model/error.hpp"

namespace bms::monitor {
namespace {

// Call before any thread starts, so that all inherit the mask.
FileDescriptor watch_stop_signals() {
    std::signal(SIGPIPE, SIG_IGN);
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    FileDescriptor watcher(::signalfd(-1, &signals, SFD_CLOEXEC));
    if (!watcher) {
        throw InputError("cannot watch for signals: " + last_error());
    }
    ::pthread_sigmask(SIG_BLOCK, &signals, nullptr);
    return watcher;
}

EnergyMeter open_energy_meter(const Options& options) {
    if (options.state_dir.empty()) {
        return EnergyMeter();
    }
    // If this fails, so does the first save, which reports it.
    ::mkdir(options.state_dir.c_str(), 0755);
    return EnergyMeter(options.state_dir + "/energy-" + options.id + ".json");
}

void serve(const Options& options) {
    const FileDescriptor stop_signals = watch_stop_signals();
    Listener listener = listen_on(options.listen);
    std::printf("%s\n", listener.url.c_str());
    std::fflush(stdout);
    if (!listener.loopback) {
        log_line("the page has no login: anyone who reaches " + to_string(options.listen) +
                 " can read it");
    }

    Store store;
    EnergyMeter meter = open_energy_meter(options);
    store.set_energy(meter.totals());
    StatusReader reader(options.socket, store, meter);
    reader.step(Clock::now());
    HttpServer server(std::move(listener), options.allowed_hosts, [&](std::string_view path) {
        return route(path, store, options.id, Clock::now());
    });
    std::optional<MqttPublisher> publisher;
    if (options.mqtt) {
        publisher.emplace(*options.mqtt, options.id, store);
    }

    for (;;) {
        pollfd sources[] = {{stop_signals.get(), POLLIN}, {reader.descriptor(), POLLIN}};
        if (::poll(sources, 2, 500) > 0 && sources[0].revents != 0) {
            break;
        }
        const Instant now = Clock::now();
        reader.step(now);
        server.close_overdue(now);
        meter.save_if_due(now);
        store.set_energy(meter.totals());
    }

    meter.save();
    if (publisher && !publisher->stop(Seconds(2))) {
        std::_Exit(0);
    }
}

}  // namespace
}  // namespace bms::monitor

int main(int count, char** words) {
    using namespace bms::monitor;
    try {
        if (const auto arguments = read_arguments(count, words)) {
            serve(checked(*arguments));
        }
        return 0;
    } catch (const bms::UsageError& error) {
        log_line(error.what());
        return 2;
    } catch (const std::exception& error) {
        log_line(error.what());
        return 1;
    }
}
