#pragma once

#include <stdexcept>

namespace bms {

// The input cannot be used: exit status 1.
class InputError : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

// Wrong usage or configuration: exit status 2.
class UsageError : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

}  // namespace bms
