#pragma once

#include "bridge/link/link_health.hpp"
#include "bridge/link/slcan_codec.hpp"
#include "bridge/system/arrival_clock.hpp"

namespace bms {

// A serial CAN adapter. It waits for no reply to a command or a frame: many adapters give none,
// and the far end may be another program.
class SlcanLink final : public Link, private Watcher {
public:
    SlcanLink(EventLoop& loop, const Endpoint& endpoint, const LinkOptions& options,
              FileDescriptor claim, FrameHandler on_frame, LinkMessageHandler on_message);
    ~SlcanLink() override;

    bool send(const Frame& frame) override;
    // Output is discarded as soon as it is found stuck, and no frame follows it.
    void discard_queued() override {}
    void service(Time now) override;
    Time next_deadline() const override;
    const LinkStatus& status() const override { return health_.status(); }

private:
    void on_ready(std::uint32_t events) override;
    void connect(Time now);
    void report_open_failure(int error);
    void close_port();
    void lose_port(Time now);

    bool write(std::string_view bytes);
    void check_output(Time now);
    void become_congested(Time now);
    bool congested() const { return status().state == LinkState::congested; }

    EventLoop& loop_;
    Endpoint endpoint_;
    bool listen_only_;
    FileDescriptor claim_;
    FrameHandler on_frame_;
    LinkHealth health_;
    std::string open_commands_;
    std::string reopen_commands_;
    std::string line_;
    FileDescriptor port_;
    SlcanReader reader_;
    ArrivalClock arrivals_;
    Time heard_at_{};
    std::uint64_t unanswered_bytes_ = 0;  // written since `heard_at_`
    bool has_been_full_ = false;
    Time retry_at_ = never;
    Time check_output_at_ = never;
    bool reopening_ = false;  // congested, and the port has taken `reopen_commands_`
};

}  // namespace bms
