/* Baseline: copies one serial port to another, and nothing else. */
#include <fcntl.h>
#include <unistd.h>

int main(int count, char** arguments) {
    if (count != 3) {
        return 2;
    }
    const int from = open(arguments[1], O_RDWR | O_NOCTTY);
    const int to = open(arguments[2], O_RDWR | O_NOCTTY);
    char bytes[4096];
    ssize_t length = 0;
    while ((length = read(from, bytes, sizeof bytes)) > 0 && write(to, bytes, (size_t)length) > 0) {
    }
    return 1;
}
