// From the socket's bytes to what is live, and the reading of addresses.

#include <sys/socket.h>
#include <sys/un.h>

#include "bridge/monitor/address.hpp"
#include "bridge/monitor/status_reader.hpp"
#include "tests/monitor/support.hpp"

namespace bms::monitor {
namespace {

// A real socket, for the bytes that no bridge would send.
struct SocketBench {
    SocketBench() {
        sockaddr_un address{.sun_family = AF_UNIX};
        (folder / "status.sock").copy(address.sun_path, sizeof address.sun_path - 1);
        REQUIRE(::bind(server.get(), reinterpret_cast<sockaddr*>(&address), sizeof address) == 0);
        REQUIRE(::listen(server.get(), 4) == 0);
        reader.step(at(0));
        peer = FileDescriptor(::accept(server.get(), nullptr, nullptr));
    }

    void send(const std::string& bytes, int second = 0) {
        ::send(peer.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
        reader.step(at(second));
    }

    TemporaryFolder folder;
    FileDescriptor server{::socket(AF_UNIX, SOCK_STREAM, 0)};
    FileDescriptor peer;
    Store store;
    EnergyMeter meter;
    StatusReader reader{folder / "status.sock", store, meter};
    std::string line = snapshot_line(R"("soc_percent":87)");
};

}  // namespace

TEST_CASE_METHOD(SocketBench, "a snapshot counts once its line is whole") {
    send(line.substr(0, 40));
    send(line.substr(40));
    CHECK_FALSE(store.view(at(0)).live);
    send("\n{\"type\":");
    CHECK(store.view(at(0)).line == line);
}

TEST_CASE_METHOD(SocketBench, "lines that are unknown or not JSON are skipped") {
    send("\n\xFF\xFE\n[1]\n{\"type\":\"new\"}\n" + std::string(20000, '[') + "\n");
    send(line + std::string("\0<b>\n", 5));
    CHECK_FALSE(store.view(at(0)).live);
    send(line + "\n");
    CHECK(store.view(at(0)).live);
}

TEST_CASE_METHOD(SocketBench, "a snapshot expires even if the reader never runs again") {
    send(line + "\n{\"type\":\"frames\"}\n");
    CHECK_FALSE(store.view(at(4)).frames.empty());
    const View late = store.view(at(5));
    CHECK_FALSE(late.live);
    CHECK(late.line.empty());
    CHECK(late.frames.empty());
    CHECK_FALSE(late.snapshot.is_object());
}

TEST_CASE_METHOD(SocketBench, "what queued up while the monitor stood still is not live") {
    send(line + "\n", 60);
    CHECK_FALSE(store.view(at(60)).live);
}

TEST_CASE_METHOD(SocketBench, "a silent socket is given up for whoever has its path now") {
    for (int second = 1; second <= 16; ++second) {
        reader.step(at(second));
    }
    char byte = 0;
    REQUIRE(::recv(peer.get(), &byte, 1, MSG_DONTWAIT) == 0);
    peer = FileDescriptor(::accept(server.get(), nullptr, nullptr));
    send(line + "\n", 17);
    CHECK(store.view(at(17)).live);
}

TEST_CASE_METHOD(SocketBench, "another format is refused, with the remedy") {
    send("{\"type\":\"status\",\"format\":2}\n" + line + "\n");
    CHECK_THAT(store.view(at(0)).problem, has_text("upgrade both programs"));
}

TEST_CASE_METHOD(SocketBench, "a line without end is cut off") {
    for (std::size_t sent = 0; sent <= StatusReader::longest_line; sent += 32768) {
        send(std::string(32768, 'x'));
    }
    CHECK(reader.descriptor() < 0);
    CHECK_THAT(store.view(at(0)).problem, has_text("check --socket"));
}

TEST_CASE("addresses are read with and without a port") {
    CHECK(to_string(parse_address("Broker.local").value()) == "broker.local");
    CHECK(parse_address("10.0.0.1:65535").value().port == 65535);
    CHECK(parse_address("[::1]:80").value().host == "::1");
    CHECK(to_string(parse_address("fd00::1").value()) == "[fd00::1]");
    for (const char* wrong : {"", ":80", "a:", "a:65536", "a:-1", "a:8x", "[a]:1", "[::1", "a b",
                              "mqtt://a", "user@a:1"}) {
        CAPTURE(wrong);
        CHECK_FALSE(parse_address(wrong));
    }
}

TEST_CASE("only hosts that cannot be rebound are trusted") {
    for (const char* host : {"localhost", "LOCALHOST:80", "127.0.0.1:1", "[::1]:1", "bms.lan:8"}) {
        CAPTURE(host);
        CHECK(is_trusted_host(host, {"bms.lan"}));
    }
    for (const char* host :
         {"", "other.test", "localhost.other.test", "127.0.0.1.other.test", "bms.lan.other.test"}) {
        CAPTURE(host);
        CHECK_FALSE(is_trusted_host(host, {"bms.lan"}));
    }
}

}  // namespace bms::monitor
