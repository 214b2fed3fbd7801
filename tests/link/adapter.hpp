#pragma once

#include <vector>

#include "bridge/link/link.hpp"
#include "tests/system/support.hpp"

namespace bms::test {

// A pseudo-terminal behind a symbolic link, which the test holds the adapter's end of.
struct AdapterFixture {
    EventLoop loop;
    ScratchFolder folder;
    Endpoint endpoint{Endpoint::Kind::slcan, folder / "adapter"};
    FileDescriptor adapter;
    std::unique_ptr<Link> link;
    std::vector<std::pair<Frame, Time>> frames;
    std::vector<std::string> messages;

    void plug_in() {
        adapter = make_terminal_master();
        std::filesystem::create_symlink(::ptsname(adapter.get()), endpoint.device);
    }

    void unplug() {
        std::filesystem::remove(endpoint.device);
        adapter.close();
    }

    std::unique_ptr<Link> make(const Endpoint& at, const LinkOptions& options = {}) {
        return make_link(
            loop, at, options,
            [this](const Frame& frame, Time arrived) { frames.emplace_back(frame, arrived); },
            [this](std::string_view message, bool) { messages.emplace_back(message); });
    }

    template <typename Condition>
    bool serve_until(const Condition& done) {
        return run_until(loop, [&] {
            link->service(monotonic_now());
            return done();
        });
    }

    void serve_for(Duration time) {
        const Time end = monotonic_now() + time;
        serve_until([&] { return monotonic_now() >= end; });
    }
};

}  // namespace bms::test
