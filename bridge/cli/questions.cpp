#include "bridge/cli/questions.hpp"

#include <unistd.h>

#include <cstdio>

#include "bridge/cli/console.hpp"
#include "dialects/model/error.hpp"
#include "dialects/model/format.hpp"
#include "dialects/model/text.hpp"

namespace bms {

bool Questions::read_answer(const std::string& prompt, std::string& answer) {
    if (take_defaults_) {
        return false;
    }
    print(prompt);
    flush_output();
    answer.clear();
    int letter = 0;
    while ((letter = std::getchar()) != EOF && letter != '\n' && answer.size() < 4096) {
        answer += static_cast<char>(letter);
    }
    take_defaults_ = letter == EOF && answer.empty();
    answer.erase(answer.find_last_not_of(" \t\r") + 1);
    answer.erase(0, answer.find_first_not_of(" \t"));
    if (letter == EOF || ::isatty(STDIN_FILENO) == 0) {
        print(printable(answer) + '\n');
    }
    return !take_defaults_;
}

void Questions::ask(const std::string& question, const std::string& flag, const std::string& given,
                    const std::string& preset, const Take& take) {
    if (!given.empty()) {
        take(given);
        return;
    }
    std::string answer;
    while (read_answer(
        preset.empty() ? question + " " : formatted("{} [{}] ", question, printable(preset)),
        answer)) {
        try {
            if (!answer.empty() || !preset.empty()) {
                take(answer.empty() ? preset : answer);
                return;
            }
        } catch (const UsageError& error) {
            complain(error.what());
        }
    }
    if (preset.empty()) {
        throw UsageError(formatted("no answer to \"{}\"; give {}", question, flag));
    }
    take(preset);
}

bool Questions::confirm(const std::string& question, bool preset, bool unasked) {
    std::string answer;
    while (read_answer(question + (preset ? " [Y/n] " : " [y/N] "), answer)) {
        answer = lower_case(answer);
        if (answer.empty() || answer == "y" || answer == "yes" || answer == "n" || answer == "no") {
            return answer.empty() ? preset : answer.front() == 'y';
        }
    }
    return unasked;
}

}  // namespace bms
