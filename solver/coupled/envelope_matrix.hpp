#pragma once

#include <Eigen/Core>
#include <vector>

namespace voltcone::coupled {

/// The lower triangle of a symmetric matrix, each row stored from its first entry on. The Cholesky factor fills no more
/// than that, so a band with a few long rows at its end costs time and memory in proportion to its length.
class EnvelopeMatrix {
  public:
    explicit EnvelopeMatrix(std::vector<int> first_columns);

    void clear();
    double& at(int row, int column) { return values_[origin_[row] + column]; }
    Eigen::Map<Eigen::VectorXd> part(int row, int column, Eigen::Index count) { return {&at(row, column), count}; }

    /// In place. A pivot that rounding has swallowed is taken as infinite, as an interior-point method needs near its
    /// end; Eigen's factorisations would fail there.
    void factor();
    void solve(Eigen::VectorXd& x);

  private:
    std::vector<int> first_;
    std::vector<std::ptrdiff_t> origin_; ///< Where each row's column 0 would be.
    std::vector<double> values_;
};

} // namespace voltcone::coupled
