#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace bms::monitor {

struct Address {
    // A name or a number, in lower case and without the brackets of IPv6.
    std::string host;
    std::optional<std::uint16_t> port;
};

// Reads HOST, HOST:PORT, [IPV6], [IPV6]:PORT or a bare IPv6 address.
std::optional<Address> parse_address(std::string_view text);
std::string to_string(const Address& address);

// A hostile site can point its own name at this machine and then read the page from the
// visitor's browser (DNS rebinding). Such a request carries that name as its Host header; it
// cannot carry a number or "localhost".
bool is_trusted_host(std::string_view header, const std::vector<std::string>& allowed_names);

}  // namespace bms::monitor
