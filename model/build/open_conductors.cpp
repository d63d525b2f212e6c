// An open conductor end takes no current, so it is eliminated from the admittance Y by a Kron reduction. The branch
// keeps its form Y = N^H S N + H: with n the end's column of N,
//
//     S' = S - S n n^H S / (n^H S n),
//
// and H' is what the reduction of the whole Y has beyond N^H S' N, the charging of the conductor that was cut.
#include "model/build/open_conductors.hpp"

namespace voltcone::build {
namespace {

// What elimination leaves of an entry that cancels, relative to the largest entry before it.
constexpr double rounding = 1e-13;

double largest(const ComplexMatrix& matrix) {
    return matrix.size() == 0 ? 0 : matrix.cwiseAbs().maxCoeff();
}

void eliminate(ComplexMatrix& matrix, const ComplexMatrix& direction, double noise) {
    const ComplexMatrix column = product(matrix, direction);
    const ComplexMatrix row = product(direction.adjoint(), matrix);
    const Complex pivot = product(row, direction)(0, 0);
    if (std::abs(pivot) > noise * direction.squaredNorm()) {
        matrix -= product(column, row) / pivot;
    }
}

void remove_idle_rows(Branch& branch, double noise) {
    std::vector<int> rows;
    std::vector<int> taps;
    for (int row = 0; row < branch.series.rows(); ++row) {
        if (largest(branch.series.row(row)) > noise) {
            rows.push_back(row);
            taps.push_back(branch.taps[row]);
        }
    }
    branch.series = branch.series(rows, rows).eval();
    branch.incidence = branch.incidence(rows, Eigen::all).eval();
    branch.taps = taps;
}

// An element through which no current passes is a shunt, and is written like one: a row for each end still attached.
void turn_into_shunt(Branch& branch) {
    const auto size = std::ssize(branch.nodes);
    branch.incidence.setIdentity(size, size);
    branch.series = branch.shunt;
    branch.shunt.setZero();
    branch.taps.assign(size, none);
    for (int column = 0; column < size; ++column) {
        if (branch.nodes[column] == ground) {
            branch.series.row(column).setZero();
        }
    }
    remove_idle_rows(branch, 0);
}

ComplexMatrix closed_admittance(Branch branch, const std::vector<double>& ratios) {
    branch.capacitor = none;
    return admittance(branch, {.ratios = ratios, .closed = {}});
}

} // namespace

bool open_conductors(Branch& branch, std::span<const int> columns, const std::vector<double>& ratios) {
    if (columns.empty()) {
        return true;
    }
    const auto size = std::ssize(branch.nodes);
    ComplexMatrix whole = closed_admittance(branch, ratios);
    const double whole_noise = rounding * largest(whole);
    const double series_noise = rounding * largest(branch.series);
    for (const int column : columns) {
        eliminate(whole, ComplexVector::Unit(size, column), whole_noise);
        eliminate(branch.series, branch.incidence.col(column), series_noise);
        whole.row(column).setZero();
        whole.col(column).setZero();
        branch.incidence.col(column).setZero();
        branch.nodes[column] = ground;
    }
    remove_idle_rows(branch, series_noise);
    branch.shunt.setZero();
    branch.shunt = whole - closed_admittance(branch, ratios);
    for (Complex& entry : branch.shunt.reshaped()) {
        entry = std::abs(entry) > whole_noise ? entry : 0;
    }
    if (branch.series.size() == 0) {
        turn_into_shunt(branch);
    }
    return branch.series.size() != 0;
}

} // namespace voltcone::build
