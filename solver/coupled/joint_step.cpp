#include "solver/coupled/joint_step.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

namespace voltcone::coupled {
namespace {

using Row = BandedProgram::Row;

constexpr double violation_scale = 1e-2; // Of a violation or a cap, per unit of its variable.
constexpr double least_slope = 1e-3;     // By which a row is scaled.
constexpr double row_tolerance = 2e-8;
constexpr double least_waste = 2e-7;
constexpr std::size_t rows_per_scan = 8;
constexpr int max_scans = 30;

std::size_t key_of(const StepProgram::Row& row) {
    return 2 * static_cast<std::size_t>(row.quantity) + ((row.sign > 0) != row.reversed ? 1 : 0);
}

/// The banded program for one choice of rows.
class Assembly {
  public:
    Assembly(const Expansion& expansion, const JointTerms& terms, const Directions& directions,
             const std::vector<std::vector<bool>>& watched, const std::vector<std::vector<int>>& groups)
        : expansion_(expansion), terms_(terms), groups_(groups) {
        const HorizonTask& task = expansion.task;
        for (const Store& store : task.coupling.stores) {
            stores_.emplace_back(store, task.cases.first(task.steps));
        }
        std::vector<std::vector<int>> cases_of(task.steps);
        for (int t = 0; t < std::ssize(expansion.programs); ++t) {
            steps_.push_back({expansion.programs[t]});
            cases_of[task.places[t].step].push_back(t);
        }
        for (int lead = 0; lead < std::ssize(cases_of); ++lead) {
            Ties ties;
            for (const int t : cases_of[lead]) {
                add_controls(steps_[t]);
                add_curved_limits(steps_[t]);
                add_watched_rows(steps_[t], watched[t]);
                add_ties(steps_[t], ties);
            }
            for (std::size_t s = 0; s < stores_.size(); ++s) {
                stores_[s].add_step(program_, output_of(steps_[lead], lead, task.coupling.stores[s].inverter),
                                    directions[s][lead]);
            }
        }
        add_worst_violation();
        for (const std::vector<int>& group : groups) {
            add_cap(group);
        }
    }

    const BandedProgram& program() const { return program_; }

    Eigen::VectorXd changes(const BandedSolution& solution, int t) const {
        const Step& step = steps_[t];
        Eigen::VectorXd x = step.own.low().cwiseMax(0).cwiseMin(step.own.high());
        for (int k = 0; k < std::ssize(step.free); ++k) {
            const int i = step.free[k];
            x[i] = std::clamp(solution.x[step.first + k], step.own.low()[i], step.own.high()[i]);
        }
        return x;
    }

    double violation(const BandedSolution& solution, int t) const {
        return steps_[t].violation == none ? 0 : violation_scale * std::max(solution.x[steps_[t].violation], 0.0);
    }

    JointStep read(const BandedSolution& solution) const {
        JointStep result;
        result.value = solution.value * terms_.unit;
        for (int t = 0; t < std::ssize(steps_); ++t) {
            NewtonStep step = steps_[t].own.read(changes(solution, t), violation(solution, t), binding(solution, t));
            result.point.steps.push_back(std::move(step.point));
            result.length = std::max(result.length, step.length);
            result.saving += expansion_.task.places[t].weight * step.saving;
            result.violations.push_back(step.violation);
        }
        read_stores(solution, result);
        read_caps(solution, result);
        return result;
    }

  private:
    struct PlacedRow {
        int own = 0;
        int row = 0;
        double scale = 1;
    };
    struct Step {
        const StepProgram& own;
        int first = 0;
        std::vector<int> free{};     ///< The model's variables that can move, which are the program's from `first` on.
        std::vector<int> variable{}; ///< For each of the model's, or none.
        int violation = none;
        std::vector<PlacedRow> rows{};
    };
    /// A shared control's value, as value + the term.
    struct Tie {
        BandedProgram::Term term;
        double value = 0;
    };
    using Ties = std::map<std::pair<Control::Kind, int>, Tie>;
    struct Cap {
        int variable = 0;
        std::vector<int> rows; ///< Per step.
    };

    double low(const Step& step, int i) const { return std::max(step.own.low()[i], -terms_.radius); }
    double high(const Step& step, int i) const { return std::min(step.own.high()[i], terms_.radius); }

    template <class Vector>
    static Eigen::VectorXd free_part(const Step& step, const Vector& whole) {
        Eigen::VectorXd part(step.free.size());
        std::ranges::transform(step.free, part.begin(), [&](int i) { return whole[i]; });
        return part;
    }

    void add_controls(Step& step) {
        const Eigen::VectorXd gradient = step.own.gradient();
        step.first = static_cast<int>(program_.gradient.size());
        step.variable.assign(step.own.size(), none);
        for (int i = 0; i < step.own.size(); ++i) {
            if (step.own.high()[i] - step.own.low()[i] > 1e-9) {
                step.free.push_back(i);
                step.variable[i] = program_.add_variable(gradient[i], low(step, i), high(step, i));
            }
        }
        const Eigen::MatrixXd hessian = step.own.hessian();
        Eigen::MatrixXd part(step.free.size(), step.free.size());
        for (int k = 0; k < part.cols(); ++k) {
            part.col(k) = free_part(step, hessian.col(step.free[k]));
        }
        program_.blocks.push_back({step.first, std::move(part)});
    }

    /// The kVA circles and the power-factor wedges that cut the corners of the boxes.
    void add_curved_limits(const Step& step) {
        for (const int i : step.free) {
            const Control& control = step.own.model().controls[i];
            if (control.kind != Control::Kind::real) {
                continue;
            }
            const Capability& set = step.own.capability(i);
            const double p = step.own.here()[i];
            const double q = step.own.here()[i + 1];
            const bool has_reactive = step.variable[i + 1] != none;
            const auto reach = [&](int k, double here) { return std::max(-here - low(step, k), here + high(step, k)); };
            if (const double radius = set.apparent / control.scale;
                std::hypot(reach(i, p), reach(i + 1, q)) > radius + 1e-9) {
                if (has_reactive) {
                    program_.discs.push_back({step.variable[i], {p, q}, radius});
                } else {
                    const double chord = std::sqrt(std::max(radius * radius - q * q, 0.0));
                    program_.add_row({{{step.variable[i], 1}}, chord - p});
                    program_.add_row({{{step.variable[i], -1}}, chord + p});
                }
            }
            for (int side = -1; side <= 1 && std::isfinite(set.max_ratio); side += 2) {
                const double size = std::hypot(1.0, set.max_ratio);
                Row wedge{{{step.variable[i], -set.max_ratio / size}}, (set.max_ratio * p - side * q) / size};
                if (has_reactive) {
                    wedge.terms.push_back({step.variable[i + 1], side / size});
                }
                program_.add_row(std::move(wedge));
            }
        }
    }

    void add_watched_rows(Step& step, const std::vector<bool>& watched) {
        for (int id = 0; id < std::ssize(step.own.rows()); ++id) {
            const StepProgram::Row& own = step.own.rows()[id];
            if (!watched[key_of(own)]) {
                continue;
            }
            Row row{.terms = {}, .first = step.first, .run = free_part(step, step.own.slopes(own.quantity))};
            const double scale = 1 / std::max(row.run.norm(), least_slope);
            row.run *= own.sign * scale;
            row.bound = own.bound * scale;
            row.price = own.price / scale;
            if (own.give > 0) {
                if (step.violation == none) {
                    step.violation =
                        program_.add_variable(terms_.step_penalty * violation_scale / terms_.unit, 0, infinity);
                }
                row.terms.push_back({step.violation, -own.give * violation_scale * scale});
            }
            step.rows.push_back({id, program_.add_row(std::move(row)), scale});
        }
    }

    /// Makes each shared control equal to what it is in the last case of the step that has it free.
    void add_ties(const Step& step, Ties& last) {
        const std::vector<bool>& tied = expansion_.task.tied;
        for (const int i : step.free) {
            const auto& [kind, index, scale] = step.own.model().controls[i];
            if (kind != Control::Kind::ratio && (index >= std::ssize(tied) || !tied[index])) {
                continue;
            }
            Tie tie{{step.variable[i], 1}, step.own.here()[i]};
            if (kind == Control::Kind::real) {
                const Capability& set = step.own.capability(i);
                const double range = (set.max_real - set.min_real) / scale;
                tie = {{step.variable[i], 1 / range}, (tie.value - set.min_real / scale) / range};
            }
            if (const auto [before, is_first] = last.try_emplace({kind, index}, tie); !is_first) {
                const Tie other = std::exchange(before->second, tie);
                const double size = std::max(tie.term.weight, other.term.weight);
                program_.add_row(
                    {{{tie.term.variable, tie.term.weight / size}, {other.term.variable, -other.term.weight / size}},
                     (other.value - tie.value) / size,
                     Row::Kind::equal});
            }
        }
    }

    StoreRows::Output output_of(const Step& step, int t, int inverter) const {
        for (const int i : step.free) {
            if (const auto& [kind, index, scale] = step.own.model().controls[i];
                kind == Control::Kind::real && index == inverter) {
                const double here = step.own.here()[i] * scale;
                return {step.variable[i], here, scale, here + scale * low(step, i), here + scale * high(step, i)};
            }
        }
        const double held = expansion_.task.cases[t].capability[inverter].max_real;
        return {none, held, 1, held, held};
    }

    void add_worst_violation() {
        int worst = none;
        for (const Step& step : steps_) {
            if (step.violation != none && terms_.worst_penalty > 0) {
                if (worst == none) {
                    worst = program_.add_variable(terms_.worst_penalty * violation_scale / terms_.unit, 0, infinity);
                }
                program_.add_row({{{step.violation, 1}, {worst, -1}}, 0});
            }
        }
    }

    /// The cap is on half the group's mean square, counted from its present peak.
    void add_cap(const std::vector<int>& group) {
        const auto size = static_cast<double>(group.size());
        std::vector<double> means(steps_.size());
        for (std::size_t t = 0; t < steps_.size(); ++t) {
            for (const int limit : group) {
                means[t] += expansion_.squares[t][limit] / 2 / size;
            }
        }
        const double peak = std::ranges::max(means);
        Cap& cap = caps_.emplace_back();
        cap.variable = program_.add_variable(2 * expansion_.peaks.price() * size * violation_scale / terms_.unit,
                                             -infinity, infinity);
        for (std::size_t t = 0; t < steps_.size(); ++t) {
            const Step& step = steps_[t];
            Eigen::RowVectorXd slopes = Eigen::RowVectorXd::Zero(step.own.size());
            for (const int limit : group) {
                slopes += step.own.slopes(limit) / (size * violation_scale);
            }
            cap.rows.push_back(program_.add_row({{{cap.variable, -1}},
                                                 (peak - means[t]) / violation_scale,
                                                 Row::Kind::at_most,
                                                 step.first,
                                                 free_part(step, slopes)}));
        }
    }

    /// An interior point leaves a trace of a multiplier on every row, which is dropped where the row is far from
    /// binding.
    std::vector<StepProgram::Binding> binding(const BandedSolution& solution, int t) const {
        std::vector<StepProgram::Binding> result;
        for (const auto& [own, row, scale] : steps_[t].rows) {
            if (solution.multipliers[row] > 1e-7) {
                result.emplace_back(own, solution.multipliers[row] * scale);
            }
        }
        return result;
    }

    void read_stores(const BandedSolution& solution, JointStep& result) const {
        for (int s = 0; s < std::ssize(stores_); ++s) {
            const StoreRows& store = stores_[s];
            for (double& price : result.point.prices.energy.emplace_back(store.prices(solution))) {
                price *= terms_.unit;
            }
            const auto steps = static_cast<int>(expansion_.task.steps);
            double total = 0;
            for (int t = 0; t < steps; ++t) {
                total += store.waste(solution, t);
            }
            for (int t = 0; total > least_waste && t < steps; ++t) {
                if (const double waste = store.waste(solution, t); waste > least_waste / steps) {
                    result.wastes.push_back(
                        {s, t, waste, store.net_direction(solution, t), store.charging_share(solution, t)});
                }
            }
        }
    }

    void read_caps(const BandedSolution& solution, JointStep& result) const {
        const Peaks& peaks = expansion_.peaks;
        result.point.prices.peak = peaks.even_prices();
        for (std::size_t g = 0; g < caps_.size(); ++g) {
            result.saving -= terms_.unit * program_.gradient[caps_[g].variable] * solution.x[caps_[g].variable];
            for (const int limit : groups_[g]) {
                const auto place = std::ranges::lower_bound(peaks.limits(), limit) - peaks.limits().begin();
                for (std::size_t t = 0; t < steps_.size(); ++t) {
                    result.point.prices.peak[t][place].value = solution.multipliers[caps_[g].rows[t]];
                }
            }
        }
        peaks.normalise(result.point.prices.peak);
    }

    const Expansion& expansion_;
    const JointTerms& terms_;
    const std::vector<std::vector<int>>& groups_;
    BandedProgram program_;
    std::vector<Step> steps_;
    std::vector<StoreRows> stores_;
    std::vector<Cap> caps_;
};

/// Watches the rows that the change violates most. False if it violates none that is not watched.
bool watch_more_rows(const StepProgram& program, const Eigen::VectorXd& x, double violation,
                     std::vector<bool>& watched) {
    Eigen::VectorXd changes;
    program.change(x, changes);
    std::vector<std::pair<double, std::size_t>> violated;
    for (const StepProgram::Row& row : program.rows()) {
        const double amount = row.sign * changes[row.quantity] - row.give * violation - row.bound;
        if (amount > row_tolerance && !watched[key_of(row)]) {
            violated.emplace_back(-amount, key_of(row));
        }
    }
    std::sort(violated.begin(), violated.end());
    // Neighbours in rank are often neighbours on the feeder, of which one is enough: so take a spread of the others
    // too.
    const std::size_t count = std::max<std::size_t>(rows_per_scan, std::count(watched.begin(), watched.end(), true));
    const std::size_t stride = violated.size() / count + 1;
    for (std::size_t k = 0; k < violated.size(); k += k < count ? 1 : stride) {
        watched[violated[k].second] = true;
    }
    return !violated.empty();
}

} // namespace

JointStep JointStepFinder::find(const Expansion& expansion, const JointTerms& terms, const Directions& directions) {
    const std::vector<StepProgram>& programs = expansion.programs;
    watched_.resize(programs.size());
    for (std::size_t t = 0; t < programs.size(); ++t) {
        watched_[t].resize(
            std::max<std::size_t>(watched_[t].size(), 2 * (programs[t].model().jacobian.rows() + programs[t].size())));
        for (const StepProgram::Row& row : programs[t].rows()) {
            if (row.quantity >= programs[t].model().jacobian.rows()) {
                watched_[t][key_of(row)] = true;
            }
        }
        if (std::ranges::none_of(watched_[t], std::identity())) {
            watch_more_rows(programs[t], Eigen::VectorXd::Zero(programs[t].size()), 0, watched_[t]);
        }
    }
    const std::vector<std::vector<int>> groups = expansion.peaks.groups(expansion.squares);
    for (int scan = 1;; ++scan) {
        const Assembly assembly(expansion, terms, directions, watched_, groups);
        const BandedSolution solution = solve(assembly.program(), terms.gap / terms.unit);
        if (!solution.solved) {
            return {};
        }
        bool grew = false;
        for (int t = 0; t < std::ssize(programs); ++t) {
            grew = watch_more_rows(programs[t], assembly.changes(solution, t), assembly.violation(solution, t),
                                   watched_[t]) ||
                   grew;
        }
        if (!grew || scan == max_scans) {
            JointStep step = assembly.read(solution);
            step.point.directions = directions;
            return step;
        }
    }
}

} // namespace voltcone::coupled
