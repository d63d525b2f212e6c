#include "solver/results/monte_carlo.hpp"

#include "solver/results/facts.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <string>
#include <utility>

namespace voltcone {

/// A figure of a scenario, and the dataset from whose steps it is made.
struct MonteCarloTally::Figure {
    enum class Kind { sum, energy, least, greatest };
    const char* name;
    const char* units;
    const char* dataset;
    Kind kind;

    double with(double so_far, double value, bool is_first, double hours) const {
        if (kind == Kind::sum || kind == Kind::energy) {
            return (is_first ? 0 : so_far) + value * (kind == Kind::energy ? hours : 1);
        }
        return is_first ? value : kind == Kind::least ? std::min(so_far, value) : std::max(so_far, value);
    }
};

namespace {

/// Of two that are level, the earlier comes first.
void rank(std::vector<RankedScenario>& worst, RankedScenario next) {
    worst.insert(std::ranges::upper_bound(worst, next.value, std::greater(), &RankedScenario::value), next);
    worst.resize(std::min(worst.size(), max_ranked));
}

/// The indices of the greatest positive counts.
template <class Count>
std::vector<std::size_t> most_frequent(const std::vector<Count>& counts, std::size_t most) {
    std::vector<std::size_t> order(counts.size());
    std::iota(order.begin(), order.end(), 0);
    std::erase_if(order, [&](std::size_t k) { return counts[k] == 0; });
    std::ranges::stable_sort(order, [&](std::size_t a, std::size_t b) { return counts[a] > counts[b]; });
    order.resize(std::min(order.size(), most));
    return order;
}

void write_values(hdf5::File& file, const std::string& name, const char* units, const std::string& description,
                  hdf5::Type type, const char* dimension, std::span<const double> values) {
    declare(file, name, units, description, type, {dimension});
    file.write(name, 0, values);
}

void write_spreads(hdf5::File& file, std::span<const Spread> spreads) {
    file.add_dataset("probability", hdf5::Type::float64, {std::ssize(quantile_levels)});
    file.make_scale("probability");
    file.set_attribute("probability", "units", "1");
    file.write("probability", 0, quantile_levels);
    for (const Spread& spread : spreads) {
        const std::string name = std::string("quantile_") + spread.name;
        write_values(file, name, spread.units, std::string("quantiles of a scenario's ") + spread.name,
                     hdf5::Type::float64, "probability", spread.quantiles);
        file.set_attribute(name, "mean", hdf5::Type::float64, std::array{spread.mean});
    }
}

void write_ranking(hdf5::File& file, const char* dimension, std::span<const RankedScenario> worst, const char* figure,
                   const char* units) {
    add_numbered_dimension(file, dimension, std::ssize(worst));
    Facts<RankedScenario>(file, dimension, worst)
        .add("scenario", "1", "number of the scenario", &RankedScenario::scenario)
        .add(figure, units, "what it is ranked by", &RankedScenario::value);
}

void write_chances(hdf5::File& file, const MonteCarlo& statistics) {
    Facts<Chance>(file, "step", statistics.step_violation)
        .add("violation_chance", "1", "share of the trials with a violation", &Chance::estimate)
        .add("violation_chance_low", "1", "lower end of its 95% confidence interval", &Chance::low)
        .add("violation_chance_high", "1", "upper end of its 95% confidence interval", &Chance::high);
    const auto set = [&](const char* name, double value) {
        file.set_attribute("/", name, hdf5::Type::float64, std::array{value});
    };
    set("violation_chance", statistics.violation.estimate());
    set("violation_chance_low", statistics.violation.low());
    set("violation_chance_high", statistics.violation.high());
}

} // namespace

std::vector<BusyLimit> busiest_limits(const MonteCarlo& statistics, std::size_t most) {
    std::vector<double> ends = statistics.limits.at_low;
    const std::size_t limits = ends.size();
    ends.insert(ends.end(), statistics.limits.at_high.begin(), statistics.limits.at_high.end());
    std::vector<BusyLimit> result;
    for (const std::size_t end : most_frequent(ends, most)) {
        result.push_back({end % limits, end >= limits, static_cast<std::int64_t>(ends[end])});
    }
    return result;
}

std::vector<std::size_t> busiest_steps(const MonteCarlo& statistics, std::size_t most) {
    return most_frequent(statistics.step_at_limit, most);
}

MonteCarloTally::MonteCarloTally(const Outline& outline)
    : outline_(outline), last_violated_trials_(outline.steps, none) {
    using enum Figure::Kind;
    static constexpr std::array figures{Figure{"objective", "cost", "step_objective", sum},
                                        Figure{"source_kwh", "kWh", "source_kw", energy},
                                        Figure{"losses_kwh", "kWh", "losses_kw", energy},
                                        Figure{"curtailed_kwh", "kWh", "curtailed_kw", energy},
                                        Figure{"vmin_pu", "pu", "vmin_pu", least},
                                        Figure{"vmax_pu", "pu", "vmax_pu", greatest},
                                        Figure{"max_violation_pu", "pu", "violation_pu", greatest}};
    for (const Figure& figure : std::span(figures).subspan(outline.job == Job::solve ? 0 : 1)) {
        tracked_.push_back({&figure});
    }
    result_.voltage = Ranges(outline.nodes.size());
    result_.limits = LimitCounts(outline.limits.size());
    result_.step_at_limit.resize(outline.steps);
    result_.step_violation.resize(outline.steps);
}

void MonteCarloTally::add(const Chunk& chunk) {
    result_.voltage.widen(0, chunk.envelope().voltage().low, chunk.envelope().voltage().high);
    result_.limits.add(chunk.envelope().counts());
    add_departures(chunk);
    std::vector<std::span<const double>> columns(tracked_.size());
    std::ranges::transform(tracked_, columns.begin(),
                           [&](const Tracked& tracked) { return chunk.values(tracked.figure->dataset); });
    const auto violation = chunk.values("violation_pu");
    const auto reached = chunk.values("limits_reached");
    const std::int64_t steps = outline_.steps;
    const std::int64_t per_trial = outline_.topologies * std::max<std::int64_t>(1, std::ssize(outline_.sweep));
    for (std::int64_t row = 0; row < chunk.range().count; ++row) {
        const std::int64_t scenario = outline_.scenario_of(chunk.range().first + row);
        const std::int64_t step = (chunk.range().first + row) % steps;
        for (std::size_t k = 0; k < tracked_.size(); ++k) {
            Tracked& tracked = tracked_[k];
            tracked.open = tracked.figure->with(tracked.open, columns[k][row], step == 0, outline_.step_hours);
        }
        has_diverged_ |= std::isnan(violation[row]);
        result_.step_at_limit[step] += reached[row] > 0 ? 1 : 0;
        count_violation(scenario / per_trial, step, std::isnan(violation[row]) || violation[row] > voltage_tolerance);
        if (step + 1 == steps) {
            finish_scenario(scenario);
        }
    }
}

void MonteCarloTally::count_violation(std::int64_t trial, std::int64_t step, bool violates) {
    result_.violation.trials += std::exchange(trial_, trial) != trial ? 1 : 0;
    if (violates) {
        result_.violation.events += std::exchange(last_violated_trial_, trial) != trial ? 1 : 0;
        result_.step_violation[step].events += std::exchange(last_violated_trials_[step], trial) != trial ? 1 : 0;
    }
}

void MonteCarloTally::add_departures(const Chunk& chunk) {
    const auto below = chunk.values("below_stored_pu");
    const auto above = chunk.values("above_stored_pu");
    const auto node = chunk.values("outside_stored_node");
    Departure& most = result_.departure;
    for (std::int64_t row = 0; row < std::ssize(below); ++row) {
        const double so_far = std::fmax(voltage_tolerance, std::fmax(most.below, most.above));
        if (std::max(below[row], above[row]) > so_far) {
            most.node = static_cast<int>(node[row]);
            most.scenario = outline_.scenario_of(chunk.range().first + row);
            most.step = (chunk.range().first + row) % outline_.steps;
        }
        most.below = std::fmax(most.below, below[row]);
        most.above = std::fmax(most.above, above[row]);
    }
}

void MonteCarloTally::finish_scenario(std::int64_t scenario) {
    if (std::exchange(has_diverged_, false)) {
        rank(result_.most_violated, {scenario, infinity});
        return;
    }
    for (Tracked& tracked : tracked_) {
        tracked.sketch.add(tracked.open);
    }
    rank(result_.costliest, {scenario, tracked_.front().open});
    if (tracked_.back().open > voltage_tolerance) {
        rank(result_.most_violated, {scenario, tracked_.back().open});
    }
}

MonteCarlo MonteCarloTally::result() const {
    MonteCarlo result = result_;
    for (const Tracked& tracked : tracked_) {
        Spread spread{tracked.figure->name, tracked.figure->units, tracked.sketch.mean()};
        std::ranges::transform(quantile_levels, spread.quantiles.begin(),
                               [&](double level) { return tracked.sketch.quantile(level); });
        result.spreads.push_back(spread);
    }
    for (Chance& chance : result.step_violation) {
        chance.trials = result.violation.trials;
    }
    return result;
}

void write_monte_carlo(hdf5::File& file, Job job, const MonteCarlo& statistics) {
    write_spreads(file, statistics.spreads);
    const auto write_counts = [&](const char* name, const char* description, std::span<const double> counts) {
        write_values(file, name, "1", description, hdf5::Type::int64, "limit", counts);
    };
    write_counts("limit_cases_at_low", "cases at its lower end or past it", statistics.limits.at_low);
    write_counts("limit_cases_at_high", "cases at its upper end or past it", statistics.limits.at_high);
    write_counts("limit_cases_violated", "cases that pass it", statistics.limits.violated);
    Facts<std::int64_t>(file, "step", statistics.step_at_limit)
        .add("scenarios_at_limit", "1", "scenarios that reach or pass some limit", std::identity());
    const Spread& cost = statistics.spreads.front();
    write_ranking(file, "costliest", statistics.costliest, cost.name, cost.units);
    write_ranking(file, "most_violated", statistics.most_violated, "violation_pu", "pu");
    if (job == Job::replay) {
        write_chances(file, statistics);
    }
}

} // namespace voltcone
