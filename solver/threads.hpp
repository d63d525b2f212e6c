#pragma once

#include <cstdint>
#include <functional>

namespace voltcone {

/// Calls task(0), task(1), ... on up to `threads` threads, the caller's among them, starting them in that order.
/// After an exception no more are started, and the first is thrown again.
void run_tasks(std::int64_t count, int threads, const std::function<void(std::int64_t)>& task);

} // namespace voltcone
