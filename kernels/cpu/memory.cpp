#include "kernels/memory.hpp"

#include <sys/mman.h>

#include <array>
#include <atomic>
#include <memory>
#include <new>

namespace voltcone::kernels {
namespace {

constexpr std::align_val_t alignment{64};

std::atomic<SharedMemory*> in_use;
/// Those that may still own blocks: a GPU's and the emulated one.
std::array<std::atomic<SharedMemory*>, 2> ever_used;

/// A large feeder's arrays are walked in no simple order, so with small pages much time goes to finding the pages.
void* allocate_on_host(std::size_t bytes) {
    void* block = ::operator new(bytes, alignment);
#ifdef MADV_HUGEPAGE
    constexpr std::size_t huge_page = 2 << 20;
    if (void* first = block; std::align(huge_page, huge_page, first, bytes) != nullptr) {
        ::madvise(first, bytes / huge_page * huge_page, MADV_HUGEPAGE); // Only advice, so a refusal does no harm.
    }
#endif
    return block;
}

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
    return memory != nullptr ? memory->allocate(bytes) : allocate_on_host(bytes);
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
