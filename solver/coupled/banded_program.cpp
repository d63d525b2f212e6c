// Mehrotra's predictor and corrector. A row g(x) <= 0 has a slack s and a multiplier z; one with a price has an excess
// e too, whose multiplier is y = price - z:
//     H x + c + sum z grad g = 0,    g + s - e = 0,    s z = e y = tau.
// All but x are eliminated, which leaves H + sum w (grad g) (grad g)^T with 1 / w = s / z + e / y + delta. The small
// delta is a proximal term on z: it keeps w finite, lets an equality be a row without slack, and moves no solution.
#include "solver/coupled/banded_program.hpp"

#include "solver/coupled/disc_cone.hpp"
#include "solver/coupled/envelope_matrix.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace voltcone::coupled {
namespace {

using Row = BandedProgram::Row;

constexpr int max_iterations = 80;
constexpr double dual_proximity = 1e-10;
constexpr double primal_proximity = 1e-9;
constexpr double feasible = 1e-9;
constexpr double nearly_feasible = 1e-7; // Will do, if the iterations stall.

std::vector<int> first_columns(const BandedProgram& program) {
    std::vector<int> first(program.gradient.size());
    std::iota(first.begin(), first.end(), 0);
    const auto reach = [&](int from, Eigen::Index count, int column) {
        for (int row = from; row < from + count; ++row) {
            first[row] = std::min(first[row], column);
        }
    };
    for (const BandedProgram::Block& block : program.blocks) {
        reach(block.first, block.hessian.rows(), block.first);
    }
    for (const BandedProgram::Disc& disc : program.discs) {
        reach(disc.first, 2, disc.first);
    }
    for (const Row& row : program.rows) {
        int least = row.run.size() > 0 ? row.first : static_cast<int>(first.size());
        for (const auto& term : row.terms) {
            least = std::min(least, term.variable);
        }
        reach(row.first, row.run.size(), least);
        for (const auto& term : row.terms) {
            reach(term.variable, 1, least);
        }
    }
    return first;
}

class InteriorPoint {
  public:
    explicit InteriorPoint(const BandedProgram& program)
        : program_(program), rows_(program.rows), matrix_(first_columns(program)), states_(rows_.size()),
          x_(Eigen::VectorXd::Zero(std::ssize(program.gradient))) {}

    BandedSolution run(double gap) {
        start();
        BandedSolution best;
        for (int iteration = 0; iteration < max_iterations; ++iteration) {
            const Errors errors = measure();
            if (!std::isfinite(errors.primal + errors.dual + errors.gap)) {
                break;
            }
            const bool is_done = errors.primal <= feasible && errors.gap <= gap && errors.dual <= gap;
            if (is_done || (errors.primal <= nearly_feasible && std::max(errors.gap, errors.dual) <= 100 * gap)) {
                const bool has_stalled = best.solved && errors.gap <= 1e-2 * gap;
                best = solution();
                if (is_done || has_stalled) {
                    break;
                }
            }
            factor();
            find_direction(0, 0);
            const double predicted = longest_step();
            const double shrink = complementarity(predicted) / std::max(errors.gap, 1e-300);
            find_direction(std::max(shrink * shrink * shrink * errors.gap, 1e-3 * gap) / std::max(pairs_, 1),
                           predicted);
            move(std::min(1.0, 0.99 * longest_step(2)));
        }
        return best;
    }

  private:
    struct State {
        double s = 0;
        double z = 0;
        double e = 0;
        double residual = 0;
        double w = 0;
        double ds = 0;
        double dz = 0;
        double de = 0;
        double target_s = 0; ///< What the step should add to s z,
        double target_e = 0; ///< and to e y.
        double drive = 0;
    };
    struct Errors {
        double primal = 0;
        double dual = 0;
        double gap = 0;
    };

    static bool is_soft(const Row& row) { return std::isfinite(row.price); }
    static bool has_slack(const Row& row) { return row.kind != Row::Kind::equal; }

    static double along(const Row& row, const Eigen::VectorXd& direction) {
        double sum = row.run.size() > 0 ? row.run.dot(direction.segment(row.first, row.run.size())) : 0;
        for (const auto& term : row.terms) {
            sum += term.weight * direction[term.variable];
        }
        return sum;
    }

    static void spread(const Row& row, double amount, Eigen::VectorXd& sum) {
        if (row.run.size() > 0) {
            sum.segment(row.first, row.run.size()) += amount * row.run;
        }
        for (const auto& term : row.terms) {
            sum[term.variable] += amount * term.weight;
        }
    }

    double value(const Row& row) const { return along(row, x_) - row.bound; }

    Eigen::VectorXd cost_gradient() const {
        Eigen::VectorXd sum = Eigen::Map<const Eigen::VectorXd>(program_.gradient.data(), x_.size());
        for (const auto& [first, hessian] : program_.blocks) {
            sum.segment(first, hessian.rows()).noalias() += hessian * x_.segment(first, hessian.rows());
        }
        return sum;
    }

    /// Every product starts well above a typical cost, but a bound starts with the whole cost that presses on it.
    void start() {
        double size = 0;
        for (const double cost : program_.gradient) {
            size += std::sqrt(std::abs(cost)) / static_cast<double>(x_.size());
        }
        size = 10 * std::max(size * size, 1e-2);
        for (std::size_t k = 0; k < rows_.size(); ++k) {
            const Row& row = rows_[k];
            State& state = states_[k];
            if (!has_slack(row)) {
                continue;
            }
            const double g = value(row);
            state.s = std::max(std::abs(g), 0.5);
            state.z = std::min(size / state.s, row.price / 2);
            if (row.run.size() == 0 && row.terms.size() == 1) {
                state.z =
                    std::max(state.z, -program_.gradient[row.terms.begin()->variable] * row.terms.begin()->weight);
                state.z = std::min(state.z, row.price / 2);
            }
            state.s = is_soft(row) ? size / state.z : state.s;
            state.e = is_soft(row) ? size / (row.price - state.z) : 0;
            pairs_ += is_soft(row) ? 2 : 1;
        }
        for (const BandedProgram::Disc& disc : program_.discs) {
            cones_.emplace_back(disc.first, DiscCone(disc.radius, disc.offset, size));
            ++pairs_;
        }
    }

    Errors measure() {
        Errors errors;
        residual_ = cost_gradient();
        for (std::size_t k = 0; k < rows_.size(); ++k) {
            State& state = states_[k];
            state.residual = value(rows_[k]) + state.s - state.e;
            spread(rows_[k], state.z, residual_);
            errors.primal = std::max(errors.primal, std::abs(state.residual));
        }
        for (auto& [first, cone] : cones_) {
            errors.primal = std::max(errors.primal, cone.measure(x_.segment<2>(first)));
            residual_.segment<2>(first) += cone.gradient();
        }
        errors.dual = residual_.size() > 0 ? residual_.cwiseAbs().maxCoeff() : 0;
        errors.gap = complementarity(0);
        return errors;
    }

    double complementarity(double length) const {
        double sum = 0;
        for (std::size_t k = 0; k < rows_.size(); ++k) {
            const State& state = states_[k];
            const double z = state.z + length * state.dz;
            sum += (state.s + length * state.ds) * z;
            sum += is_soft(rows_[k]) ? (state.e + length * state.de) * (rows_[k].price - z) : 0;
        }
        for (const auto& [first, cone] : cones_) {
            sum += cone.complementarity(length);
        }
        return sum;
    }

    void add_square(const Row& row, double w) {
        const Eigen::Index count = row.run.size();
        for (int i = 0; i < count; ++i) {
            matrix_.part(row.first + i, row.first, i + 1) += w * row.run[i] * row.run.head(i + 1);
        }
        for (const auto& term : row.terms) {
            const double scaled = w * term.weight;
            for (const auto& other : row.terms) {
                if (other.variable <= term.variable) {
                    matrix_.at(term.variable, other.variable) += scaled * other.weight;
                }
            }
            for (int i = 0; i < count; ++i) {
                const auto [column, line] = std::minmax({term.variable, row.first + i});
                matrix_.at(line, column) += scaled * row.run[i];
            }
        }
    }

    void factor() {
        matrix_.clear();
        for (int i = 0; i < x_.size(); ++i) {
            matrix_.at(i, i) = primal_proximity;
        }
        for (const auto& [first, hessian] : program_.blocks) {
            for (int i = 0; i < hessian.rows(); ++i) {
                matrix_.part(first + i, first, i + 1) += hessian.col(i).head(i + 1);
            }
        }
        for (std::size_t k = 0; k < rows_.size(); ++k) {
            const Row& row = rows_[k];
            State& state = states_[k];
            state.w = 1 / (dual_proximity + (has_slack(row) ? state.s / state.z : 0) +
                           (is_soft(row) ? state.e / (row.price - state.z) : 0));
            add_square(row, state.w);
        }
        for (auto& [first, cone] : cones_) {
            const Eigen::Matrix2d block = cone.scale();
            matrix_.at(first, first) += block(0, 0);
            matrix_.part(first + 1, first, 2) += block.col(1);
        }
        matrix_.factor();
    }

    /// `second` is the weight with which the last direction's terms of second order are made up for.
    void find_direction(double tau, double second) {
        Eigen::VectorXd right = -residual_;
        for (std::size_t k = 0; k < rows_.size(); ++k) {
            const Row& row = rows_[k];
            State& state = states_[k];
            state.drive = state.residual;
            if (has_slack(row)) {
                state.target_s = tau - state.s * state.z - second * state.ds * state.dz;
                state.drive += state.target_s / state.z;
            }
            if (is_soft(row)) {
                state.target_e = tau - state.e * (row.price - state.z) + second * state.de * state.dz;
                state.drive -= state.target_e / (row.price - state.z);
            }
            spread(row, -state.w * state.drive, right);
        }
        for (auto& [first, cone] : cones_) {
            right.segment<2>(first) += cone.drive(tau, second);
        }
        matrix_.solve(right);
        dx_ = std::move(right);
        for (auto& [first, cone] : cones_) {
            cone.follow(dx_.segment<2>(first));
        }
        for (std::size_t k = 0; k < rows_.size(); ++k) {
            const Row& row = rows_[k];
            State& state = states_[k];
            state.dz = state.w * (along(row, dx_) + state.drive);
            state.ds = has_slack(row) ? (state.target_s - state.s * state.dz) / state.z : 0;
            state.de = is_soft(row) ? (state.target_e + state.e * state.dz) / (row.price - state.z) : 0;
        }
    }

    double longest_step(double length = 1) const {
        const auto keep_positive = [&](double value, double change) {
            length = value + length * change < 0 ? -value / change : length;
        };
        for (std::size_t k = 0; k < rows_.size(); ++k) {
            const State& state = states_[k];
            if (has_slack(rows_[k])) {
                keep_positive(state.s, state.ds);
                keep_positive(state.z, state.dz);
            }
            if (is_soft(rows_[k])) {
                keep_positive(state.e, state.de);
                keep_positive(rows_[k].price - state.z, -state.dz);
            }
        }
        for (const auto& [first, cone] : cones_) {
            length = cone.longest_step(length);
        }
        return length;
    }

    void move(double length) {
        x_ += length * dx_;
        for (auto& [first, cone] : cones_) {
            cone.move(length);
        }
        for (State& state : states_) {
            state.s += length * state.ds;
            state.z += length * state.dz;
            state.e += length * state.de;
        }
    }

    BandedSolution solution() const {
        const Eigen::Map<const Eigen::VectorXd> linear(program_.gradient.data(), x_.size());
        BandedSolution result{true, (cost_gradient() + linear).dot(x_) / 2, x_, {}};
        for (std::size_t k = 0; k < rows_.size(); ++k) {
            result.multipliers.push_back(states_[k].z);
            result.value += is_soft(rows_[k]) ? rows_[k].price * states_[k].e : 0;
        }
        return result;
    }

    const BandedProgram& program_;
    const std::vector<Row>& rows_;
    EnvelopeMatrix matrix_;
    std::vector<State> states_;
    std::vector<std::pair<int, DiscCone>> cones_; ///< Each with its first variable.
    int pairs_ = 0;
    Eigen::VectorXd x_;
    Eigen::VectorXd dx_;
    Eigen::VectorXd residual_;
};

} // namespace

int BandedProgram::add_variable(double cost, double low, double high) {
    const int variable = static_cast<int>(gradient.size());
    gradient.push_back(cost);
    if (high - low < feasible) {
        add_row({{{variable, 1}}, high, Row::Kind::equal});
        return variable;
    }
    if (std::isfinite(low)) {
        add_row({{{variable, -1}}, -low});
    }
    if (std::isfinite(high)) {
        add_row({{{variable, 1}}, high});
    }
    return variable;
}

int BandedProgram::add_row(Row row) {
    rows.push_back(std::move(row));
    return static_cast<int>(rows.size()) - 1;
}

BandedSolution solve(const BandedProgram& program, double gap) {
    return InteriorPoint(program).run(gap);
}

} // namespace voltcone::coupled
