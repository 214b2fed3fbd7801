/* A library for the benchmark: times an exchange without Python's overhead, which would be added
 * to both sides of the ratio and flatter it. */
#define _GNU_SOURCE
#include <poll.h>
#include <stdint.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static int64_t nanoseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

/* Nanoseconds from writing `question` until `answer` has been read, or -1 after 50 ms of quiet. */
int64_t time_exchange(int to, const char* question, int from, const char* answer) {
    char seen[4096];
    size_t length = 0;
    struct pollfd readable = {from, POLLIN, 0};
    const size_t question_length = strlen(question);
    const int64_t start = nanoseconds();
    if (write(to, question, question_length) < 0) {
        return -1;
    }
    while (length < sizeof seen && poll(&readable, 1, 50) > 0) {
        const ssize_t count = read(from, seen + length, sizeof seen - length);
        const int64_t end = nanoseconds();
        if (count <= 0) {
            break;
        }
        length += (size_t)count;
        if (memmem(seen, length, answer, strlen(answer)) != NULL) {
            return end - start;
        }
    }
    return -1;
}
