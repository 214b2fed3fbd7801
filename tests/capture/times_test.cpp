#include "bridge/capture/log_writer.hpp"
#include "dialects/model/format.hpp"
#include "tests/capture/reading.hpp"
#include "tests/support/catch.hpp"

namespace bms::test {
namespace {

// As `candump -t z` and `-t d` print them.
Reading read_screen_stamps(const Microseconds& stamps) {
    std::string text;
    for (const std::int64_t stamp : stamps) {
        append(text, " ({:03}.{:06})  can0  305   [1]  00\n", stamp / 1000000, stamp % 1000000);
    }
    return read_text(text);
}

Reading read_stamped(const Strings& stamps, const std::string& rest = " can0 305#00\n") {
    return read_text(join(stamps, rest) + rest);
}

Microseconds gaps_between(const Microseconds& times) {
    Microseconds gaps{0};
    for (std::size_t index = 1; index < times.size(); ++index) {
        gaps.push_back(times[index] - times[index - 1]);
    }
    return gaps;
}

}  // namespace

TEST_CASE("Times since the start and times since the previous frame read alike") {
    const std::int64_t frames_a_cycle = GENERATE(1, 2, 6, 17, 150);
    const std::int64_t jitter = GENERATE(0, 40);
    const std::int64_t cycles = GENERATE(4, 30);
    CAPTURE(frames_a_cycle, jitter, cycles);
    Microseconds times;
    for (std::int64_t frame = 0; frame < frames_a_cycle * cycles; ++frame) {
        times.push_back(frame / frames_a_cycle * 1000000 + frame % frames_a_cycle * 1000 +
                        frame * frame * 7 % 11 * jitter);
    }
    CHECK(read_screen_stamps(times).times == times);
    CHECK(read_screen_stamps(gaps_between(times)).times == times);
}

TEST_CASE("A long pause among deltas counts") {
    CHECK(read_screen_stamps({0, 250, 240, 1200000000, 250}).times ==
          Microseconds{0, 250, 490, 1200000490, 1200000740});
}

TEST_CASE("Repeated or slightly disordered times are not taken for deltas") {
    const Microseconds coarse{0, 0, 0, 1000000, 1000000, 1000000, 2000000, 2000000};
    CHECK(read_screen_stamps(coarse).times == coarse);
    CHECK(read_screen_stamps({0, 100, 300, 290, 400, 500}).times ==
          Microseconds{0, 100, 300, 300, 400, 500});
}

TEST_CASE("Frames read ahead keep their interfaces and line numbers") {
    const Reading reading = read_text(
        "(000.000000) battery 351 [0]\nprose\n(000.000300) inverter 305 [0]\ncan2 307 [0]\n");
    CHECK(reading.interfaces == Strings{"battery", "inverter", "can2"});
    CHECK(reading.lines == std::vector<std::size_t>{1, 3, 4});
    CHECK(reading.times == Microseconds{0, 300, untimed});
}

TEST_CASE("A time of day runs on past midnight") {
    const Reading reading = read_stamped(
        {"23:59:59.999", "00:00:00.001", "23:59:59.998", "00:00:02"}, " -> ID: 305 Data: 00\n");
    CHECK(reading.times == Microseconds{86399999000, 86400001000, 86400001000, 86402000000});
    CHECK(read_stamped({"12:59:59 PM", "1:00:00 PM"}, " ID: 305 Data: 00\n").times ==
          Microseconds{46799000000, 46800000000});
}

TEST_CASE("Dates run on past the end of a leap February") {
    CHECK(read_stamped({"(2024-02-29 23:59:59.500000)", "(2024-03-01 00:00:00.500000)"}).times ==
          Microseconds{1709251199500000, 1709251200500000});
}

TEST_CASE("canshow's three digits of seconds wrap") {
    CHECK(read_stamped({"999.900", "000.100"}, " < 0.0.0.00.03.05| 0x00\n").times ==
          Microseconds{999900000, 1000100000});
}

TEST_CASE("A small step back is held at the time before, and a notable one is said once") {
    const Reading slight = read_stamped({"(5.000000)", "(4.999000)"});
    CHECK(slight.times == Microseconds{5000000, 5000000});
    CHECK(slight.warnings.empty());

    const Reading notable = read_stamped({"(5.000000)", "(4.500000)", "(4.600000)", "(6.000000)"});
    CHECK(notable.times == Microseconds{5000000, 5000000, 5000000, 6000000});
    CHECK(notable.warnings.size() == 1);
    CHECK_THAT(notable.all_warnings(), has_text("line 2") && has_text("back by 0.500 s"));
}

TEST_CASE("A jump in time is refused") {
    CHECK(read_stamped({"(1.000000)", "(3601.000000)"}).error.empty());
    CHECK_THAT(read_stamped({"(1.000000)", "(3601.000001)"}).error,
               has_text("sample: line 2") && has_text("1 hour") && has_text("split the capture"));
    CHECK_THAT(read_stamped({"(1.000000)", "(31536001.000000)"}).error, has_text("365 days"));
    CHECK_THAT(read_stamped({"(9.000000)", "(7.000000)"}).error, has_text("back by 2.000 s"));
    CHECK_THAT(read_stamped({"14:00:00", "13:00:00"}, " ID: 305 Data: 00\n").error,
               has_text("back by 3600.000 s"));
    CHECK_THAT(read_screen_stamps({0, 250, 240, 4000000000}).error, has_text("1 hour"));
}

TEST_CASE("Another program's clock is joined to the first, with a warning") {
    const Reading reading = read_text(
        "(1700000000.000000) can0 305#00\n"
        "1.5 1 305 Rx d 1 00\n"
        "2.5 1 305 Rx d 1 00\n");
    CHECK(reading.times == Microseconds{1700000000000000, 1700000000001000, 1700000001001000});
    CHECK_THAT(reading.all_warnings(), has_text("line 2") && has_text("another clock"));
}

TEST_CASE("The log writer prints candump's log form in place") {
    std::string log;
    log.reserve(256);
    const char* const storage = log.data();
    append_log_line(log, 1s, "can1", *parse_frame("351#4502AC03AC03C001"));
    append_log_line(log, 42us, "can0", *parse_frame("00004200#"));
    append_log_line(log, 1700000000123456us, "slcan:/dev/ttyACM0", *parse_frame("35C#C000"));
    append_log_line(log, -1500ms, "can0", *parse_frame("305#00"));
    CHECK(log ==
          "(1.000000) can1 351#4502AC03AC03C001\n"
          "(0.000042) can0 00004200#\n"
          "(1700000000.123456) slcan:/dev/ttyACM0 35C#C000\n"
          "(-1.500000) can0 305#00\n");
    CHECK(static_cast<const void*>(log.data()) == storage);
}

}  // namespace bms::test
