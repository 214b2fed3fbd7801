#pragma once

#include <functional>

namespace bms {

// While it exists, a crash (SIGSEGV, SIGBUS, SIGILL, SIGFPE or SIGABRT, which is also what a
// service manager's watchdog sends) first runs `last_words`, and then ends the process as it would
// have. `last_words` runs in a signal handler, so it must neither allocate nor take a lock.
class CrashHook {
public:
    explicit CrashHook(std::function<void()> last_words);
    CrashHook(const CrashHook&) = delete;
    CrashHook& operator=(const CrashHook&) = delete;
    ~CrashHook();

private:
    std::function<void()> last_words_;
};

}  // namespace bms
