// Storage that the kernels can read, on whichever back end is in use.
#pragma once

#include <cstddef>
#include <vector>

namespace voltcone::kernels {

/// Memory that both the host and a device can reach. It must be safe to use from several threads.
class SharedMemory {
  public:
    virtual ~SharedMemory() = default;
    virtual void* allocate(std::size_t bytes) = 0;
    /// False if the block is not its own.
    virtual bool release(void* block) = 0;
};

/// Every Buffer that is made from now on lies there, as a process has one device. The memory must never be destroyed.
void use_memory(SharedMemory& memory);

/// Aligned to the widest SIMD register.
void* allocate_for_kernels(std::size_t bytes);
void release_for_kernels(void* block);

template <class T>
struct AlignedAllocator {
    using value_type = T;

    AlignedAllocator() = default;
    template <class U>
    explicit AlignedAllocator(const AlignedAllocator<U>& /*other*/) {}
    T* allocate(std::size_t count) { return static_cast<T*>(allocate_for_kernels(count * sizeof(T))); }
    void deallocate(T* block, std::size_t /*count*/) { release_for_kernels(block); }
    bool operator==(const AlignedAllocator&) const = default;
};

/// Whatever a job points to must be held in one of these.
template <class T>
using Buffer = std::vector<T, AlignedAllocator<T>>;

} // namespace voltcone::kernels
