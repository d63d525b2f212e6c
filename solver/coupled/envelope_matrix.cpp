// A = L L^T, a row at a time, with each sum over the columns k < j that both rows store:
//
//     L_ij = (A_ij - sum L_ik L_jk) / L_jj,   L_ii^2 = A_ii - sum L_ik^2.
//
// A pivot that rounding has wiped out counts as infinite, which sets its unknown to zero.
#include "solver/coupled/envelope_matrix.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone::coupled {

EnvelopeMatrix::EnvelopeMatrix(std::vector<int> first_columns) : first_(std::move(first_columns)) {
    std::ptrdiff_t size = 0;
    for (int row = 0; row < std::ssize(first_); ++row) {
        origin_.push_back(size - first_[row]);
        size += row - first_[row] + 1;
    }
    values_.resize(size);
}

void EnvelopeMatrix::clear() {
    std::ranges::fill(values_, 0);
}

// The diagonal is left holding the inverses of the factor's.
void EnvelopeMatrix::factor() {
    for (int row = 0; row < std::ssize(first_); ++row) {
        for (int column = first_[row]; column < row; ++column) {
            const int from = std::max(first_[row], first_[column]);
            const double known = part(row, from, column - from).dot(part(column, from, column - from));
            at(row, column) = (at(row, column) - known) * at(column, column);
        }
        const double pivot = at(row, row) - part(row, first_[row], row - first_[row]).squaredNorm();
        at(row, row) = pivot > 1e-15 * at(row, row) ? 1 / std::sqrt(pivot) : 0;
    }
}

void EnvelopeMatrix::solve(Eigen::VectorXd& x) {
    for (int row = 0; row < x.size(); ++row) {
        const int count = row - first_[row];
        x[row] = (x[row] - part(row, first_[row], count).dot(x.segment(first_[row], count))) * at(row, row);
    }
    for (int row = static_cast<int>(x.size()) - 1; row >= 0; --row) {
        const int count = row - first_[row];
        x[row] *= at(row, row);
        x.segment(first_[row], count) -= x[row] * part(row, first_[row], count);
    }
}

} // namespace voltcone::coupled
