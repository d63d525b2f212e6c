// The ADMM kernels on every back end, against dense arithmetic in Eigen.
#include "kernels/backend.hpp"
#include "kernels/lane_array.hpp"
#include "solver/conic/anderson.hpp"
#include "solver/conic/layout.hpp"

#include <Eigen/Eigenvalues>
#include <gtest/gtest.h>
#include <random>

namespace voltcone {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;
using kernels::Backend;
using Array = kernels::LaneArray<double>;

class ConicKernel : public ::testing::TestWithParam<Backend> {
  protected:
    int width() const { return GetParam().width; }
    const kernels::ConicKernels& run() const { return *GetParam().conic; }
    double draw() { return std::uniform_real_distribution(-1.0, 1.0)(random_); }
    Complex draw_complex() { return {draw(), draw()}; }

    ComplexMatrix draw_matrix(int rows, int columns) {
        ComplexMatrix matrix(rows, columns);
        std::generate_n(matrix.data(), matrix.size(), [&] { return draw_complex(); });
        return matrix;
    }

    Array draw_array(int size) {
        Array array(size, width());
        std::generate_n(array.data(), size * width(), [&] { return draw(); });
        return array;
    }

  private:
    std::mt19937 random_{7};
};

INSTANTIATE_TEST_SUITE_P(Backends, ConicKernel, ::testing::ValuesIn(kernels::cpu_backends()),
                         [](const auto& tested) { return std::string(tested.param.name.substr(4)); });

VectorXd lane_of(const Array& array, int lane) {
    return Eigen::VectorXd::NullaryExpr(static_cast<Eigen::Index>(array.size()),
                                        [&](auto i) { return array(i, lane); });
}

void set_lane(Array& array, int lane, const VectorXd& values) {
    for (int i = 0; i < values.size(); ++i) {
        array(i, lane) = values(i);
    }
}

VectorXd pack(const ComplexMatrix& y) {
    VectorXd packed(y.size());
    int next = 0;
    for (int i = 0; i < y.rows(); ++i) {
        for (int j = 0; j < i; ++j) {
            packed(next++) = std::sqrt(2.0) * y(i, j).real();
            packed(next++) = std::sqrt(2.0) * y(i, j).imag();
        }
        packed(next++) = y(i, i).real();
    }
    return packed;
}

ComplexMatrix unpack(const VectorXd& packed, int size) {
    ComplexMatrix y(size, size);
    int next = 0;
    for (int i = 0; i < size; ++i) {
        for (int j = 0; j < i; ++j, next += 2) {
            y(i, j) = Complex(packed(next), packed(next + 1)) / std::sqrt(2.0);
            y(j, i) = std::conj(y(i, j));
        }
        y(i, i) = packed(next++);
    }
    return y;
}

Eigen::SelfAdjointEigenSolver<ComplexMatrix> eigen(const ComplexMatrix& y) {
    return Eigen::SelfAdjointEigenSolver<ComplexMatrix>(y);
}

ComplexMatrix with_values(const ComplexMatrix& vectors, const VectorXd& values) {
    return product(vectors * values.cast<Complex>().asDiagonal(), vectors.adjoint());
}

ComplexMatrix nearest_psd(const ComplexMatrix& y) {
    const auto parts = eigen(y);
    return with_values(parts.eigenvectors(), parts.eigenvalues().cwiseMax(0));
}

TEST_P(ConicKernel, ProjectsBlocksOfEverySizeAndSpectrum) {
    for (int size = 1; size <= kernels::max_block_size; ++size) {
        const VectorXd ones = VectorXd::Ones(size);
        const VectorXd first = VectorXd::Unit(size, 0);
        const VectorXd last = VectorXd::Unit(size, size - 1);
        const VectorXd spread = VectorXd::LinSpaced(size, 1, -2);
        const std::vector<VectorXd> spectra{2 * first - ones,
                                            first,
                                            0 * ones,
                                            ones,
                                            -ones,
                                            first - last,
                                            first + last,
                                            spread,
                                            1e9 * spread,
                                            1e-9 * spread,
                                            (1 + 1e-7) * first - ones,
                                            2 * (first + last) - ones,
                                            30 * first - ones};
        std::vector<ComplexMatrix> inputs;
        for (const VectorXd& spectrum : spectra) {
            // From a diagonal matrix, past those that the rank-one path takes, to any eigenvectors.
            for (const double mixing : {0.0, 0.01, 0.1, 100.0}) {
                const ComplexMatrix noise = mixing * draw_matrix(size, size);
                ComplexMatrix turned = noise + noise.adjoint();
                turned.diagonal() += VectorXd::LinSpaced(size, 1, size);
                inputs.push_back(with_values(eigen(turned).eigenvectors(), spectrum));
            }
        }
        const kernels::BlockData block{.size = size};
        for (std::size_t start = 0; start < inputs.size(); start += width()) {
            const auto input = [&](int lane) { return inputs[(start + lane) % inputs.size()]; };
            Array together(size * size, width());
            for (int lane = 0; lane < width(); ++lane) {
                set_lane(together, lane, pack(input(lane)));
            }
            run().project_blocks(&block, 1, together.data());
            for (int lane = 0; lane < width(); ++lane) {
                EXPECT_LE((lane_of(together, lane) - pack(nearest_psd(input(lane)))).norm(), 1e-8 * input(lane).norm())
                    << "size " << size << ", input " << start + lane;
                Array alone(size * size, width());
                for (int copy = 0; copy < width(); ++copy) {
                    set_lane(alone, copy, pack(input(lane)));
                }
                run().project_blocks(&block, 1, alone.data());
                EXPECT_EQ(lane_of(alone, 0), lane_of(together, lane)) << "a lane depends on its neighbours";
            }
        }
    }
}

/// A tree of blocks of awkward sizes with random probes and rows, a range each, and outputs.
class RandomProgram : public ConicKernel {
  protected:
    RandomProgram() {
        for (const int size : {4, 6, 2, 3, 5, 9}) {
            const int block = program_.add_block(size);
            const int parent = std::max(0, block - 1) / 2;
            const auto moment = [&](int b) {
                return program_.moment(b, draw_matrix(1, program_.blocks[b].size),
                                       draw_matrix(1, program_.blocks[b].size));
            };
            const int row = program_.add_rows(2, parent);
            program_.add_complex(row, moment(block), draw_complex());
            program_.add_complex(row, moment(parent), draw_complex());
            program_.add_scaled(row, program_.add_output(), draw_complex());
            program_.add_real(row, program_.outputs.back() + 1, draw());
            const int own = program_.add_rows(1, block);
            program_.add_real(own, program_.blocks[block].moments.front().column, draw_complex());
            program_.add_real(own, program_.add_range(), -1);
        }
        layout_.emplace(program_);
        probes_ = draw_array(2 * layout_->probe_size());
        scales_ = Array(layout_->scalars(), width());
        for (int lane = 0; lane < width(); ++lane) {
            for (int s = 0; s < layout_->scalars(); ++s) {
                scales_(s, lane) =
                    s > view().ranges && (s - view().ranges) % 2 == 1 ? scales_(s - 1, lane) : 2 + draw();
            }
        }
        factor_ = Array(layout_->factor_size(), width());
        Array workspace(layout_->workspace_size(), width());
        run().factor(view(), {probes_.data(), scales_.data(), factor_.data(), workspace.data()});
        shared_ = {lane_of(probes_, 0), lane_of(scales_, 0), lane_of(factor_, 0)};
    }

    const kernels::ProgramLayout& view() const { return layout_->view(); }

    /// The shared metric is that of lane 0.
    kernels::MetricData metric(bool by_lane) const {
        return by_lane ? kernels::MetricData{true, probes_.data(), scales_.data(), factor_.data()}
                       : kernels::MetricData{false, shared_[0].data(), shared_[1].data(), shared_[2].data()};
    }

    ComplexMatrix probes_of(int b, int lane) const {
        const kernels::BlockData& block = layout_->blocks()[b];
        return ComplexMatrix::NullaryExpr(block.probes, block.size, [&](auto p, auto i) {
            return probes_.complex(block.probe + p * block.size + i, lane);
        });
    }

    /// From the iterate to the kernels' rows.
    MatrixXd dense_matrix(int lane) const {
        MatrixXd columns = MatrixXd::Zero(program_.columns, layout_->iterate_size());
        for (int b = 0; b < std::ssize(program_.blocks); ++b) {
            const auto [size, offset] = std::pair(layout_->blocks()[b].size, layout_->blocks()[b].offset);
            const ComplexMatrix probes = probes_of(b, lane);
            for (int k = 0; k < size * size; ++k) {
                const ComplexMatrix all =
                    product(probes, product(unpack(VectorXd::Unit(size * size, k), size), probes.adjoint()));
                for (const auto& [left, right, column] : program_.blocks[b].moments) {
                    columns(column, offset + k) = all(left, right).real();
                    columns(column + 1, offset + k) = all(left, right).imag();
                }
            }
        }
        for (int column = 0; column < program_.columns; ++column) {
            if (const int s = layout_->column_place()[column] - view().scalar_column; s >= 0) {
                columns(column, view().scalar_offset + s) = scales_(s, lane);
            }
        }
        MatrixXd a = MatrixXd::Zero(view().rows.count, layout_->iterate_size());
        for (const auto& [row, column, value] : program_.entries) {
            a.row(layout_->row_place()[row]) += value * columns.row(column);
        }
        return a;
    }

    /// Empty rows get zero.
    static VectorXd solve_normal(const MatrixXd& a, const VectorXd& rhs) {
        ComplexMatrix normal = a.lazyProduct(a.transpose()).cast<Complex>();
        const VectorXd is_empty = (a.rowwise().norm().array() == 0).cast<double>();
        normal.diagonal() += is_empty;
        const VectorXd kept = rhs - rhs.cwiseProduct(is_empty);
        return product(inverse(normal).value(), kept.cast<Complex>()).real();
    }

    /// One of each shape, by turns: vars only, a disc, cut by a box, by a power factor, by both, and a single point.
    static Capability capability(int k) {
        const std::array<Capability, 6> shapes{{{0.6, 0.6, -1, 1, 1},
                                                {-1, 1, -1, 1, 1},
                                                {0, 0.9, -0.5, 0.7, 1},
                                                {0, 1, -1, 1, 1, 0.5},
                                                {0.1, 0.95, -0.3, 0.8, 1, 1.5},
                                                {0, 0, 0, 0, 0}}};
        return shapes[k % shapes.size()];
    }

    Array bounds() const {
        Array array(2 * view().ranges + kernels::CapabilityField::count * view().outputs, width());
        std::vector<double> values;
        for (int k = 0; k < view().ranges; ++k) {
            values.insert(values.end(), {-0.5, k == 0 ? infinity : 0.7});
        }
        for (int k = 0; k < view().outputs; ++k) {
            const Capability c = capability(k);
            values.insert(values.end(), {c.min_real, c.max_real, c.min_reactive, c.max_reactive, c.apparent,
                                         c.max_ratio == infinity ? -1 : c.max_ratio});
        }
        for (int lane = 0; lane < width(); ++lane) {
            set_lane(array, lane, Eigen::Map<VectorXd>(values.data(), std::ssize(values)));
        }
        return array;
    }

    VectorXd project(VectorXd t, int lane) const {
        for (const kernels::BlockData& block : layout_->blocks()) {
            auto part = t.segment(block.offset, block.size * block.size);
            part = pack(nearest_psd(unpack(part, block.size)));
        }
        double* z = &t(view().scalar_offset);
        for (int s = 0; s < view().ranges; ++s) {
            z[s] = std::clamp(z[s] * scales_(s, lane), -0.5, s == 0 ? infinity : 0.7) / scales_(s, lane);
        }
        for (int k = 0, s = view().ranges; k < view().outputs; ++k, s += 2) {
            const Complex g =
                nearest_output(capability(k), Complex(z[s], z[s + 1]) * scales_(s, lane)) / scales_(s, lane);
            z[s] = g.real();
            z[s + 1] = g.imag();
        }
        return t;
    }

    ConicProgram program_;
    std::optional<Layout> layout_;
    Array probes_, scales_, factor_;
    std::array<VectorXd, 3> shared_;
};

INSTANTIATE_TEST_SUITE_P(Backends, RandomProgram, ::testing::ValuesIn(kernels::cpu_backends()),
                         [](const auto& tested) { return std::string(tested.param.name.substr(4)); });

TEST_P(RandomProgram, FactorSolvesTheNormalEquations) {
    for (const bool by_lane : {false, true}) {
        const Array rhs = draw_array(view().rows.count);
        Array rows = rhs;
        run().solve(view().pattern, metric(by_lane), rows.data());
        for (int lane = 0; lane < width(); ++lane) {
            const VectorXd expected = solve_normal(dense_matrix(by_lane ? lane : 0), lane_of(rhs, lane));
            EXPECT_LT((lane_of(rows, lane) - expected).norm(), 1e-10 * expected.norm());
        }
    }
}

TEST_P(RandomProgram, IterationIsDouglasRachford) {
    for (const bool by_lane : {false, true}) {
        const Array before = draw_array(layout_->iterate_size());
        const Array rhs = draw_array(view().rows.count);
        const Array limits = bounds();
        Array iterate = before;
        Array cost = draw_array(layout_->iterate_size());
        Array columns(view().columns.count, width());
        Array rows(view().rows.count, width());
        run().iterate(view(), metric(by_lane),
                      {rhs.data(), limits.data(), nullptr, iterate.data(), cost.data(), columns.data(), rows.data()},
                      1.5);
        for (int lane = 0; lane < width(); ++lane) {
            const MatrixXd a = dense_matrix(by_lane ? lane : 0);
            const VectorXd t = lane_of(before, lane);
            const VectorXd z = project(t, by_lane ? lane : 0);
            const VectorXd r = 2 * z - t - lane_of(cost, lane);
            const VectorXd x = r - a.transpose().lazyProduct(solve_normal(a, a.lazyProduct(r) - lane_of(rhs, lane)));
            EXPECT_LT((lane_of(iterate, lane) - t - 1.5 * (x - z)).norm(), 1e-7);
        }
    }
}

TEST_P(RandomProgram, ReadsTheNearestPointAndItsRankRatios) {
    const Array limits = bounds();
    Array values(layout_->scalars(), width());
    Array multipliers(view().ranges, width());
    Array ratios(view().block_count, width());
    for (int trial = 0; trial < 20; ++trial) {
        Array iterate = draw_array(layout_->iterate_size());
        run().read(view(), metric(true), {.bounds = limits.data(), .iterate = iterate.data()},
                   {values.data(), multipliers.data(), ratios.data()});
        for (int lane = 0; lane < width(); ++lane) {
            const VectorXd z = project(lane_of(iterate, lane), lane);
            for (int s = 0, at = view().scalar_offset; s < layout_->scalars(); ++s, ++at) {
                EXPECT_NEAR(values(s, lane), z(at) * scales_(s, lane), 1e-7) << "scalar " << s;
                if (s < view().ranges) {
                    EXPECT_NEAR(multipliers(s, lane), (iterate(at, lane) - z(at)) / scales_(s, lane), 1e-12);
                }
            }
            for (int b = 0; b < view().block_count; ++b) {
                const int size = layout_->blocks()[b].size;
                const ComplexMatrix t = probes_of(b, lane).topRows(size);
                const ComplexMatrix y = unpack(z.segment(layout_->blocks()[b].offset, size * size), size);
                const VectorXd lambda = eigen(product(t, product(y, t.adjoint()))).eigenvalues();
                EXPECT_NEAR(ratios(b, lane) * lambda(size - 1), lambda(size - 2), 1e-8);
            }
        }
    }
}

TEST_P(RandomProgram, RangeWithItsOwnCostMinimisesIt) {
    const Array limits = bounds();
    Array costs(kernels::RangeCostField::count * view().ranges, width());
    for (int lane = 0; lane < width(); ++lane) {
        set_lane(costs, lane, Eigen::Vector<double, 5>(-0.1, 0.2, 0.05, 0.3, 0.1).replicate(view().ranges, 1));
    }
    Array iterate = draw_array(layout_->iterate_size());
    Array values(layout_->scalars(), width());
    Array multipliers(view().ranges, width());
    Array ratios(view().block_count, width());
    run().read(view(), metric(true), {.bounds = limits.data(), .range_costs = costs.data(), .iterate = iterate.data()},
               {values.data(), multipliers.data(), ratios.data()});
    const Eigen::ArrayXd w = Eigen::ArrayXd::LinSpaced(12001, -0.5, 0.7);
    for (int lane = 0; lane < width(); ++lane) {
        for (int s = 1; s < view().ranges; ++s) {
            const Eigen::ArrayXd total = 0.05 * (w - 0.2).max(-0.1 - w).max(0) + 0.05 * (w - 0.3).square() +
                                         (w / scales_(s, lane) - iterate(view().scalar_offset + s, lane)).square() / 2;
            Eigen::Index best = 0;
            total.minCoeff(&best);
            EXPECT_NEAR(values(s, lane), w(best), 1e-4);
        }
    }
}

// On a linear map of n dimensions, a memory of n + 1 finds the fixed point in as many steps.
TEST_P(ConicKernel, AndersonSolvesALinearMapThatCouplesTheLanesOfAGroup) {
    constexpr int size = 2;
    for (const int group : {1, 2, 3}) {
        std::vector<Array> packs(3, Array(size, width()));
        Anderson anderson(GetParam(), {packs.data(), &packs[1], &packs[2]}, size * group + 1, group);
        const auto element = [&](int g, int k) -> double& {
            const int lane = g * group + k / size;
            return packs[lane / width()](k % size, lane % width());
        };
        const int groups = 3 * width() / group;
        const MatrixXd noise = draw_matrix(size * group, size * group).real();
        MatrixXd map = 0.03 * noise;
        map.diagonal() += VectorXd::LinSpaced(size * group, -0.8, 0.8);
        const MatrixXd fixed = draw_matrix(size * group, groups).real();

        anderson.restart();
        for (int step = 0; step <= size * group; ++step) {
            for (int g = 0; g < groups; ++g) {
                const VectorXd t = VectorXd::NullaryExpr(size * group, [&](auto k) { return element(g, k); });
                const VectorXd image = fixed.col(g) + map.lazyProduct(t - fixed.col(g));
                for (int k = 0; k < size * group; ++k) {
                    element(g, k) = image(k);
                }
            }
            anderson.accelerate();
        }
        for (int g = 0; g < groups; ++g) {
            for (int k = 0; k < size * group; ++k) {
                EXPECT_NEAR(element(g, k), fixed(k, g), 1e-3) << "group of " << group;
            }
        }
    }
}

TEST_P(ConicKernel, AndersonReturnsToThePlainStepWhenTheResidualGrows) {
    Array iterate(1, width());
    Anderson anderson(GetParam(), {&iterate}, 3, 1);
    anderson.restart();
    for (const double image : {1.0, 1.5}) { // t -> 1 + t / 2
        iterate.fill(image);
        anderson.accelerate();
    }
    EXPECT_NEAR(iterate(0, 0), 2, 1e-6);
    iterate(0, 0) = 50;
    anderson.accelerate();
    EXPECT_EQ(iterate(0, 0), 1.5);
    EXPECT_NEAR(iterate(0, 1), 2, 1e-6);
}

} // namespace
} // namespace voltcone
