#pragma once

#include <sys/socket.h>
#include <sys/un.h>

#include <optional>
#include <string_view>

namespace bms {

class UnixAddress {
public:
    static constexpr std::size_t longest_name = sizeof(sockaddr_un::sun_path) - 1;

    // Nothing if the name is empty or too long.
    static std::optional<UnixAddress> of_file(std::string_view path);
    static std::optional<UnixAddress> abstract(std::string_view name);

    const sockaddr* get() const { return reinterpret_cast<const sockaddr*>(&address_); }
    socklen_t size() const { return size_; }

private:
    static std::optional<UnixAddress> make(std::string_view name, std::size_t offset);

    sockaddr_un address_{};
    socklen_t size_ = 0;
};

}  // namespace bms
