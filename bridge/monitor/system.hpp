#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <utility>

namespace bms::monitor {

// Owns a file descriptor.
class Descriptor {
public:
    explicit Descriptor(int number = -1) : number_(number) {}
    Descriptor(Descriptor&& other) noexcept : number_(other.release()) {}
    Descriptor& operator=(Descriptor&& other) noexcept {
        std::swap(number_, other.number_);
        return *this;
    }
    ~Descriptor();

    explicit operator bool() const { return number_ >= 0; }
    int get() const { return number_; }
    int release() { return std::exchange(number_, -1); }

private:
    int number_;
};

// The words for the current errno.
std::string last_error();

// The first 4 KiB of a regular file, or nothing with errno set.
std::optional<std::string> read_small_file(const std::string& path);

// After a power cut the file has either its old or its new text. False with errno set on failure.
bool replace_file(const std::string& path, std::string_view text);

// One line on standard error.
void log_line(std::string_view message);

}  // namespace bms::monitor
