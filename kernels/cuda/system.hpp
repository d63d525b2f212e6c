// The Thrust system that the files of this folder are compiled for: CUDA by nvcc, or OpenMP by the host's compiler.
// Each goes into the namespace VOLTCONE_SYSTEM, and so does its Thrust.
#pragma once

#include "kernels/conic/jobs.hpp"
#include "kernels/flow/jobs.hpp"
#include "kernels/memory.hpp"

#include <cstddef>
#include <initializer_list>
#include <memory>
#include <string>
#include <vector>

namespace voltcone::kernels::VOLTCONE_SYSTEM { // NOLINT(readability-identifier-naming): a macro

#ifdef __CUDACC__
/// Throws unless the status is that of success.
void check(cudaError_t status, const char* what);
#endif

/// Memory that only the device needs to reach, from a pool.
void* take_scratch(std::size_t bytes);
void give_back_scratch(void* block, std::size_t bytes);

/// One call of a kernel by one host thread, on that thread's own stream. So one thread's kernels run while another's
/// data move, or it writes its results.
class Call {
  public:
    /// Throws unless the device can reach each array that is not null, and starts to bring it there.
    explicit Call(std::initializer_list<const void*> arrays);
    Call(const Call&) = delete;
    Call& operator=(const Call&) = delete;
    ~Call();

    void use(std::initializer_list<const void*> arrays) const;

    /// It lasts as long as the call, and holds anything at first.
    template <class T>
    T* scratch(std::size_t count) {
        scratch_.emplace_back(take_scratch(count * sizeof(T) + 1), count * sizeof(T) + 1);
        return static_cast<T*>(scratch_.back().first);
    }

    /// Waits for the device, and throws if anything failed there.
    void finish() const;

  private:
    std::vector<std::pair<void*, std::size_t>> scratch_;
};

std::shared_ptr<const FlowKernels> make_flow_kernels(int width);
std::shared_ptr<const ConicKernels> make_conic_kernels(int width);

// The dense routines work on `count` complex matrices of one size, by columns, one after the other, in scratch memory.

/// Empty if they can be used; otherwise what is missing.
std::string load_dense_libraries();
/// Replaces each Hermitian matrix, of which the lower triangle is read, with its eigenvectors.
void find_eigenvectors(Call& call, int size, int count, double* matrices, double* eigenvalues);
/// squares = matrices matrices^H.
void multiply_by_adjoints(int size, int count, const double* matrices, double* squares);

} // namespace voltcone::kernels::VOLTCONE_SYSTEM
