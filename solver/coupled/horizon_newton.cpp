#include "solver/coupled/horizon_newton.hpp"

#include "solver/coupled/directions.hpp"
#include "solver/coupled/horizon_flows.hpp"
#include "solver/newton/newton_step.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace voltcone::coupled {
namespace {

constexpr int max_rounds = 80;
constexpr int max_strikes = 2; // Rounds in a row that may fail to improve on the best point.
constexpr int patience = 10;   // Rounds that may pass without a gain.
constexpr int direction_searches = 3;
constexpr double least_radius = 1e-7;
constexpr double share_of_tolerance = 0.02;
constexpr double first_penalty = 1e2; // Times the stakes of a step.
constexpr double last_penalty = 1e4;

struct Trial {
    HorizonOptimum at;
    double total_violation = infinity;
    std::vector<std::vector<Complex>> leg_voltages{};
};

/// Rounds are taken without a line search, under a watchdog, as in solver/newton/newton.cpp.
class Search {
  public:
    explicit Search(const HorizonTask& task)
        : task_(task), peaks_(task.problem(), task.coupling.peak_weight, task.cases.size()), flows_(task, peaks_) {}

    HorizonOptimum run(std::span<const OperatingPoint> starts) {
        HorizonPoint next = first_point(starts);
        bool refresh = false;
        while (rounds_++ < max_rounds && rounds_ < milestone_round_ + patience && radius_ > least_radius) {
            Trial trial = evaluate(std::move(next), refresh);
            if (!trial.at.converged && !anchor_.at.converged) {
                return trial.at;
            }
            const bool is_accepted = trial.at.converged && accept(trial);
            JointStep step = is_accepted ? find_step(trial) : JointStep{};
            if (!std::isfinite(step.value)) {
                next = retreat();
                refresh = true;
                continue;
            }
            if (is_finished(trial, step)) {
                break;
            }
            refresh = ++age_ >= 3 && step.length > 0.5 * last_length_;
            age_ = refresh ? 0 : age_;
            last_length_ = step.length;
            first_length_ = strikes_ == 0 ? step.length : first_length_;
            next = std::move(step.point);
        }
        best_.at.rounds = rounds_;
        return best_.at;
    }

  private:
    std::size_t steps() const { return task_.cases.size(); }
    std::span<const Case> leads() const { return task_.cases.first(task_.steps); }
    double violation_of(const Store& store, const HorizonPoint& point) const {
        return store_violation(store, leads(), std::span(point.steps).first(task_.steps));
    }

    HorizonPoint first_point(std::span<const OperatingPoint> starts) const {
        HorizonPoint point{{starts.begin(), starts.end()}, {{}, peaks_.even_prices()}, either_way()};
        point.steps.resize(steps());
        for (std::size_t t = 0; t < steps(); ++t) {
            point.steps[t].multipliers.clear();
            for (std::size_t k = point.steps[t].dispatch.size(); k < task_.cases[t].capability.size(); ++k) {
                const Capability& set = task_.cases[t].capability[k];
                const Complex as_set = -task_.cases[t].power[task_.problem().inverters[k]];
                point.steps[t].dispatch.push_back(nearest_output(set, as_set.real()));
            }
        }
        for (const Store& store : task_.coupling.stores) {
            point.prices.energy.emplace_back(task_.steps);
            if (starts.empty() || violation_of(store, point) > held_violation) {
                const std::vector<double> outputs = steady_outputs(store, leads());
                for (std::size_t t = 0; t < steps(); ++t) {
                    point.steps[t].dispatch[store.inverter] = outputs[task_.places[t].step];
                }
            }
        }
        return point;
    }

    Directions either_way() const {
        return {task_.coupling.stores.size(), std::vector(task_.steps, Direction::either)};
    }

    Trial evaluate(HorizonPoint point, bool refresh) {
        Trial trial{{.point = std::move(point), .squares = {}}};
        trial.at.converged = flows_.solve(trial.at.point, refresh);
        if (!trial.at.converged) {
            return trial;
        }
        trial.at.squares = flows_.squares();
        trial.at.objective = flows_.objective();
        std::vector<double> violations = flows_.violations();
        for (const Store& store : task_.coupling.stores) {
            violations.push_back(violation_of(store, trial.at.point));
        }
        trial.at.violation = std::ranges::max(violations);
        trial.total_violation = std::accumulate(violations.begin(), violations.end(), 0.0);
        trial.leg_voltages = flows_.leg_voltages();
        remember(trial);
        return trial;
    }

    void remember(const Trial& trial) {
        const auto rank = [](const Trial& t) {
            return t.at.violation <= 2 * held_violation ? std::pair(0.0, t.at.objective)
                                                        : std::pair(t.at.violation + 1e-4 * t.total_violation, 0.0);
        };
        const auto [violation, objective] = rank(trial);
        const auto [best_violation, best_objective] = rank(best_);
        const bool is_ahead = objective < best_objective - flows_.accuracy() ||
                              trial.at.objective < best_.at.objective - 5 * flows_.accuracy();
        if (is_ahead || violation < 0.9 * best_violation) {
            milestone_round_ = rounds_;
        }
        if (rank(trial) <= rank(best_)) {
            best_ = trial;
        }
    }

    double step_penalty() const { return penalty_ * flows_.stakes(); }
    /// It has a price only once the limits have proved hard to hold, and then outweighs all the steps' own.
    double worst_penalty() const { return seeks_least_worst_ ? 10 * static_cast<double>(steps()) * step_penalty() : 0; }

    bool accept(const Trial& trial) {
        double price = 0;
        for (std::size_t t = 0; t < steps(); ++t) {
            price = std::max(price, 4 * task_.places[t].weight * total_size(trial.at.point.steps[t].multipliers));
        }
        const double of_each = std::min(step_penalty(), price) + 1e-4 * step_penalty();
        const double of_worst = price > 3 * step_penalty() ? worst_penalty() : 0;
        const auto merit = [&](const Trial& t) {
            return t.at.objective + of_each * t.total_violation + of_worst * t.at.violation;
        };
        if (std::exchange(returning_, false) || !anchor_.at.converged || merit(trial) < merit(anchor_)) {
            anchor_ = trial;
            strikes_ = 0;
            radius_ = last_length_ > 0.9 * radius_ ? std::min(2 * radius_, full_radius) : radius_;
            return true;
        }
        return ++strikes_ <= max_strikes;
    }

    HorizonPoint retreat() {
        radius_ = std::min(radius_, first_length_) / 4;
        first_length_ = full_radius;
        last_length_ = 0;
        age_ = 0;
        returning_ = true;
        flows_.restart_at(anchor_.leg_voltages);
        return anchor_.at.point;
    }

    JointStep find_step(const Trial& trial) {
        const Expansion expansion{task_, peaks_, flows_.programs(), trial.at.squares};
        const JointTerms terms{flows_.unit(), radius_, step_penalty(), worst_penalty(), 1e-3 * flows_.accuracy()};
        const auto find = [&](const Directions& directions) { return finder_.find(expansion, terms, directions); };
        const bool has_held = trial.at.point.directions != either_way();
        JointStep relaxed = find(either_way());
        if (relaxed.wastes.empty()) {
            return relaxed;
        }
        JointStep step = has_held ? hold_directions(find, find(trial.at.point.directions)) : JointStep{};
        if (searches_++ < direction_searches || !std::isfinite(step.value)) {
            const int budget = static_cast<int>(
                std::min<std::size_t>(200, 20'000 / (steps() * (flows_.programs().front().size() + 1))));
            JointStep other = search_directions(find, relaxed, budget, flows_.accuracy());
            if (other.value < step.value - flows_.accuracy()) {
                step = std::move(other);
            }
        }
        // Directions that are held say nothing of others, so the bound needs the relaxation's prices.
        step.point.prices.energy = std::move(relaxed.point.prices.energy);
        return step;
    }

    /// If so, the trial takes the step's prices, and is the answer unless another point is clearly better.
    bool is_finished(Trial& trial, const JointStep& step) {
        const double worst = std::ranges::max(step.violations);
        const double left = std::accumulate(step.violations.begin(), step.violations.end(), 0.0);
        const double goal = share_of_tolerance * flows_.accuracy();
        const bool is_stuck = worst > held_violation &&
                              trial.at.violation - worst < std::max(0.2 * held_violation, 1e-4 * worst) &&
                              trial.total_violation - left < std::max(held_violation, 1e-3 * left);
        if (is_stuck && !seeks_least_worst_) {
            seeks_least_worst_ = penalty_ == last_penalty;
            penalty_ = seeks_least_worst_ ? first_penalty : last_penalty;
            milestone_round_ = rounds_;
            return false;
        }
        calm_ = is_stuck ? calm_ + 1 : 0;
        if (calm_ < 2 && (trial.at.violation > held_violation || step.saving > goal)) {
            return false;
        }
        trial.at.point.prices = step.point.prices;
        for (std::size_t t = 0; t < steps(); ++t) {
            trial.at.point.steps[t].multipliers = step.point.steps[t].multipliers;
        }
        if (trial.at.violation <= best_.at.violation + held_violation &&
            (best_.at.violation > 2 * held_violation || trial.at.objective <= best_.at.objective + flows_.accuracy())) {
            best_ = trial;
        }
        return true;
    }

    const HorizonTask& task_;
    Peaks peaks_;
    HorizonFlows flows_;
    JointStepFinder finder_;
    Trial anchor_; ///< The best by cost plus priced violation, from which the watchdog counts.
    Trial best_;   ///< The best answer.
    double penalty_ = first_penalty;
    double radius_ = full_radius;
    double first_length_ = full_radius; ///< Of the round from the anchor.
    double last_length_ = 0;
    int rounds_ = 0;
    int milestone_round_ = 0;
    int age_ = 0; ///< Rounds since the models were made afresh.
    int strikes_ = 0;
    int calm_ = 0;
    int searches_ = 0;
    bool returning_ = false;
    bool seeks_least_worst_ = false;
};

} // namespace

FlowBatch::Factor HorizonTask::factor() const {
    const bool own = std::ranges::any_of(cases, [](const Case& data) { return data.settings.has_value(); });
    return own ? FlowBatch::Factor::by_lane : FlowBatch::Factor::shared;
}

HorizonOptimum optimise_horizon(const HorizonTask& task, std::span<const OperatingPoint> starts) {
    return Search(task).run(starts);
}

} // namespace voltcone::coupled
