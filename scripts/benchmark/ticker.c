/* Baseline: writes one frame a second from a timerfd, and nothing else. */
#include <fcntl.h>
#include <stdint.h>
#include <sys/timerfd.h>
#include <unistd.h>

int main(int count, char** arguments) {
    if (count != 2) {
        return 2;
    }
    static const char frame[] = "t35184502AC03AC03C001\r";
    const struct itimerspec every_second = {{1, 0}, {1, 0}};
    const int port = open(arguments[1], O_RDWR | O_NOCTTY);
    const int timer = timerfd_create(CLOCK_MONOTONIC, 0);
    timerfd_settime(timer, 0, &every_second, NULL);
    uint64_t ticks = 0;
    while (read(timer, &ticks, sizeof ticks) > 0 && write(port, frame, sizeof frame - 1) > 0) {
    }
    return 1;
}
