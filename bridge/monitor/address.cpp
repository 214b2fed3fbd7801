#include "bridge/monitor/address.hpp"

#include <arpa/inet.h>

#include <algorithm>
#include <charconv>

#include "dialects/model/text.hpp"

namespace bms::monitor {
namespace {

bool is_numeric_host(int family, const std::string& host) {
    in6_addr ignored{};
    return ::inet_pton(family, host.c_str(), &ignored) == 1;
}

bool is_host_name(std::string_view host) {
    return !host.empty() && host.size() <= 253 &&
           host.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789.-_") == host.npos;
}

}  // namespace

std::optional<Address> parse_address(std::string_view text) {
    Address address{lower_case(text)};
    if (is_numeric_host(AF_INET6, address.host)) {
        return address;
    }
    const std::size_t colon = text.rfind(':');
    if (colon != text.npos && !text.ends_with(']')) {
        std::uint16_t port = 0;
        const char* end = text.data() + text.size();
        const auto result = std::from_chars(text.data() + colon + 1, end, port);
        if (result.ec != std::errc() || result.ptr != end) {
            return std::nullopt;
        }
        address.port = port;
        address.host.resize(colon);
    }
    if (address.host.starts_with('[') && address.host.ends_with(']')) {
        address.host = address.host.substr(1, address.host.size() - 2);
        return is_numeric_host(AF_INET6, address.host) ? std::optional(address) : std::nullopt;
    }
    return is_host_name(address.host) ? std::optional(address) : std::nullopt;
}

std::string to_string(const Address& address) {
    const bool ipv6 = address.host.find(':') != std::string::npos;
    const std::string host = ipv6 ? "[" + address.host + "]" : address.host;
    return address.port ? host + ":" + std::to_string(*address.port) : host;
}

bool is_trusted_host(std::string_view header, const std::vector<std::string>& allowed_names) {
    const auto address = parse_address(header);
    if (!address) {
        return false;
    }
    const std::string& host = address->host;
    return host == "localhost" || is_numeric_host(AF_INET, host) ||
           is_numeric_host(AF_INET6, host) ||
           std::find(allowed_names.begin(), allowed_names.end(), host) != allowed_names.end();
}

}  // namespace bms::monitor
