// Costs of outputs, operating limits and coupled steps. Behind a resistance of 0.1 pu, a load P takes a known power
// from the source, so the optima are found by hand or by a search over a grid.
#include "solver/coupled/banded_program.hpp"
#include "solver/coupled/horizon_solver.hpp"
#include "tests/support/backend.hpp"
#include "tests/support/random_problem.hpp"

#include <gtest/gtest.h>

#include <numeric>

namespace voltcone::testing {
namespace {

const kernels::Backend& backend() {
    return testing::tested_backend();
}

double source_power(double load) {
    return (1 - std::sqrt(1 - 0.4 * load)) / 0.2;
}

CaseResult solve_alone(const RandomProblem& random) {
    return Optimiser(random.problem, random.data, backend()).solve({&random.data, 1}).front();
}

RandomProblem with_generator(ConvexCost cost) {
    RandomProblem result = two_buses(0.1, 1.2, {0, 1, 0, 0, 1}, 0.8, 1.1);
    result.data.output_costs = {std::move(cost)};
    return result;
}

TEST(Dispatch, RunsAGeneratorUntilItsMarginalCostMeetsThePrice) {
    // The source's marginal cost is 1.25 at a net load of 0.9.
    for (const ConvexCost& cost : {ConvexCost{0, 1.25}, ConvexCost{2, 0.65, 1}, ConvexCost{0, 0.5, 0, {{0.3, 2}}}}) {
        const CaseResult result = solve_alone(with_generator(cost));
        EXPECT_EQ(result.status, Status::optimal);
        EXPECT_NEAR(result.dispatch[0].real(), 0.3, 2e-4);
        EXPECT_NEAR(result.objective, 1 + cost.value(0.3), 1e-6);
        EXPECT_LE(result.lower_bound, 1 + cost.value(0.3) + 1e-9);
        EXPECT_NEAR(result.marginal_price[1].real(), 1.25, 1e-4);
    }
}

TEST(Dispatch, StopsAGeneratorWherePowerIsFree) {
    RandomProblem random = with_generator({0, 0.3});
    random.data.capability[0] = {0.05, 0.5, -0.1, 0.15, 0.6};
    const Optimiser optimiser(random.problem, random.data, backend());
    for (const double price : {0.0, 1e-12, -1e-12}) {
        random.data.source_cost = price;
        const CaseResult result = optimiser.solve({&random.data, 1}).front();
        EXPECT_LE(result.status, Status::feasible) << price;
        EXPECT_NEAR(result.objective, 0.015, 1e-7) << price;
    }
}

TEST(Dispatch, RelievesALineAtItsLimit) {
    // A current of 0.5 delivers 0.475. The second limit is the same current, as the source gives it.
    for (const Probe& current : {Probe{{{0, 10}, {1, -10}}}, Probe{{}, 0}}) {
        RandomProblem random = with_generator({0, 3});
        random.problem.limits.push_back(
            operating_limit(VoltageLimit::Kind::current, {"line", 0, {current}, {{0, 0, 4}}}));
        const CaseResult result = solve_alone(random);
        EXPECT_EQ(result.status, Status::optimal);
        EXPECT_NEAR(result.dispatch[0].real(), 0.725, 1e-5);
        EXPECT_LE(result.lower_bound, 0.5 + 3 * 0.725 + 1e-9);
        EXPECT_NEAR(result.marginal_price[1].real(), 3, 1e-3);

        random.data.capability[0].max_real = 0.7;
        const CaseResult overloaded = solve_alone(random);
        EXPECT_EQ(overloaded.status, Status::infeasible);
        EXPECT_NEAR(overloaded.violation, source_power(0.5) / 0.5 - 1, 1e-5);
        EXPECT_EQ(overloaded.conflicts, std::vector<int>{1});
    }
}

TEST(Dispatch, ComesUpToALimitFromFarBelow) {
    // At full output no current flows. A current of 0.1 delivers 0.099.
    RandomProblem random = with_generator({0, 3});
    random.data.capability[0] = {0, 1.2, -0.3, 0.3, 1.3};
    random.problem.limits.push_back(
        operating_limit(VoltageLimit::Kind::current, {"line", 0, {{{}, 0}}, {{0, 0, 100}}}));
    const CaseResult result = solve_alone(random);
    EXPECT_EQ(result.status, Status::optimal);
    EXPECT_EQ(result.iterations, 0);
    EXPECT_NEAR(result.dispatch[0].real(), 1.101, 1e-5);
}

TEST(Dispatch, PaysACurvedCostOfTheSource) {
    // The source's power s costs s + s^2 / 2, so one more unit of load costs 2 * 1.25 at s = 1.
    RandomProblem random = with_generator({0, 2.5});
    VoltageLimit power =
        operating_limit(VoltageLimit::Kind::source_power, {"source", 0, {{{{0, 1}}}, {{}, 0}}, {{0, 1}}});
    power.high = open_end;
    random.problem.limits.push_back(power);
    random.data.limit_costs = {{1, {0, 0, 0.5}}};
    const CaseResult result = solve_alone(random);
    EXPECT_EQ(result.status, Status::optimal);
    EXPECT_NEAR(result.dispatch[0].real(), 0.3, 1e-4);
    EXPECT_NEAR(result.objective, 2.25, 1e-6);
}

TEST(BandedProgram, FindsTheNearestPointOfADiscCutByRows) {
    using Row = coupled::BandedProgram::Row;
    // The nearest point to (2, 2) is (0.6, 0.8). The third variable equals their sum, and pays for passing 1.
    coupled::BandedProgram program;
    program.add_variable(-2, -1, 0.6);
    program.add_variable(-2, -infinity, infinity);
    program.add_variable(0, -infinity, infinity);
    program.blocks.push_back({0, Eigen::MatrixXd::Identity(2, 2)});
    program.discs.push_back({0, {0, 0}, 1});
    program.add_row({{{2, -1}}, 0, Row::Kind::equal, 0, Eigen::VectorXd::Ones(2)});
    const int soft = program.add_row({.terms = {{2, 1}}, .bound = 1, .price = 0.2});
    const coupled::BandedSolution solution = solve(program, 1e-9);
    ASSERT_TRUE(solution.solved);
    EXPECT_NEAR(solution.x[1], 0.8, 1e-7);
    EXPECT_NEAR(solution.x[2], 1.4, 1e-7);
    EXPECT_NEAR(solution.multipliers[soft], 0.2, 1e-6);
    EXPECT_NEAR(solution.value, 0.5 - 2.8 + 0.08, 1e-7);
    program.add_row({{{1, -1}}, -2});
    EXPECT_FALSE(solve(program, 1e-9).solved);
}

struct Day {
    RandomProblem base;
    std::vector<Case> cases;
    Coupling coupling;

    std::vector<CaseResult> solve(int threads = 1) const {
        return coupled::HorizonSolver(base.problem, base.data, backend()).solve(cases, coupling, threads);
    }
};

Day stored_day(const Store& store, const Capability& set,
               const std::vector<std::pair<double, double>>& loads_and_prices, double low = 0.7) {
    Day day{two_buses(0.1, 0.5, set, low, 1.2), {}, {{store}}};
    for (const auto& [load, price] : loads_and_prices) {
        day.cases.push_back({{load, 0}, {set}, price});
    }
    return day;
}

double total(const std::vector<CaseResult>& steps, double CaseResult::*part) {
    return std::accumulate(steps.begin(), steps.end(), 0.0,
                           [&](double sum, const CaseResult& step) { return sum + step.*part; });
}

/// The least cost over a grid of the stored energy, by dynamic programming.
double best_on_grid(const Day& day, int points) {
    const Store& store = day.coupling.stores.front();
    const auto energy = [&](int k) { return store.high * k / points; };
    std::vector<double> cost(points + 1, infinity);
    cost[std::lround(store.initial / store.high * points)] = 0;
    for (const Case& data : day.cases) {
        std::vector<double> next(points + 1, infinity);
        for (int from = 0; from <= points; ++from) {
            for (int to = 0; to <= points && std::isfinite(cost[from]); ++to) {
                const double gain = energy(to) - energy(from);
                const double output =
                    -gain * (gain > 0 ? 1 / store.charge_efficiency : store.discharge_efficiency) - store.idle;
                if (std::abs(output) <= data.capability[0].max_real + 1e-12) {
                    next[to] =
                        std::min(next[to], cost[from] + data.source_cost * source_power(data.power[0].real() - output));
                }
            }
        }
        cost = next;
    }
    return *std::min_element(cost.begin() + std::lround(store.final_low / store.high * points), cost.end());
}

void expect_within_store(const Day& day, const std::vector<CaseResult>& steps) {
    const Store& store = day.coupling.stores.front();
    double energy = store.initial;
    for (const CaseResult& step : steps) {
        const double net = step.dispatch[store.inverter].real() + store.idle;
        energy -= net > 0 ? net / store.discharge_efficiency : net * store.charge_efficiency;
        EXPECT_GE(energy, store.low - 1e-6);
        EXPECT_LE(energy, store.high + 1e-6);
    }
    EXPECT_GE(energy, store.final_low - 1e-6);
}

TEST(Storage, MatchesDynamicProgrammingAtAnyPrices) {
    std::mt19937 random(3);
    for (int trial = 0; trial < 12; ++trial) {
        std::vector<std::pair<double, double>> steps(5);
        for (auto& [load, price] : steps) {
            load = uniform(random, 0.1, 0.9);
            price = trial % 3 == 0 ? uniform(random, -1, 1) : trial == 1 && load < 0.5 ? 0 : uniform(random, 0.5, 2);
        }
        const Day day =
            stored_day({0, 0.25, 0, 0.5, 0.25, 0.5, 0.9, 0.8, trial % 2 * 0.01}, {-0.3, 0.3, 0, 0, 0.3}, steps);
        const std::vector<CaseResult> results = day.solve();
        const double best = best_on_grid(day, 100);
        EXPECT_LE(results.front().status, trial % 3 == 0 ? Status::feasible : Status::optimal) << trial;
        EXPECT_LE(total(results, &CaseResult::objective), best + 1e-5) << trial;
        EXPECT_GE(total(results, &CaseResult::objective), best - 1e-2) << trial;
        EXPECT_LE(total(results, &CaseResult::lower_bound), best + 1e-9) << trial;
        expect_within_store(day, results);
    }
}

TEST(Storage, AFlexibleLoadFillsTheValleys) {
    // At one price, the net loads come out level: 0.6, but for the step that is above that already.
    const Day day = stored_day({0, 0, 0, 0.6, 0.6, 0.6}, {-1, 0, 0, 0, 1}, {{0.2, 1}, {0.9, 1}, {0.4, 1}});
    const std::vector<CaseResult> results = day.solve();
    EXPECT_EQ(results.front().status, Status::optimal);
    EXPECT_NEAR(results[0].dispatch[0].real(), -0.4, 1e-3);
    EXPECT_NEAR(results[1].dispatch[0].real(), 0, 1e-6);
    EXPECT_NEAR(total(results, &CaseResult::objective), 2 * source_power(0.6) + source_power(0.9), 1e-6);
    expect_within_store(day, results);
}

TEST(Storage, ProvesThatTheEnergyDoesNotLast) {
    // A voltage of 0.95 allows a net load of 0.475, so each step needs 0.125. Either one alone could have it.
    for (const double energy : {0.2501, 0.2}) {
        const Day day = stored_day({0, energy, 0, 1, 0, 1}, {-0.3, 0.3, 0, 0, 0.3}, {{0.6, 1}, {0.6, 5}}, 0.95);
        for (const CaseResult& step : day.solve()) {
            EXPECT_EQ(step.status, energy > 0.25 ? Status::optimal : Status::infeasible);
            EXPECT_NEAR(step.violation, energy > 0.25 ? 0 : 0.95 - (1 - 0.1 * source_power(0.5)), 1e-5);
        }
    }
}

TEST(Peaks, OnlyTheHighestVoltageIsPushedDown) {
    // With a store to move load, the cost of the peak levels the voltages although one step is dearer.
    Day day = stored_day({0, 0.5, 0, 1, 0.5, 1}, {-0.3, 0.3, 0, 0, 0.3}, {{0.2, 1.3}, {0.6, 1}});
    day.coupling.peak_weight = 5;
    day.coupling.stores.front().final_high = 0.5;
    const std::vector<CaseResult> results = day.solve();
    const double v = 1 - 0.1 * source_power(0.4);
    EXPECT_NEAR(results[0].dispatch[0].real(), -0.2, 1e-5);
    EXPECT_NEAR(total(results, &CaseResult::objective), 2.3 * source_power(0.4) + 10 * (1 + v * v) / 2, 1e-6);
    EXPECT_LE(total(results, &CaseResult::lower_bound), 2.3 * source_power(0.4) + 10 * (1 + v * v) / 2 + 1e-9);
}

TEST(Storage, OnAnUnbalancedFeederIsProvedAndTheSameOnAnyThreads) {
    for (unsigned seed = 1; seed <= 3; ++seed) {
        Day day{random_problem(seed, {.buses = 6, .regulator = seed == 3, .curved_loads = false, .delta_loads = false}),
                {},
                {}};
        const double size = day.base.data.capability[0].apparent;
        const Capability set{-size, size, -size, size, size};
        day.base.data.capability[0] = set;
        day.coupling = {{{0, size, 0, 3 * size, size, 3 * size, 0.95, 0.95}}, seed == 2 ? 1e-3 : 0};
        std::mt19937 random(seed);
        for (int step = 0; step < 18; ++step) {
            Case& data = day.cases.emplace_back(vary(day.base, random));
            data.capability[0] = set;
            data.source_cost = uniform(random, 0.5, 2);
        }
        const std::vector<CaseResult> results = day.solve();
        EXPECT_LE(results.front().status, day.base.problem.regulators.empty() ? Status::optimal : Status::feasible)
            << seed;
        expect_within_store(day, results);
        const std::vector<CaseResult> again = day.solve(2);
        EXPECT_EQ(again.back().dispatch, results.back().dispatch);
        EXPECT_EQ(again.back().lower_bound, results.back().lower_bound);
    }
}

} // namespace
} // namespace voltcone::testing
