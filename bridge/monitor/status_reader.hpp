#pragma once

#include "bridge/monitor/store.hpp"
#include "bridge/monitor/system.hpp"

namespace bms::monitor {

// Follows the bridge's status socket through its restarts, and never writes to it.
class StatusReader {
public:
    // A bank of the largest batteries stays well below this.
    static constexpr std::size_t longest_line = 2 << 20;

    StatusReader(std::string path, Store& store, EnergyMeter& meter);

    // To wait on; negative while there is no connection.
    int descriptor() const { return socket_.get(); }
    // Never blocks. Call when the socket is readable, and at least once a second.
    void step(Instant now);

private:
    void connect(Instant now);
    void read(Instant now);
    void accept_line(std::string_view line, Instant now);
    void disconnect(std::string_view problem, Instant now);
    void report_change(Instant now);

    std::string path_;
    Store& store_;
    EnergyMeter& meter_;
    FileDescriptor socket_;
    std::string pending_;
    Instant last_step_;
    Instant last_heard_;
    Instant next_attempt_;
    std::optional<bool> reported_live_;
};

}  // namespace bms::monitor
