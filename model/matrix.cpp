#include "model/matrix.hpp"

#include <Eigen/LU>

namespace voltcone {

std::optional<ComplexMatrix> inverse(const ComplexMatrix& matrix) {
    const Eigen::FullPivLU<ComplexMatrix> factor(matrix);
    if (!matrix.allFinite() || !factor.isInvertible()) {
        return std::nullopt;
    }
    return factor.inverse();
}

ComplexMatrix product(const ComplexMatrix& left, const ComplexMatrix& right) {
    return left.lazyProduct(right);
}

} // namespace voltcone
