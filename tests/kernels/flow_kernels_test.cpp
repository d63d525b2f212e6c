// The sparse kernels of the power flow and the bound against Eigen, on the scalar lane policy that CUDA uses.
#include "kernels/cuda/lanes.hpp"
#include "kernels/flow/response.hpp"
#include "kernels/flow/saddle.hpp"
#include "kernels/flow/sparse_lu.hpp"
#include "solver/flow/elimination.hpp"
#include "tests/support/random_problem.hpp"

#include <Eigen/Eigenvalues>
#include <gtest/gtest.h>

#include <numeric>

namespace voltcone::testing {
namespace {

using ScalarLanes = kernels::cuda::Lanes<double>;
using ScalarQuad = kernels::Quad<ScalarLanes>;
constexpr ScalarLanes scalar_lanes;

/// A random tree with a few more edges, so that its factor has fill.
class SparseKernels : public ::testing::TestWithParam<unsigned> {
  protected:
    static constexpr int size = 14;

    SparseKernels() : random_(GetParam()), edges_(draw_edges()), elimination_(groups(), edges_, {0}) {
        for (auto& [a, b] : edges_) {
            std::tie(b, a) = std::minmax({elimination_.position(a), elimination_.position(b)});
        }
    }

    Complex draw() {
        const double real = uniform(random_, -1, 1);
        return {real, uniform(random_, -1, 1)};
    }

    ComplexMatrix draw(int rows, int columns) {
        ComplexMatrix result(rows, columns);
        std::generate_n(result.data(), result.size(), [&] { return draw(); });
        return result;
    }

    std::mt19937 random_;
    std::vector<Elimination::Edge> edges_; ///< Row and column, in the order of elimination.
    Elimination elimination_;

  private:
    static std::vector<int> groups() {
        std::vector<int> result(size);
        std::iota(result.begin(), result.end(), 0);
        return result;
    }

    std::vector<Elimination::Edge> draw_edges() {
        std::vector<Elimination::Edge> edges;
        for (int node = 1; node < size; ++node) {
            edges.emplace_back(node, random_() % node);
            if (node % 3 == 0) {
                edges.emplace_back(node, random_() % node);
            }
        }
        return edges;
    }
};

TEST_P(SparseKernels, LuSolvesWithTheMatrixAndItsAdjoint) {
    const kernels::Pattern pattern = elimination_.pattern();
    ComplexMatrix dense = ComplexMatrix::Zero(size, size);
    std::vector<Complex> values(size + 2 * pattern.entries);
    for (int k = 0; k < size; ++k) {
        values[k] = dense(k, k) = draw() + 4.0;
    }
    for (const auto& [row, column] : edges_) {
        values[size + elimination_.entry(row, column)] = dense(row, column) = draw();
        values[size + pattern.entries + elimination_.entry(row, column)] = dense(column, row) = draw();
    }
    auto* numbers = reinterpret_cast<double*>(values.data());
    factor_in_place(scalar_lanes, pattern, numbers);
    const kernels::Coefficients<ScalarLanes, false> factor{scalar_lanes, numbers};

    const ComplexMatrix right = draw(size + 1, 1);
    ComplexMatrix x = right;
    kernels::solve_in_place<false>(scalar_lanes, pattern, factor, reinterpret_cast<double*>(x.data()));
    EXPECT_LT((product(dense, x.topRows(size)) - right.topRows(size)).norm(), 1e-12);
    x = right;
    kernels::solve_in_place<true>(scalar_lanes, pattern, factor, reinterpret_cast<double*>(x.data()));
    EXPECT_LT((product(dense.adjoint(), x.topRows(size)) - right.topRows(size)).norm(), 1e-12);
}

ScalarQuad quad_of(const ComplexMatrix& dense, int row, int column) {
    const auto at = [&](int i, int j) {
        const Complex value = dense(2 * row + i, 2 * column + j);
        return kernels::Cx<ScalarLanes>{value.real(), value.imag()};
    };
    return {at(0, 0), at(0, 1), at(1, 0), at(1, 1)};
}

double distance(const ScalarQuad& a, const ScalarQuad& b) {
    return std::sqrt(norm(a.vv - b.vv) + norm(a.vz - b.vz) + norm(a.zv - b.zv) + norm(a.zz - b.zz));
}

TEST_P(SparseKernels, SaddleFactorGivesInertiaSolutionAndInverse) {
    const kernels::Pattern pattern = elimination_.pattern();
    ComplexMatrix lower = ComplexMatrix::Zero(2L * size, 2L * size);
    for (int k = 0; k < size; ++k) {
        lower.block(2L * k, 2L * k, 2, 2) = 2 * draw(2, 2);
    }
    for (const auto& [row, column] : edges_) {
        lower.block(2L * row, 2L * column, 2, 2) = draw(2, 2);
    }
    const ComplexMatrix dense = lower + lower.adjoint();
    std::vector<double> values(4 * size + 8 * (pattern.entries + elimination_.longest_column()));
    const kernels::SaddleMatrix<ScalarLanes> matrix{scalar_lanes, pattern, values.data()};
    for (int k = 0; k < size; ++k) {
        matrix.set_diagonal(k, quad_of(dense, k, k));
    }
    for (const auto& [row, column] : edges_) {
        matrix.set_entry(elimination_.entry(row, column), quad_of(dense, row, column));
    }

    Eigen::MatrixXd real_form(4 * size, 4 * size); // It has each eigenvalue twice.
    real_form << dense.real(), -dense.imag(), dense.imag(), dense.real();
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> eigen(real_form);
    EXPECT_EQ(factor_saddle(matrix), (eigen.eigenvalues().array() < 0).count() - 2L * size);

    const ComplexMatrix wanted = inverse(dense).value();
    ComplexMatrix x = draw(2 * size + 2, 1);
    const ComplexMatrix right = x.topRows(2 * size);
    const ComplexMatrix solution = product(wanted, right);
    EXPECT_NEAR(eliminate(matrix, reinterpret_cast<double*>(x.data())), product(right.adjoint(), solution)(0, 0).real(),
                1e-8);
    substitute(matrix, reinterpret_cast<double*>(x.data()));
    EXPECT_LT((x.topRows(2 * size) - solution).norm(), 1e-8);

    invert_on_pattern(matrix);
    for (int column = 0; column < size; ++column) {
        EXPECT_LT(distance(matrix.diagonal(column), quad_of(wanted, column, column)), 1e-8);
        for (int e = pattern.start[column]; e < pattern.start[column + 1]; ++e) {
            EXPECT_LT(distance(matrix.entry(e), quad_of(wanted, pattern.rows[e], column)), 1e-8);
        }
    }
}

INSTANTIATE_TEST_SUITE_P(Seeds, SparseKernels, ::testing::Range(0U, 5U));

TEST(SaddleFactor, RefusesToCountAZeroEigenvalue) {
    const Elimination one({0}, {}, {});
    std::vector<double> values{1, 4, 2, 0};
    EXPECT_GT(factor_saddle(kernels::SaddleMatrix<ScalarLanes>{scalar_lanes, one.pattern(), values.data()}), 1e6);
}

TEST(PowerLaw, MatchesTheLibrary) {
    for (const double v : {0.25, 0.6, 0.97, 1.0, 1.3, 4.0}) {
        for (const double exponent : {-1.0, 0.0, 0.8, 3.0, 7.5}) {
            EXPECT_NEAR(kernels::power_law<ScalarLanes>(v, exponent) / std::pow(v, exponent), 1, 1e-13);
        }
    }
}

} // namespace
} // namespace voltcone::testing
