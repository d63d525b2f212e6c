// The dense routines by cuSOLVER and cuBLAS. These are loaded when a GPU is opened, since a program that is linked to
// them does not start where they are missing.
#include "kernels/cuda/system.hpp"

#include <cublas_v2.h>
#include <cusolverDn.h>
#include <dlfcn.h>

#include <array>
#include <stdexcept>

namespace voltcone::kernels::VOLTCONE_SYSTEM {
namespace {

void* open_library(const std::string& stem, int major) {
    const std::string name = stem + ".so." + std::to_string(major);
    void* library = dlopen(name.c_str(), RTLD_NOW);
    if (library == nullptr) {
        throw std::runtime_error("the CUDA library " + name + " cannot be loaded: " + dlerror());
    }
    return library;
}

/// A library's function, which throws unless it returns the status of success. Both libraries make that zero.
template <class Function>
class Checked {
  public:
    Checked(void* library, const char* name)
        : function_(reinterpret_cast<Function*>(dlsym(library, name))), name_(name) {
        if (function_ == nullptr) {
            throw std::runtime_error(std::string("the CUDA libraries have no ") + name);
        }
    }

    template <class... Arguments>
    void operator()(Arguments... arguments) const {
        if (const int status = function_(arguments...); status != 0) {
            throw std::runtime_error(std::string(name_) + " failed with status " + std::to_string(status));
        }
    }

  private:
    Function* function_;
    const char* name_;
};

#define VOLTCONE_LOAD(library, function, member)                                                                       \
    Checked<decltype(function)> member {                                                                               \
        library, #function                                                                                             \
    }

struct Libraries {
    void* blas = open_library("libcublas", CUBLAS_VER_MAJOR);
    void* solver = open_library("libcusolver", CUSOLVER_VER_MAJOR);
    VOLTCONE_LOAD(blas, cublasCreate_v2, create_blas);
    VOLTCONE_LOAD(blas, cublasSetStream_v2, set_blas_stream);
    VOLTCONE_LOAD(blas, cublasZgemmStridedBatched, multiply);
    VOLTCONE_LOAD(solver, cusolverDnCreate, create_solver);
    VOLTCONE_LOAD(solver, cusolverDnSetStream, set_solver_stream);
    VOLTCONE_LOAD(solver, cusolverDnCreateSyevjInfo, create_settings);
    VOLTCONE_LOAD(solver, cusolverDnZheevjBatched_bufferSize, work_size);
    VOLTCONE_LOAD(solver, cusolverDnZheevjBatched, diagonalise);
    VOLTCONE_LOAD(blas, cublasDestroy_v2, destroy_blas);
    VOLTCONE_LOAD(solver, cusolverDnDestroy, destroy_solver);
    VOLTCONE_LOAD(solver, cusolverDnDestroySyevjInfo, destroy_settings);
};

const Libraries& libraries() {
    static const Libraries loaded;
    return loaded;
}

/// The libraries ask for handles of its own in each host thread.
struct Handles {
    cublasHandle_t blas = nullptr;
    cusolverDnHandle_t solver = nullptr;
    syevjInfo_t settings = nullptr;

    Handles() {
        libraries().create_blas(&blas);
        libraries().set_blas_stream(blas, cudaStreamPerThread);
        libraries().create_solver(&solver);
        libraries().set_solver_stream(solver, cudaStreamPerThread);
        libraries().create_settings(&settings);
    }
    Handles(const Handles&) = delete;
    Handles& operator=(const Handles&) = delete;
    ~Handles() {
        try {
            libraries().destroy_settings(settings);
            libraries().destroy_solver(solver);
            libraries().destroy_blas(blas);
        } catch (const std::runtime_error&) { // The thread is ending, and its results have been checked.
        }
    }
};

const Handles& handles() {
    thread_local const Handles own;
    return own;
}

} // namespace

std::string load_dense_libraries() {
    try {
        libraries();
    } catch (const std::runtime_error& error) {
        return error.what();
    }
    return {};
}

// A wrong argument shows in the status that is returned. A matrix's own code only says that its sweeps did not reach
// machine precision, which makes one step of ADMM inexact and can spoil no result.
void find_eigenvectors(Call& call, int size, int count, double* matrices, double* eigenvalues) {
    auto* complex = reinterpret_cast<cuDoubleComplex*>(matrices);
    int work = 0;
    libraries().work_size(handles().solver, CUSOLVER_EIG_MODE_VECTOR, CUBLAS_FILL_MODE_LOWER, size, complex, size,
                          eigenvalues, &work, handles().settings, count);
    libraries().diagonalise(handles().solver, CUSOLVER_EIG_MODE_VECTOR, CUBLAS_FILL_MODE_LOWER, size, complex, size,
                            eigenvalues, call.scratch<cuDoubleComplex>(work), work, call.scratch<int>(count),
                            handles().settings, count);
}

void multiply_by_adjoints(int size, int count, const double* matrices, double* squares) {
    const cuDoubleComplex one{1, 0};
    const cuDoubleComplex zero{0, 0};
    const auto* factors = reinterpret_cast<const cuDoubleComplex*>(matrices);
    const long long area = size * size;
    libraries().multiply(handles().blas, CUBLAS_OP_N, CUBLAS_OP_C, size, size, size, &one, factors, size, area, factors,
                         size, area, &zero, reinterpret_cast<cuDoubleComplex*>(squares), size, area, count);
}

} // namespace voltcone::kernels::VOLTCONE_SYSTEM
