// What stands in for cuSOLVER and cuBLAS on the emulated device, with the same layout of the matrices.
#include "kernels/conic/jacobi.hpp"
#include "kernels/cuda/lanes.hpp"
#include "kernels/cuda/system.hpp"

namespace voltcone::kernels::VOLTCONE_SYSTEM {
namespace {

using L = cuda::Lanes<double>;
constexpr L one_lane;

} // namespace

std::string load_dense_libraries() {
    return {};
}

void find_eigenvectors(Call& /*call*/, int size, int count, double* matrices, double* eigenvalues) {
    for (int k = 0; k < count; ++k) {
        FullSquare<L> matrix{};
        FullSquare<L> vectors{};
        for (int at = 0; at < size * size; ++at) {
            matrix.set(at % size, at / size, load_complex(one_lane, matrices, k * size * size + at));
        }
        diagonalise<L>(size, matrix, vectors);
        for (int at = 0; at < size * size; ++at) {
            store_complex(one_lane, matrices, k * size * size + at, vectors(at % size, at / size));
            eigenvalues[k * size + at / size] = matrix.re[at / size][at / size];
        }
    }
}

void multiply_by_adjoints(int size, int count, const double* matrices, double* squares) {
    for (int at = 0; at < count * size * size; ++at) {
        const int first = at / (size * size) * size * size;
        Cx<L> sum;
        for (int k = 0; k < size; ++k) {
            sum = plus_product(sum, load_complex(one_lane, matrices, first + k * size + at % size),
                               conj(load_complex(one_lane, matrices, first + k * size + at / size % size)));
        }
        store_complex(one_lane, squares, at, sum);
    }
}

} // namespace voltcone::kernels::VOLTCONE_SYSTEM
