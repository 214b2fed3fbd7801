/* Baseline: wakes for each frame and reads it, and nothing else. */
#include <fcntl.h>
#include <sys/epoll.h>
#include <unistd.h>

int main(int count, char** arguments) {
    if (count != 2) {
        return 2;
    }
    const int port = open(arguments[1], O_RDWR | O_NOCTTY);
    const int waiter = epoll_create1(0);
    struct epoll_event event = {EPOLLIN, {0}};
    epoll_ctl(waiter, EPOLL_CTL_ADD, port, &event);
    char bytes[4096];
    while (epoll_wait(waiter, &event, 1, -1) > 0 && read(port, bytes, sizeof bytes) > 0) {
    }
    return 1;
}
