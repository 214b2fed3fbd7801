#pragma once

#include <functional>
#include <string>

namespace bms {

// Asks on the terminal, unless a flag has answered already.
class Questions {
public:
    // `take` throws a UsageError for an answer that will not do, and is then asked again.
    using Take = std::function<void(const std::string&)>;

    explicit Questions(bool take_defaults) : take_defaults_(take_defaults) {}

    // Throws a UsageError that names `flag` if no answer can be had.
    void ask(const std::string& question, const std::string& flag, const std::string& given,
             const std::string& preset, const Take& take);

    // `unasked` is the answer when there is nobody to ask.
    bool confirm(const std::string& question, bool preset, bool unasked);

private:
    bool read_answer(const std::string& prompt, std::string& answer);

    bool take_defaults_;
};

}  // namespace bms
