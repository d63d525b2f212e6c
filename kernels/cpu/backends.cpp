#include "kernels/backend.hpp"

namespace voltcone::kernels {

// Defined by the files in launch/.
namespace baseline {
extern const FlowKernels* const flow_kernels;
extern const ConicKernels* const conic_kernels;
} // namespace baseline
namespace avx2 {
extern const FlowKernels* const flow_kernels;
extern const ConicKernels* const conic_kernels;
} // namespace avx2
namespace avx512 {
extern const FlowKernels* const flow_kernels;
extern const ConicKernels* const conic_kernels;
} // namespace avx512

namespace {

std::vector<Backend> detect() {
    std::vector<Backend> found;
#ifdef __x86_64__
    const bool has_v3 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                        __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2");
    const bool has_v4 = has_v3 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
                        __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") &&
                        __builtin_cpu_supports("avx512cd");
    if (has_v4) {
        found.push_back({"cpu-avx512", 8, avx512::flow_kernels, avx512::conic_kernels});
    }
    if (has_v3) {
        found.push_back({"cpu-avx2", 4, avx2::flow_kernels, avx2::conic_kernels});
    }
#endif
    found.push_back({"cpu-baseline", 2, baseline::flow_kernels, baseline::conic_kernels});
    return found;
}

} // namespace

const std::vector<Backend>& cpu_backends() {
    static const std::vector<Backend> backends = detect();
    return backends;
}

} // namespace voltcone::kernels
