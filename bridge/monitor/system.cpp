#include "bridge/monitor/system.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <system_error>

#include "dialects/model/text.hpp"

namespace bms::monitor {
namespace {

bool write_whole(int descriptor, std::string_view text) {
    while (!text.empty()) {
        const ssize_t written = ::write(descriptor, text.data(), text.size());
        if (written < 0) {
            return false;
        }
        text.remove_prefix(static_cast<std::size_t>(written));
    }
    return true;
}

}  // namespace

Descriptor::~Descriptor() {
    if (number_ >= 0) {
        const int earlier_error = errno;
        ::close(number_);
        errno = earlier_error;
    }
}

std::string last_error() {
    return std::generic_category().message(errno);
}

std::optional<std::string> read_small_file(const std::string& path) {
    // Without O_NONBLOCK, opening a named pipe would wait for a writer.
    const Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
    struct stat status {};
    if (!file || ::fstat(file.get(), &status) != 0) {
        return std::nullopt;
    }
    if (!S_ISREG(status.st_mode)) {
        errno = S_ISDIR(status.st_mode) ? EISDIR : EINVAL;
        return std::nullopt;
    }
    std::string text(4096, '\0');
    const ssize_t length = ::read(file.get(), text.data(), text.size());
    if (length < 0) {
        return std::nullopt;
    }
    text.resize(static_cast<std::size_t>(length));
    return text;
}

bool replace_file(const std::string& path, std::string_view text) {
    const std::string draft = path + ".new";
    const Descriptor file(
        ::open(draft.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOFOLLOW, 0644));
    if (!file || !write_whole(file.get(), text) || ::fsync(file.get()) != 0 ||
        std::rename(draft.c_str(), path.c_str()) != 0) {
        return false;
    }
    // The new name is only safe from a power cut once its folder is on the disk too.
    const std::string folder_name = path.substr(0, path.rfind('/') + 1) + ".";
    const Descriptor folder(::open(folder_name.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    return folder && (::fsync(folder.get()) == 0 || errno == EINVAL);
}

void log_line(std::string_view message) {
    write_whole(STDERR_FILENO, "bms-monitor: " + printable(message) + "\n");
}

}  // namespace bms::monitor
