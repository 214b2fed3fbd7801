#include "bridge/link/can_interface.hpp"
#include "bridge/link/endpoint.hpp"
#include "bridge/link/slcan_codec.hpp"
#include "dialects/model/error.hpp"
#include "tests/support/catch.hpp"

namespace bms::test {
namespace {

// The frames in cansend's form, then the number of garbled lines.
std::string read_slcan(std::string_view stream) {
    SlcanReader reader;
    std::string found;
    while (const auto frame = reader.next(stream)) {
        found += to_string(*frame) + " ";
    }
    return found + std::to_string(reader.take_garbled_count());
}

}  // namespace

TEST_CASE("frames are written as slcan lines") {
    std::string text;
    for (const char* frame : {"351#4502AC03AC03C001", "00004200#00", "305#"}) {
        append_slcan(text, *parse_frame(frame));
    }
    CHECK(text == "t35184502AC03AC03C001\rT00004200100\rt3050\r");
    CHECK(slcan_open_commands(500'000) == "C\rS6\rO\r");
    CHECK(slcan_open_commands(250'000) == "C\rS5\rO\r");
    CHECK_FALSE(slcan_open_commands(333'333));
}

TEST_CASE("slcan lines are read in either case, with or without a timestamp") {
    CHECK(read_slcan("t35525700\rT000003552ac03\r\nt3050\r") == "355#5700 00000355#AC03 305# 0");
    CHECK(read_slcan("t35525700EA5F\rT1FFFFFFF80102030405060708EA5F\r") ==
          "355#5700 1FFFFFFF#0102030405060708 0");
}

TEST_CASE("commands, replies and remote frames are neither frames nor errors") {
    CHECK(read_slcan("C\rS6\rO\r\r\az\rZ\rV1013\rr3510\rR000003510\r\at35525700\r") ==
          "355#5700 0");
}

TEST_CASE("a damaged slcan line gives no frame and spares the next") {
    const std::string damaged =
        GENERATE("t\r", "t355\r", "t355257\r", "t3552570\r", "t355257000\r", "t355257G0\r",
                 "t80025700\r", "T2000000025700\r", "t3559000000000000000000\r", "t35525700",
                 "t35184502AC03AC03C00S6\r", "T1FFFFFFF80102030405060708EA5F00\r", "\xFF\x80");
    CAPTURE(damaged);
    CHECK(read_slcan(damaged + "t35C2C000\r") == "35C#C000 1");
}

TEST_CASE("noise without any line end shows as errors") {
    CHECK(read_slcan(std::string(100, '\xF8')) != "0");
}

TEST_CASE("endpoints are read and written back") {
    CHECK(parse_endpoint("can0") == Endpoint{Endpoint::Kind::socketcan, "can0"});
    CHECK(parse_endpoint("slcan:/dev/ttyUSB0@921600") ==
          Endpoint{Endpoint::Kind::slcan, "/dev/ttyUSB0", 921600});
    for (const char* text : {"can-bms", "slcan:/dev/ttyACM0", "slcan:/a@b/tty", "slcan:x@9600"}) {
        CHECK(to_string(parse_endpoint(text)) == text);
    }
}

TEST_CASE("an impossible endpoint is refused") {
    for (const char* text : {"", "can 0", "can0;ls", "a-name-of-16-chs", "slcan:", "slcan:@9600",
                             "slcan:/dev/tty@12", "slcan:/dev/tty@9600x", "slcan:/dev/a\nb"}) {
        CAPTURE(text);
        CHECK_THROWS_AS(parse_endpoint(text), UsageError);
    }
    CHECK_THROWS_WITH(parse_endpoint("/dev/ttyACM0"), has_text("write slcan:/dev/ttyACM0"));
}

TEST_CASE("an endpoint is told from a file name") {
    for (const char* text : {"can0", "vcan12", "slcan:/dev/ttyACM0"}) {
        CHECK(names_endpoint(text));
    }
    for (const char* text : {"can0.log", "candump", "./can0", "-", "lo"}) {
        CHECK_FALSE(names_endpoint(text));
    }
}

TEST_CASE("the suggested command makes the changes that are needed") {
    std::string down;
    append_restart_command(down, "can0", false, {500'000, true});
    CHECK(down == "sudo ip link set can0 up type can bitrate 500000 restart-ms 100");
    std::string up;
    append_restart_command(up, "can1", true, {});
    CHECK(up == "sudo ip link set can1 down && sudo ip link set can1 up");
}

}  // namespace bms::test
