#pragma once

#include <cstdint>
#include <string>

namespace bms {

// How long a controller stays bus-off before the kernel restarts it.
inline constexpr std::uint32_t bus_off_restart_ms = 100;

// A network interface as the kernel describes it.
struct CanInterface {
    int index = 0;
    bool is_can = false;
    bool has_controller = false;  // a vcan has none, and so no settings
    bool up = false;
    bool bus_off = false;
    bool muted = false;         // in listen-only or loopback mode
    std::uint32_t bitrate = 0;  // 0 when not set or not known
    std::uint32_t restart_ms = 0;
};

// Returns 0 or an errno, ENODEV if there is no such interface. Does not allocate.
int query_interface(const std::string& name, CanInterface& interface);

bool may_configure_interfaces();

// What to change while an interface is down. By default, nothing.
struct InterfaceChanges {
    std::uint32_t bitrate = 0;
    bool restart_after_bus_off = false;
    bool unmute = false;
};

// Takes the interface down, which empties its queue and its controller, and brings it up again.
// Returns 0 or an errno. It waits for the hardware, so run it in a BackgroundJob.
int restart_interface(const std::string& name, const InterfaceChanges& changes);

// Appends the shell command that does the same.
void append_restart_command(std::string& out, const std::string& name, bool is_up,
                            const InterfaceChanges& changes);

}  // namespace bms
