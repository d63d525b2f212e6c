#pragma once

#include <Eigen/Core>
#include <complex>
#include <optional>

namespace voltcone {

using Complex = std::complex<double>;
using ComplexMatrix = Eigen::MatrixXcd;
using ComplexVector = Eigen::VectorXcd;

/// Nothing if the matrix is singular to working precision.
std::optional<ComplexMatrix> inverse(const ComplexMatrix& matrix);

/// The product of two small matrices. Out of line, as Eigen's product is slow to compile.
ComplexMatrix product(const ComplexMatrix& left, const ComplexMatrix& right);

} // namespace voltcone
