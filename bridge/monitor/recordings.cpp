#include "bridge/monitor/recordings.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <memory>
#include <tuple>

#include "dialects/model/format.hpp"

namespace bms::monitor {
namespace {

constexpr std::size_t most_recordings_listed = 200;

struct CloseFolder {
    void operator()(DIR* folder) const { ::closedir(folder); }
};

// These letters cannot leave the folder, and need no quoting in a URL or a header.
bool is_recording_name(std::string_view name) {
    constexpr std::string_view letters =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-.:";
    return name.starts_with("flight-") && name.ends_with(".log") &&
           name.find_first_not_of(letters) == name.npos;
}

}  // namespace

RecordingList list_recordings(const std::string& directory) {
    RecordingList list;
    const std::unique_ptr<DIR, CloseFolder> folder(::opendir(directory.c_str()));
    if (!folder) {
        if (errno != ENOENT) {
            const std::string cause = last_error();
            list.problem = formatted("cannot read {}: {}. Run bms-monitor as a user that may",
                                     directory, cause);
        }
        return list;
    }
    while (const dirent* entry = ::readdir(folder.get())) {
        struct stat status {};
        if (is_recording_name(entry->d_name) &&
            ::fstatat(::dirfd(folder.get()), entry->d_name, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
            S_ISREG(status.st_mode)) {
            list.recordings.push_back(
                {entry->d_name, static_cast<std::uint64_t>(status.st_size), status.st_mtime});
        }
    }
    std::sort(list.recordings.begin(), list.recordings.end(),
              [](const Recording& left, const Recording& right) {
                  return std::tie(left.unix_time, left.name) >
                         std::tie(right.unix_time, right.name);
              });
    list.recordings.resize(std::min(list.recordings.size(), most_recordings_listed));
    return list;
}

std::optional<OpenRecording> open_recording(const std::string& directory, const std::string& name) {
    if (directory.empty() || !is_recording_name(name)) {
        return std::nullopt;
    }
    // O_NONBLOCK keeps a named pipe from hanging the server; libmicrohttpd wants it off again.
    const std::string path = directory + "/" + name;
    FileDescriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK));
    struct stat status {};
    if (!file || ::fstat(file.get(), &status) != 0 || !S_ISREG(status.st_mode) ||
        ::fcntl(file.get(), F_SETFL, 0) != 0) {
        return std::nullopt;
    }
    return OpenRecording{std::move(file), static_cast<std::uint64_t>(status.st_size)};
}

}  // namespace bms::monitor
