#include "apps/stop_signals.hpp"

#include <fmt/core.h>
#include <semaphore.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <cstdio>
#include <mutex>
#include <thread>

namespace voltcone::cli {
namespace {

constexpr int status_before_signals = 128;

// None of these has a destructor, as the thread that uses them outlives main.
sem_t has_signal;
std::atomic<int> received = 0;
std::mutex tidy_mutex;
const std::function<std::string()>* tidy_up = nullptr;

void on_signal(int number) {
    if (received.exchange(number) != 0 && number == SIGINT) { // Ctrl-C again, as where a disk hangs.
        ::_exit(status_before_signals + number);
    }
    ::sem_post(&has_signal);
}

void stop_on_signal(const std::string& usual_advice) {
    while (::sem_wait(&has_signal) != 0) {
    }
    const int number = received;
    const std::lock_guard lock(tidy_mutex);
    const std::string advice = tidy_up != nullptr ? (*tidy_up)() : usual_advice;
    if (!advice.empty()) {
        const std::string line = fmt::format("{}stopped by {}: {}\n", ::isatty(STDERR_FILENO) != 0 ? "\r\033[K" : "",
                                             number == SIGINT ? "Ctrl-C" : "SIGTERM", advice);
        std::fputs(line.c_str(), stderr);
    }
    ::_exit(status_before_signals + number);
}

} // namespace

void handle_stop_signals(const std::string& advice) {
    ::sem_init(&has_signal, 0, 0);
    std::thread(stop_on_signal, advice).detach();
    struct sigaction action {};
    action.sa_handler = on_signal;
    action.sa_flags = SA_RESTART;
    ::sigaction(SIGINT, &action, nullptr);
    ::sigaction(SIGTERM, &action, nullptr);
}

OnStop::OnStop(std::function<std::string()> tidy) : tidy_(std::move(tidy)) {
    const std::lock_guard lock(tidy_mutex);
    tidy_up = &tidy_;
}

OnStop::~OnStop() {
    const std::lock_guard lock(tidy_mutex);
    tidy_up = nullptr;
}

} // namespace voltcone::cli
