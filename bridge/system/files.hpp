#pragma once

#include <string>
#include <string_view>
#include <vector>

// These wait for the disk: once frames flow, call them in a BackgroundJob.
namespace bms {

// After a power cut `path` holds either its old text or all of the new. The folder must exist; the
// temporary file in it is ".NAME.tmp". Returns 0 or an errno.
int write_atomically(const std::string& path, std::string_view text);

// As `mkdir -p`. Returns 0 or an errno.
int make_directories(const std::string& path);

// The names in a folder, sorted, without "." and "..". Empty if it cannot be read.
std::vector<std::string> list_directory(const std::string& path);

// "/a" for "/a/b", and "." for "b".
std::string parent_directory(const std::string& path);

// $STATE_DIRECTORY, else /var/lib/bms-bridge for root, else bms-bridge in $XDG_STATE_HOME or in
// ~/.local/state. It is not created.
std::string default_state_directory();

}  // namespace bms
