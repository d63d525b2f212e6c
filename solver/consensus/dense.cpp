#include "solver/consensus/dense.hpp"

#include <Eigen/LU>

namespace voltcone::consensus {

Elimination eliminate_leading(const Eigen::MatrixXd& matrix, Eigen::Index size) {
    const Eigen::Index rest = matrix.rows() - size;
    const Eigen::PartialPivLU<Eigen::MatrixXd> factor(matrix.topLeftCorner(size, size));
    Eigen::MatrixXd sides = matrix.topRows(size);
    sides.leftCols(size).setIdentity();
    const Eigen::MatrixXd solved = factor.solve(sides);
    Elimination parts{solved.leftCols(size), solved.rightCols(rest), matrix.bottomRightCorner(rest, rest)};
    parts.remainder -= matrix.topRightCorner(size, rest).transpose().lazyProduct(parts.response);
    return parts;
}

} // namespace voltcone::consensus
