#pragma once

#include <unistd.h>

#include <cerrno>
#include <utility>

namespace bms {

// Owns a descriptor and closes it. A negative number, as a failed open() returns, is "none".
class FileDescriptor {
public:
    FileDescriptor() = default;
    explicit FileDescriptor(int number) : number_(number) {}
    FileDescriptor(FileDescriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
    FileDescriptor& operator=(FileDescriptor&& other) noexcept {
        std::swap(number_, other.number_);
        other.close();
        return *this;
    }
    ~FileDescriptor() { close(); }

    int get() const { return number_; }
    explicit operator bool() const { return number_ >= 0; }

    // The caller then owns it.
    int release() { return std::exchange(number_, -1); }

    // Keeps errno, which may say why the descriptor is being given up.
    void close() {
        if (number_ >= 0) {
            const int earlier_error = errno;
            ::close(release());
            errno = earlier_error;
        }
    }

private:
    int number_ = -1;
};

}  // namespace bms
