#include "bridge/system/unix_address.hpp"

#include <cstddef>

namespace bms {

std::optional<UnixAddress> UnixAddress::of_file(std::string_view path) {
    return make(path, 0);
}

std::optional<UnixAddress> UnixAddress::abstract(std::string_view name) {
    return make(name, 1);
}

// A path has a zero byte after it, and an abstract name has one before it.
std::optional<UnixAddress> UnixAddress::make(std::string_view name, std::size_t offset) {
    if (name.empty() || name.size() > longest_name) {
        return std::nullopt;
    }
    UnixAddress made;
    made.address_.sun_family = AF_UNIX;
    name.copy(made.address_.sun_path + offset, name.size());
    made.size_ = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + name.size() + 1);
    return made;
}

}  // namespace bms
