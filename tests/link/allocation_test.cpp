#include "bridge/system/line_writer.hpp"
#include "bridge/system/status_client.hpp"
#include "bridge/system/status_server.hpp"
#include "tests/link/adapter.hpp"
#include "tests/support/catch.hpp"

// AddressSanitizer has an operator new of its own, which is worth more there than this count.
#if defined(__has_feature)
#if __has_feature(address_sanitizer)
#define BMS_ADDRESS_SANITIZER
#endif
#endif
#if !defined(__SANITIZE_ADDRESS__) && !defined(BMS_ADDRESS_SANITIZER)
namespace {
std::size_t allocations = 0;
}

void* operator new(std::size_t bytes) {
    ++allocations;
    if (void* memory = std::malloc(bytes == 0 ? 1 : bytes)) {
        return memory;
    }
    throw std::bad_alloc();
}

void operator delete(void* memory) noexcept {
    std::free(memory);
}

void operator delete(void* memory, std::size_t /*bytes*/) noexcept {
    std::free(memory);
}

namespace bms::test {

TEST_CASE_METHOD(AdapterFixture, "frames, faults, log lines and status need no memory") {
    plug_in();
    const Channel log_pipe = make_pipe();
    LineWriter log(loop, log_pipe.writer.get());
    StatusServer server(loop, [] {});
    REQUIRE(server.listen(folder / "status.sock").empty());
    const StatusClient frozen_reader(folder / "status.sock");
    const auto forward = [&](const Frame& frame, Time) { link->send(frame); };
    const auto report = [&](std::string_view message, bool) { log.write_line(message); };
    link = make_link(loop, endpoint, {}, forward, report);
    const auto missing = make_link(loop, parse_endpoint("no-such-can"), {}, forward, report);

    const std::size_t before = allocations;
    bool worked = write_text(adapter, "t3050\rtgarbage\r") &&
                  serve_until([&] { return link->status().frames_sent == 1; });
    for (int count = 0; count < 5000; ++count) {
        log.write_line("a line for a reader that never reads");
        server.publish("another for a reader that is frozen");
    }
    ::unlink(endpoint.device.c_str());
    adapter.close();
    worked = worked && serve_until([&] { return !link->status().up(); });
    link->service(monotonic_now() + 1s);
    missing->service(monotonic_now() + 1s);
    const std::size_t made = allocations - before;

    CHECK(worked);
    CHECK(log.lines_dropped() > 0);
    CHECK(made == 0);
}

}  // namespace bms::test
#endif
