#include "bridge/system/crash_hook.hpp"

#include <unistd.h>

#include <array>
#include <atomic>
#include <csignal>

namespace bms {
namespace {

constexpr std::array crash_signals{SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT};

std::atomic<const std::function<void()>*> hooked_words = nullptr;
pid_t hooked_process = 0;

// The handler needs a stack of its own when the crash is an overflow of the usual one.
std::array<char, 64 * 1024> handler_stack;

void on_crash(int number) {
    // A background job inherits the handler, but has none of the process's links.
    if (const auto* words = hooked_words.exchange(nullptr);
        words != nullptr && ::getpid() == hooked_process) {
        (*words)();
    }
    std::signal(number, SIG_DFL);
    std::raise(number);
}

}  // namespace

CrashHook::CrashHook(std::function<void()> last_words) : last_words_(std::move(last_words)) {
    hooked_process = ::getpid();
    hooked_words = &last_words_;
    stack_t stack{};
    stack.ss_sp = handler_stack.data();
    stack.ss_size = handler_stack.size();
    ::sigaltstack(&stack, nullptr);
    struct sigaction action {};
    action.sa_handler = on_crash;
    action.sa_flags = SA_ONSTACK;
    for (const int number : crash_signals) {
        ::sigaction(number, &action, nullptr);
    }
}

CrashHook::~CrashHook() {
    hooked_words = nullptr;
}

}  // namespace bms
