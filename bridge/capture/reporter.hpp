#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <string_view>

namespace bms::capture {

// Puts the file's name and the line's number on every message, and keeps warnings few.
class Reporter {
public:
    static constexpr std::size_t most_warnings = 20;

    Reporter(std::string_view name, std::function<void(const std::string&)> warn);

    void warn(std::size_t line, std::string_view message);

    // Does not count against the limit: for what is said once a capture.
    void note(std::size_t line, std::string_view message) const;

    // Says how many warnings were held back.
    void finish();

    // Throws InputError. Line 0 stands for the whole input.
    [[noreturn]] void refuse(std::size_t line, std::string_view message);

private:
    std::string located(std::size_t line, std::string_view message) const;

    std::string name_;
    std::function<void(const std::string&)> warn_;
    std::size_t warnings_ = 0;
};

}  // namespace bms::capture
