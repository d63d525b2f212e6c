#pragma once

#include <string_view>
#include <vector>

namespace voltcone::kernels {

struct FlowKernels;
struct ConicKernels;

/// The kernels as compiled for one instruction set.
struct Backend {
    std::string_view name; ///< Such as "cpu-avx512".
    int width = 1;         ///< Lanes of double precision that one call works on; twice as many of single precision.
    const FlowKernels* flow = nullptr;
    const ConicKernels* conic = nullptr;
};

/// Those that this processor can run, the fastest first.
const std::vector<Backend>& cpu_backends();

} // namespace voltcone::kernels
