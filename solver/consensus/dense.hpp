#pragma once

#include <Eigen/Core>

namespace voltcone::consensus {

/// Of a symmetric matrix [A B; B^T C].
struct Elimination {
    Eigen::MatrixXd inverse;   ///< A^-1.
    Eigen::MatrixXd response;  ///< A^-1 B.
    Eigen::MatrixXd remainder; ///< C - B^T A^-1 B.
};

/// A has `size` rows. In a file of its own, as Eigen's factorisations are slow to compile.
Elimination eliminate_leading(const Eigen::MatrixXd& matrix, Eigen::Index size);

} // namespace voltcone::consensus
