#pragma once

#include <string_view>
#include <vector>

namespace voltcone::kernels {

class FlowKernels;
class ConicKernels;

/// The kernels as compiled for one instruction set, or for a device.
struct Backend {
    std::string_view name; ///< Such as "cpu-avx512".
    int width = 1;         ///< Lanes of double precision that one call works on; twice as many of single precision.
    const FlowKernels* flow = nullptr;
    const ConicKernels* conic = nullptr;
    bool in_waves =
        false; ///< Whether it runs items at once, and so wants shallow orders of elimination and their Waves.
};

/// Those that this processor can run, the fastest first.
const std::vector<Backend>& cpu_backends();

} // namespace voltcone::kernels
