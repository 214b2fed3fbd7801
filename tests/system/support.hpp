#pragma once

#include <fcntl.h>

#include <cstdlib>
#include <filesystem>
#include <string>

#include "bridge/system/clock.hpp"
#include "bridge/system/event_loop.hpp"

namespace bms::test {

class ScratchFolder {
public:
    ScratchFolder() : path_(std::filesystem::temp_directory_path() / "bms-XXXXXX") {
        if (::mkdtemp(path_.data()) == nullptr) {
            std::abort();
        }
    }
    ~ScratchFolder() {
        std::error_code ignored;
        std::filesystem::remove_all(path_, ignored);
    }

    std::string operator/(const std::string& name) const { return path_ + "/" + name; }

private:
    std::string path_;
};

struct Channel {
    FileDescriptor reader;
    FileDescriptor writer;
};

inline Channel make_pipe() {
    std::array<int, 2> ends{-1, -1};
    if (::pipe(ends.data()) != 0) {
        std::abort();
    }
    return {FileDescriptor(ends[0]), FileDescriptor(ends[1])};
}

inline FileDescriptor make_terminal_master() {
    FileDescriptor master(::posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK));
    ::unlockpt(master.get());
    return master;
}

inline std::string read_available(const FileDescriptor& input) {
    ::fcntl(input.get(), F_SETFL, O_NONBLOCK);
    std::string text;
    std::array<char, 4096> bytes{};
    for (ssize_t count = 0; (count = ::read(input.get(), bytes.data(), bytes.size())) > 0;) {
        text.append(bytes.data(), static_cast<std::size_t>(count));
    }
    return text;
}

inline bool write_text(const FileDescriptor& output, std::string_view text) {
    return ::write(output.get(), text.data(), text.size()) == static_cast<ssize_t>(text.size());
}

// Turns the loop until `done`. False if that takes longer than even a loaded machine could need.
template <typename Condition>
bool run_until(EventLoop& loop, const Condition& done) {
    const Time give_up_at = monotonic_now() + 15s;
    while (!done()) {
        if (monotonic_now() > give_up_at) {
            return false;
        }
        loop.wait(monotonic_now() + 5ms);
    }
    return true;
}

}  // namespace bms::test
