#include <sys/stat.h>

#include <list>

#include "bridge/system/files.hpp"
#include "bridge/system/service_notifier.hpp"
#include "bridge/system/status_client.hpp"
#include "bridge/system/status_server.hpp"
#include "dialects/model/error.hpp"
#include "tests/support/catch.hpp"
#include "tests/system/support.hpp"

namespace bms::test {
namespace {

struct StatusFixture {
    EventLoop loop;
    ScratchFolder folder;
    std::string path = folder / "status.sock";
    int greetings = 0;
    StatusServer server{loop, [this] { server.publish("hello " + std::to_string(++greetings)); }};

    StatusClient join() {
        const int before = greetings;
        StatusClient client(path);
        REQUIRE(run_until(loop, [&] { return greetings > before; }));
        return client;
    }
};

FileDescriptor bound_socket(int type, const std::optional<UnixAddress>& address) {
    FileDescriptor socket(::socket(AF_UNIX, type, 0));
    REQUIRE(::bind(socket.get(), address->get(), address->size()) == 0);
    return socket;
}

}  // namespace

TEST_CASE_METHOD(StatusFixture, "a greeting goes to the new reader, and other lines to all") {
    REQUIRE(server.listen(path).empty());
    CHECK_FALSE(server.has_readers());
    {
        StatusClient first = join();
        StatusClient second = join();
        server.publish("news");
        CHECK(first.read_line(5s) == "hello 1");
        CHECK(first.read_line(5s) == "news");
        CHECK(second.read_line(5s) == "hello 2");
        CHECK(second.read_line(5s) == "news");
        CHECK_FALSE(second.read_line(1ms));
        CHECK_FALSE(second.closed());
    }
    CHECK(run_until(loop, [&] { return !server.has_readers(); }));
}

TEST_CASE_METHOD(StatusFixture, "a frozen reader is dropped, and never gets half a line") {
    REQUIRE(server.listen(path).empty());
    StatusClient frozen = join();
    StatusClient lively = join();
    REQUIRE(frozen.read_line(5s));
    REQUIRE(lively.read_line(5s));
    const std::string message(70000, 'x');
    for (int count = 0; count < 20; ++count) {
        server.publish(message);
        REQUIRE((lively.read_line(5s) == message));
    }
    while (const auto line = frozen.read_line(5s)) {
        CHECK((line == message));
    }
    CHECK(frozen.closed());
}

TEST_CASE_METHOD(StatusFixture, "a reader beyond the limit is turned away") {
    REQUIRE(server.listen(path).empty());
    std::list<StatusClient> readers;
    while (readers.size() < StatusServer::most_readers) {
        readers.push_back(join());
    }
    StatusClient extra(path);
    CHECK(run_until(loop, [&] { return !extra.read_line(0s) && extra.closed(); }));
    readers.pop_back();
    loop.wait(never);
    CHECK(join().read_line(5s) == "hello 17");
}

TEST_CASE_METHOD(StatusFixture, "the socket gets its folder, is open to all, and is removed") {
    path = folder / "run/bms/status.sock";
    {
        StatusServer passing(loop, [] {});
        REQUIRE(passing.listen(path).empty());
        struct stat about {};
        ::stat(path.c_str(), &about);
        CHECK((about.st_mode & 0777) == 0666);
    }
    CHECK(list_directory(folder / "run/bms").empty());
    CHECK_THROWS_AS(StatusClient(path), InputError);
}

TEST_CASE_METHOD(StatusFixture, "only a dead socket is replaced") {
    SECTION("dead") {
        bound_socket(SOCK_STREAM, UnixAddress::of_file(path));
        CHECK(server.listen(path).empty());
    }
    SECTION("live") {
        REQUIRE(server.listen(path).empty());
        CHECK_THAT(StatusServer(loop, [] {}).listen(path), has_text("another program"));
        CHECK_NOTHROW(StatusClient(path));
    }
    SECTION("a file") {
        REQUIRE(write_atomically(path, "precious") == 0);
        CHECK_THAT(server.listen(path), has_text("not a socket"));
        CHECK(std::filesystem::is_regular_file(path));
        CHECK_THAT(server.listen(path + "/below"), has_text("Not a directory"));
    }
    SECTION("too long a name") {
        CHECK_THAT(server.listen(folder / std::string(200, 'x')), has_text("107 bytes"));
    }
}

TEST_CASE("the service manager hears of readiness, status and life") {
    const ScratchFolder folder;
    const std::string name = folder / "notify";
    const bool abstract = GENERATE(false, true);
    const FileDescriptor manager = bound_socket(
        SOCK_DGRAM, abstract ? UnixAddress::abstract(name) : UnixAddress::of_file(name));
    ::setenv("NOTIFY_SOCKET", ((abstract ? "@" : "") + name).c_str(), 1);
    ::setenv("WATCHDOG_USEC", "3000000", 1);
    ::unsetenv("WATCHDOG_PID");
    ServiceNotifier notifier;
    ::unsetenv("NOTIFY_SOCKET");

    notifier.ready();
    CHECK(read_available(manager) == "READY=1");
    notifier.status("bridging\nSTOPPING=1");
    CHECK(read_available(manager) == "STATUS=bridging");
    notifier.reloading();
    CHECK_THAT(read_available(manager), has_text("RELOADING=1\nMONOTONIC_USEC="));
    for (const Time now : {10'000ms, 10'500ms, 11'000ms}) {
        notifier.service(now);
    }
    CHECK(read_available(manager) == "WATCHDOG=1WATCHDOG=1");

    // A manager that does not read blocks nothing, and still learns of readiness in the end.
    for (int count = 0; count < 2000; ++count) {
        notifier.status("flood");
    }
    notifier.ready();
    read_available(manager);
    notifier.service(11s);
    CHECK(read_available(manager) == "READY=1");
}

}  // namespace bms::test
