// Finds the device, and keeps its memory.
//
// Tables and lanes lie in unified memory: the host fills and reads them in place, and pages move only when the other
// side touches them. A block that is not in that memory would crash a GPU but not the emulation, so every call checks.
#include "kernels/cuda/system.hpp"
#include "kernels/device.hpp"

#include <thrust/mr/device_memory_resource.h>
#include <thrust/mr/disjoint_sync_pool.h>
#include <thrust/mr/new.h>

#include <deque>
#include <map>
#include <mutex>
#include <stdexcept>

namespace voltcone::kernels::VOLTCONE_SYSTEM {
namespace {

namespace thrust = ::THRUST_WRAPPED_NAMESPACE::thrust;

constexpr std::size_t alignment = 256;

template <class Resource>
class Pool {
  public:
    void* take(std::size_t bytes) { return thrust::raw_pointer_cast(pool_.do_allocate(bytes, alignment)); }
    void give_back(void* block, std::size_t bytes) {
        pool_.do_deallocate(typename Resource::pointer(block), bytes, alignment);
    }

  private:
    using Shared = thrust::mr::disjoint_synchronized_pool_resource<Resource, thrust::mr::new_delete_resource>;

    static thrust::mr::pool_options options() {
        thrust::mr::pool_options chosen = Shared::get_default_options();
        chosen.alignment = chosen.smallest_block_size = alignment;
        chosen.largest_block_size = std::size_t{1} << 16; // Larger ones are not rounded up to a power of two.
        chosen.cached_size_cutoff_factor = 2;
        return chosen;
    }

    Shared pool_{options()};
};

class UnifiedMemory final : public SharedMemory {
  public:
    void* allocate(std::size_t bytes) override {
        void* block = pool_.take(bytes);
        const std::lock_guard lock(mutex_);
        sizes_[block] = bytes;
        return block;
    }

    bool release(void* block) override {
        const std::lock_guard lock(mutex_);
        const auto found = sizes_.extract(block);
        if (found) {
            pool_.give_back(block, found.mapped());
        }
        return !found.empty();
    }

    /// Zero for what is not one of its blocks.
    std::size_t size_of(const void* block) {
        const std::lock_guard lock(mutex_);
        const auto found = sizes_.find(block);
        return found == sizes_.end() ? 0 : found->second;
    }

  private:
    Pool<thrust::universal_memory_resource> pool_;
    std::mutex mutex_;
    std::map<const void*, std::size_t> sizes_;
};

struct Device {
    struct Opened {
        std::shared_ptr<const FlowKernels> flow;
        std::shared_ptr<const ConicKernels> conic;
        Backend backend{};
    };

    int number = 0;
    UnifiedMemory memory;
    Pool<thrust::device_memory_resource> scratch;
    std::deque<Opened> opened;
};

/// It is never destroyed, as CUDA may shut down before the last static does.
Device& device() {
    static Device* const only = new Device;
    return *only;
}

#ifdef __CUDACC__
constexpr std::string_view backend_name = "cuda";

/// Each host thread has a current device of its own.
void bind_thread() {
    check(cudaSetDevice(device().number), "cudaSetDevice");
}

void prefetch(const void* block, std::size_t bytes) {
#if CUDART_VERSION >= 13000
    const cudaMemLocation location{cudaMemLocationTypeDevice, device().number};
    check(cudaMemPrefetchAsync(block, bytes, location, 0, cudaStreamPerThread), "cudaMemPrefetchAsync");
#else
    check(cudaMemPrefetchAsync(block, bytes, device().number, cudaStreamPerThread), "cudaMemPrefetchAsync");
#endif
}

/// Returns the free bytes of this process's device.
std::size_t choose_device(int local_rank) {
    int driver = 0;
    check(cudaDriverGetVersion(&driver), "cudaDriverGetVersion");
    if (driver == 0) {
        throw std::runtime_error("no NVIDIA driver is installed (libcuda.so.1 is missing)");
    }
    int count = 0;
    check(cudaGetDeviceCount(&count), "no GPU can be used");
    device().number = local_rank % count;
    bind_thread();
    int is_concurrent = 0;
    int major = 0;
    check(cudaDeviceGetAttribute(&is_concurrent, cudaDevAttrConcurrentManagedAccess, device().number),
          "cudaDeviceGetAttribute");
    check(cudaDeviceGetAttribute(&major, cudaDevAttrComputeCapabilityMajor, device().number), "cudaDeviceGetAttribute");
    if (is_concurrent == 0) {
        throw std::runtime_error(
            "the GPU cannot share unified memory with the host while it runs, as under Windows and WSL");
    }
    if (major < VOLTCONE_LEAST_ARCHITECTURE / 10) {
        throw std::runtime_error("the GPU is older than those that this build is for; set CMAKE_CUDA_ARCHITECTURES");
    }
    std::size_t free_bytes = 0;
    std::size_t total_bytes = 0;
    check(cudaMemGetInfo(&free_bytes, &total_bytes), "cudaMemGetInfo");
    return free_bytes;
}
#else
constexpr std::string_view backend_name = "cuda-emulated";

void bind_thread() {}

void prefetch(const void* /*block*/, std::size_t /*bytes*/) {}

std::size_t choose_device(int /*local_rank*/) {
    return std::size_t{1} << 31;
}
#endif

} // namespace

#ifdef __CUDACC__
void check(cudaError_t status, const char* what) {
    if (status != cudaSuccess) {
        throw std::runtime_error(std::string(what) + ": " + cudaGetErrorString(status));
    }
}
#endif

void* take_scratch(std::size_t bytes) {
    return device().scratch.take(bytes);
}

void give_back_scratch(void* block, std::size_t bytes) {
    device().scratch.give_back(block, bytes);
}

Call::Call(std::initializer_list<const void*> arrays) {
    bind_thread();
    use(arrays);
}

Call::~Call() {
    for (const auto& [block, bytes] : scratch_) {
        give_back_scratch(block, bytes);
    }
}

void Call::use(std::initializer_list<const void*> arrays) const {
    constexpr std::size_t worth_prefetching = std::size_t{1} << 16;
    for (const void* array : arrays) {
        const std::size_t bytes = array == nullptr ? 1 : device().memory.size_of(array);
        if (bytes == 0) {
            throw std::logic_error("a kernel was given an array that the device cannot reach");
        }
        if (bytes > worth_prefetching) {
            prefetch(array, bytes);
        }
    }
}

void Call::finish() const {
#ifdef __CUDACC__
    check(cudaStreamSynchronize(cudaStreamPerThread), "a kernel failed on the GPU");
#endif
}

OpenDevice open(const DeviceRequest& request) {
    int width = 0;
    try {
        width = lanes_for(request, choose_device(request.local_rank));
    } catch (const std::runtime_error& error) {
        return {nullptr, std::string("there is no CUDA back end here: ") + error.what()};
    }
    if (width == 0) {
        return {nullptr, "the GPU has too little free memory for 32 cases on each thread; use fewer threads"};
    }
    if (std::string missing = load_dense_libraries(); !missing.empty()) {
        return {nullptr, std::move(missing)};
    }
    use_memory(device().memory);
    Device::Opened& opened =
        device().opened.emplace_back(Device::Opened{make_flow_kernels(width), make_conic_kernels(width)});
    opened.backend = {backend_name, width, opened.flow.get(), opened.conic.get(), true};
    return {&opened.backend, {}};
}

} // namespace voltcone::kernels::VOLTCONE_SYSTEM
