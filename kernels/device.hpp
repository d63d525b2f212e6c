// Opens a device as a back end. A build without one still has these functions, which then say so.
#pragma once

#include "kernels/backend.hpp"

#include <cstddef>
#include <cstdint>
#include <string>

namespace voltcone::kernels {

/// Of a lane's power flow, bound and ADMM with a factor of its own, with room to spare.
inline constexpr std::size_t bytes_per_node = 8192;

/// What a run will ask of a device, from which its number of lanes follows.
struct DeviceRequest {
    std::size_t bytes_per_lane = 0; ///< Of all that one thread holds at a time.
    std::int64_t cases = 1;
    int threads = 1;
    int local_rank = 0; ///< Among the processes on this machine, which take its devices in turn.
    int warp = 32;      ///< The lanes come in multiples of this. An emulation is quicker with fewer.
};

struct OpenDevice {
    const Backend* backend = nullptr; ///< It lasts as long as the process.
    std::string obstacle;             ///< What is missing, if there is no back end.
};

/// As many as a thread's share of the cases, in whole warps, but no more than fit in `free_bytes`; zero if no warp
/// does.
int lanes_for(const DeviceRequest& request, std::size_t free_bytes);

/// Tables and lanes that are to be used with the back end must be made after this call.
OpenDevice open_cuda(const DeviceRequest& request);

/// The same source on Thrust's OpenMP system, which shows on a CPU whether it is right. It is slow.
OpenDevice open_emulated(const DeviceRequest& request);

} // namespace voltcone::kernels
