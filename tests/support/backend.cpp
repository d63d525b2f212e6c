#include "tests/support/backend.hpp"

#include "kernels/device.hpp"

#include <cstdlib>
#include <stdexcept>

namespace voltcone::testing {
namespace {

const kernels::Backend& choose() {
    const char* value = std::getenv("VOLTCONE_TEST_BACKEND"); // NOLINT(concurrency-mt-unsafe): no test sets any
    const std::string name = value == nullptr ? "" : value;
    if (name != "cuda" && name != "emulated") {
        return kernels::cpu_backends().front();
    }
    const kernels::OpenDevice device = name == "cuda" ? kernels::open_cuda({}) : kernels::open_emulated({.warp = 4});
    if (device.backend == nullptr) {
        throw std::runtime_error(device.obstacle);
    }
    return *device.backend;
}

} // namespace

const kernels::Backend& tested_backend() {
    static const kernels::Backend& chosen = choose();
    return chosen;
}

} // namespace voltcone::testing
