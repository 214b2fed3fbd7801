#include "bridge/system/line_writer.hpp"

#include <sys/socket.h>
#include <termios.h>

#include "dialects/model/format.hpp"
#include "tests/support/catch.hpp"
#include "tests/system/support.hpp"

namespace bms::test {
namespace {

Channel make_output(std::string_view kind) {
    if (kind == "pipe") {
        return make_pipe();
    }
    if (kind == "socket") {
        std::array<int, 2> ends{-1, -1};
        ::socketpair(AF_UNIX, SOCK_STREAM, 0, ends.data());
        return {FileDescriptor(ends[0]), FileDescriptor(ends[1])};
    }
    FileDescriptor master = make_terminal_master();
    FileDescriptor terminal(::open(::ptsname(master.get()), O_RDWR | O_NOCTTY));
    termios mode{};
    ::cfmakeraw(&mode);
    ::tcsetattr(terminal.get(), TCSANOW, &mode);
    if (kind == "terminal") {
        return {std::move(master), std::move(terminal)};
    }
    ::fcntl(master.get(), F_SETFL, 0);
    return {std::move(terminal), std::move(master)};
}

}  // namespace

TEST_CASE("a reader that stalls loses whole lines, and is told how many") {
    const std::string kind = GENERATE("pipe", "socket", "terminal", "terminal master");
    CAPTURE(kind);
    EventLoop loop;
    const Channel output = make_output(kind);
    LineWriter writer(loop, output.writer.get());
    constexpr std::uint64_t lines = 20000;
    for (std::uint64_t number = 0; number < lines; ++number) {
        writer.write_line(formatted("this is line {}", number));
    }
    CHECK((::fcntl(output.writer.get(), F_GETFL) & O_NONBLOCK) == 0);
    REQUIRE(writer.lines_dropped() > 0);

    std::string expected;
    for (std::uint64_t number = 0; number < lines - writer.lines_dropped(); ++number) {
        append(expected, "this is line {}\n", number);
    }
    append(expected, "bms-bridge: {} lines were dropped because this output took no more\n",
           writer.lines_dropped());
    std::string received;
    const auto has_ended_with = [&](std::string_view ending) {
        return run_until(
            loop, [&] { return (received += read_available(output.reader)).ends_with(ending); });
    };
    REQUIRE(has_ended_with("no more\n"));
    CHECK((received == expected));
    writer.write_line("again");
    CHECK(has_ended_with("no more\nagain\n"));
}

TEST_CASE("a closed reader ends nothing, and its lines are counted") {
    EventLoop loop;
    Channel output = make_output(GENERATE("pipe", "socket", "terminal"));
    LineWriter writer(loop, output.writer.get());
    output.reader.close();
    for (int line = 0; line < 3; ++line) {
        writer.write_line("lost");
    }
    CHECK(writer.broken());
    CHECK(writer.lines_dropped() == 3);
}

TEST_CASE("lines held by a stopped terminal are written at exit if it has resumed") {
    const bool resumes = GENERATE(true, false);
    EventLoop loop;
    const Channel output = make_output("terminal");
    ::tcflow(output.writer.get(), TCOOFF);
    {
        LineWriter writer(loop, output.writer.get());
        writer.write_line("last words");
        if (resumes) {
            ::tcflow(output.writer.get(), TCOON);
        }
    }
    CHECK(read_available(output.reader) == (resumes ? "last words\n" : ""));
}

TEST_CASE("a log file is appended to where the parent left off") {
    EventLoop loop;
    const ScratchFolder folder;
    const FileDescriptor file(::open((folder / "log").c_str(), O_RDWR | O_CREAT, 0600));
    REQUIRE(write_text(file, "before\n"));
    LineWriter(loop, file.get()).write_line("after");
    ::lseek(file.get(), 0, SEEK_SET);
    CHECK(read_available(file) == "before\nafter\n");
}

}  // namespace bms::test
