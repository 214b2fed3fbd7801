#include "bridge/system/files.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <memory>

#include "bridge/system/file_descriptor.hpp"

namespace bms {
namespace {

int write_and_sync(const FileDescriptor& file, std::string_view text) {
    while (!text.empty()) {
        const ssize_t written = ::write(file.get(), text.data(), text.size());
        if (written >= 0) {
            text.remove_prefix(static_cast<std::size_t>(written));
        } else if (errno != EINTR) {
            return errno;
        }
    }
    return ::fsync(file.get()) == 0 ? 0 : errno;
}

int sync_directory(const std::string& path) {
    const FileDescriptor folder(::open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    // Some file systems cannot sync a folder, and say so with EINVAL.
    return folder && (::fsync(folder.get()) == 0 || errno == EINVAL) ? 0 : errno;
}

std::string absolute_path_in(const char* variable) {
    const char* value = std::getenv(variable);
    return value != nullptr && value[0] == '/' ? value : "";
}

}  // namespace

int write_atomically(const std::string& path, std::string_view text) {
    const std::string folder = parent_directory(path);
    const std::string temporary = folder + "/." + path.substr(path.rfind('/') + 1) + ".tmp";
    ::unlink(temporary.c_str());
    const FileDescriptor file(
        ::open(temporary.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644));
    if (!file) {
        return errno;
    }
    int error = write_and_sync(file, text);
    if (error == 0 && std::rename(temporary.c_str(), path.c_str()) != 0) {
        error = errno;
    }
    if (error != 0) {
        ::unlink(temporary.c_str());
        return error;
    }
    return sync_directory(folder);
}

int make_directories(const std::string& path) {
    std::size_t end = 0;
    while (end != std::string::npos) {
        end = path.find('/', end + 1);
        const std::string folder = path.substr(0, end);
        struct stat about {};
        if (::mkdir(folder.c_str(), 0755) != 0) {
            const int error = errno;
            if (::stat(folder.c_str(), &about) != 0) {
                return error;
            }
            if (!S_ISDIR(about.st_mode)) {
                return ENOTDIR;
            }
        }
    }
    return 0;
}

std::vector<std::string> list_directory(const std::string& path) {
    const auto close = [](DIR* open) { ::closedir(open); };
    const std::unique_ptr<DIR, decltype(close)> folder(::opendir(path.c_str()), close);
    std::vector<std::string> names;
    while (const dirent* entry = folder ? ::readdir(folder.get()) : nullptr) {
        const std::string_view name = entry->d_name;
        if (name != "." && name != "..") {
            names.emplace_back(name);
        }
    }
    std::ranges::sort(names);
    return names;
}

std::string parent_directory(const std::string& path) {
    const std::size_t slash = path.rfind('/');
    return slash == std::string::npos ? "." : path.substr(0, std::max<std::size_t>(slash, 1));
}

std::string default_state_directory() {
    // systemd joins several with colons.
    if (const std::string given = absolute_path_in("STATE_DIRECTORY"); !given.empty()) {
        return given.substr(0, given.find(':'));
    }
    if (::geteuid() != 0) {
        if (const std::string state = absolute_path_in("XDG_STATE_HOME"); !state.empty()) {
            return state + "/bms-bridge";
        }
        if (const std::string home = absolute_path_in("HOME"); !home.empty()) {
            return home + "/.local/state/bms-bridge";
        }
    }
    return "/var/lib/bms-bridge";
}

}  // namespace bms
