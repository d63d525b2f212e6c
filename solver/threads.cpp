#include "solver/threads.hpp"

#include <algorithm>
#include <atomic>
#include <exception>
#include <mutex>
#include <thread>
#include <vector>

namespace voltcone {

void run_tasks(std::int64_t count, int threads, const std::function<void(std::int64_t)>& task) {
    std::atomic<std::int64_t> next = 0;
    std::mutex failure_mutex;
    std::exception_ptr failure;
    const auto work = [&] {
        try {
            for (std::int64_t index = next++; index < count; index = next++) {
                task(index);
            }
        } catch (...) {
            next = count;
            const std::lock_guard lock(failure_mutex);
            failure = failure ? failure : std::current_exception();
        }
    };
    {
        std::vector<std::jthread> helpers;
        for (int thread = 1; thread < std::min<std::int64_t>(threads, count); ++thread) {
            helpers.emplace_back(work);
        }
        work();
    }
    if (failure) {
        std::rethrow_exception(failure);
    }
}

} // namespace voltcone
