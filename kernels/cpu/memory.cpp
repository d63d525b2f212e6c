#include "kernels/memory.hpp"

#include <array>
#include <atomic>
#include <new>

namespace voltcone::kernels {
namespace {

constexpr std::align_val_t alignment{64};

std::atomic<SharedMemory*> in_use;
/// Those that may still own blocks: a GPU's and the emulated one.
std::array<std::atomic<SharedMemory*>, 2> ever_used;

} // namespace

void use_memory(SharedMemory& memory) {
    for (std::atomic<SharedMemory*>& slot : ever_used) {
        if (SharedMemory* held = nullptr; slot.compare_exchange_strong(held, &memory) || held == &memory) {
            break;
        }
    }
    in_use = &memory;
}

void* allocate_for_kernels(std::size_t bytes) {
    SharedMemory* memory = in_use;
    return memory != nullptr ? memory->allocate(bytes) : ::operator new(bytes, alignment);
}

void release_for_kernels(void* block) {
    for (SharedMemory* memory : ever_used) {
        if (memory != nullptr && memory->release(block)) {
            return;
        }
    }
    ::operator delete(block, alignment);
}

} // namespace voltcone::kernels
