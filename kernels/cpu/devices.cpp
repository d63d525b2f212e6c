#include "kernels/device.hpp"

#include <algorithm>

namespace voltcone::kernels {

// Defined by cuda/device.cu, once for each system that it is compiled for.
namespace on_cuda {
OpenDevice open(const DeviceRequest& request);
} // namespace on_cuda
namespace on_openmp {
OpenDevice open(const DeviceRequest& request);
} // namespace on_openmp

int lanes_for(const DeviceRequest& request, std::size_t free_bytes) {
    const std::int64_t warp = request.warp;
    constexpr std::int64_t most = 8192; // More gain nothing, and make a chunk long to redo.
    constexpr double usable_share = 0.7;
    const double fitting = usable_share * static_cast<double>(free_bytes) / request.threads /
                           static_cast<double>(std::max<std::size_t>(request.bytes_per_lane, 1));
    const std::int64_t wanted = (request.cases + warp * request.threads - 1) / (warp * request.threads) * warp;
    return static_cast<int>(std::min(wanted, static_cast<std::int64_t>(std::min<double>(fitting, most)) / warp * warp));
}

#ifdef VOLTCONE_WITH_CUDA
OpenDevice open_cuda(const DeviceRequest& request) {
    return on_cuda::open(request);
}
#else
OpenDevice open_cuda(const DeviceRequest& /*request*/) {
    return {nullptr, "this build has no CUDA back end; use auto or cpu, or configure it with -DVOLTCONE_CUDA=ON"};
}
#endif

#ifdef VOLTCONE_WITH_EMULATION
OpenDevice open_emulated(const DeviceRequest& request) {
    return on_openmp::open(request);
}
#else
OpenDevice open_emulated(const DeviceRequest& /*request*/) {
    return {nullptr, "this build has no emulated device; configure it with -DVOLTCONE_EMULATION=ON"};
}
#endif

} // namespace voltcone::kernels
