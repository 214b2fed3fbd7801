#include "bridge/link/serial_port.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <termios.h>

#include <array>
#include <cerrno>

namespace bms {
namespace {

speed_t speed_of(std::uint32_t baud) {
    static constexpr std::array<std::pair<std::uint32_t, speed_t>, 13> speeds{{
        {9600, B9600},
        {19200, B19200},
        {38400, B38400},
        {57600, B57600},
        {115200, B115200},
        {230400, B230400},
        {460800, B460800},
        {500000, B500000},
        {921600, B921600},
        {1000000, B1000000},
        {1500000, B1500000},
        {2000000, B2000000},
        {3000000, B3000000},
    }};
    for (const auto& [number, speed] : speeds) {
        if (number == baud) {
            return speed;
        }
    }
    return B0;
}

}  // namespace

bool is_serial_baud(std::uint32_t baud) {
    return speed_of(baud) != B0;
}

int open_serial_port(const std::string& path, std::uint32_t baud, FileDescriptor& port) {
    FileDescriptor opened(::open(path.c_str(), O_RDWR | O_NONBLOCK | O_NOCTTY | O_CLOEXEC));
    termios mode{};
    if (!opened || ::tcgetattr(opened.get(), &mode) != 0) {
        return errno;
    }
    // Before anything is changed: the port may be carrying another bridge's frames.
    if (::flock(opened.get(), LOCK_EX | LOCK_NB) != 0) {
        return errno == EWOULDBLOCK ? EBUSY : errno;
    }
    ::cfmakeraw(&mode);
    mode.c_cflag = (mode.c_cflag | CLOCAL | CREAD) & ~tcflag_t{CRTSCTS | CSTOPB};
    mode.c_iflag &= ~tcflag_t{IXOFF | IXANY};
    ::cfsetspeed(&mode, speed_of(baud));
    if (::tcsetattr(opened.get(), TCSANOW, &mode) != 0 || ::tcflush(opened.get(), TCIOFLUSH) != 0) {
        return errno;
    }
    port = std::move(opened);
    return 0;
}

bool has_unsent_output(const FileDescriptor& port) {
    int bytes = 0;
    return ::ioctl(port.get(), TIOCOUTQ, &bytes) == 0 && bytes > 0;
}

void discard_unsent_output(const FileDescriptor& port) {
    ::tcflush(port.get(), TCOFLUSH);
}

}  // namespace bms
