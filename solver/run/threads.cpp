#include "solver/run/threads.hpp"

#include <sched.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <exception>
#include <fstream>
#include <mutex>
#include <thread>
#include <vector>

namespace voltcone {

int available_cpus() {
    int cpus = static_cast<int>(std::thread::hardware_concurrency());
#ifdef __linux__
    if (cpu_set_t allowed; sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
        cpus = CPU_COUNT(&allowed);
    }
    // A container's share of CPU time. Without one, the file starts with "max".
    if (double quota = 0, period = 0; std::ifstream("/sys/fs/cgroup/cpu.max") >> quota >> period && period > 0) {
        cpus = static_cast<int>(std::min<double>(cpus, std::ceil(quota / period)));
    }
#endif
    return std::max(cpus, 1);
}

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
