#include "bridge/cli/console.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstring>

#include "dialects/model/error.hpp"
#include "dialects/model/format.hpp"
#include "dialects/model/text.hpp"

namespace bms {
namespace {

[[noreturn]] void fail_to_write() {
    throw InputError(formatted("cannot write the output: {}", std::strerror(errno)));
}

}  // namespace

void print(std::string_view text) {
    if (::fwrite_unlocked(text.data(), 1, text.size(), stdout) != text.size()) {
        fail_to_write();
    }
}

void flush_output() {
    if (std::fflush(stdout) != 0) {
        fail_to_write();
    }
}

void complain(std::string_view message) {
    std::fflush(stdout);
    std::fputs(formatted("bms-bridge: {}\n", printable(message)).c_str(), stderr);
}

bool is_stream(const std::string& path) {
    struct stat file {};
    const int result =
        path.empty() || path == "-" ? ::fstat(STDIN_FILENO, &file) : ::stat(path.c_str(), &file);
    return result != 0 || !S_ISREG(file.st_mode);
}

}  // namespace bms
