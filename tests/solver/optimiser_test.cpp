#include "solver/flow/case_batch.hpp"
#include "solver/optimiser.hpp"
#include "tests/support/backend.hpp"
#include "tests/support/random_problem.hpp"

#include <gtest/gtest.h>

namespace voltcone::testing {
namespace {

CaseResult optimise(const RandomProblem& random) {
    return Optimiser(random.problem, random.data, testing::tested_backend()).solve({&random.data, 1}).front();
}

TEST(Optimiser, CancelsTheVarsOfALoadBehindAResistance) {
    // With no vars left, V (1 - V) / 0.1 = 0.9 at V = 0.9, and the current is 1.
    const CaseResult result = optimise(two_buses(0.1, {0.9, 0.3}, {0, 0, -1, 1, 1}, 0.8, 1.1));
    EXPECT_EQ(result.status, Status::optimal);
    EXPECT_NEAR(result.dispatch[0].imag(), 0.3, 1e-4);
    EXPECT_NEAR(result.objective, 1, 1e-6);
    EXPECT_NEAR(result.lower_bound, 1 - 5e-6, 5.01e-6);
    // The source's power is I, and I - 0.1 I^2 is the load.
    EXPECT_NEAR(result.marginal_price[1].real(), 1 / 0.8, 1e-5);
}

TEST(Optimiser, CurtailsToTheUpperLimit) {
    // At 1.05 pu behind 0.1 pu the current is 0.5.
    const CaseResult result = optimise(two_buses(0.1, 0, {0, 1, 0, 0, 1}, 0.95, 1.05));
    EXPECT_LE(result.status, Status::feasible);
    EXPECT_NEAR(result.dispatch[0].real(), 0.525, 1e-4);
    EXPECT_LE(result.lower_bound, -0.5 + 1e-9);
}

TEST(Optimiser, ProvesALowVoltageInfeasibleAndGivesTheLeastViolation) {
    const CaseResult result = optimise(two_buses(0.1, {0.9, 0.3}, {0, 0, -1, 1, 1}, 0.95, 1.05));
    EXPECT_EQ(result.status, Status::infeasible);
    EXPECT_NEAR(result.violation, 0.05, 1e-5);
    EXPECT_EQ(result.conflicts, std::vector<int>{0});
    EXPECT_EQ(result.lower_bound, -infinity);
}

TEST(Optimiser, NeverCallsAFeasibleCaseInfeasibleAtTheEdge) {
    for (const double low : {0.9 - 1e-4, 0.9 - 1e-7, 0.9}) {
        EXPECT_LE(optimise(two_buses(0.1, {0.9, 0.3}, {0, 0, -1, 1, 1}, low, 1.05)).status, Status::feasible) << low;
    }
}

TEST(Optimiser, ACaseWithoutAPowerFlowIsUndecided) {
    const CaseResult result = optimise(two_buses(0.1, 5, {0, 0, -0.1, 0.1, 0.1}, 0.9, 1.1));
    EXPECT_FALSE(result.converged);
    EXPECT_EQ(result.status, Status::undecided);
}

TEST(Optimiser, ACaseIsIdenticalAloneAndAmongGoodAndBadOnes) {
    for (const bool newton_start : {true, false}) {
        RandomProblem random =
            random_problem(5, {.buses = 6, .curtail = true, .solar = 1.5, .low = 0.95, .high = 1.03});
        random.problem.newton_start = newton_start;
        std::mt19937 generator(2);
        std::vector<Case> cases;
        for (const double load : {1.0, 0.2, 12.0, 1.0, 500.0, 1.0, 0.1, 1.0, 1.0, 3.0}) {
            cases.push_back(vary(random, generator));
            std::ranges::for_each(cases.back().power, [&](Complex& power) { power *= load; });
        }
        cases[3].source_cost = -0.5;
        cases[5].source_cost = 0;
        const Optimiser optimiser(random.problem, random.data, testing::tested_backend());
        const std::vector<CaseResult> together = optimiser.solve(cases);
        EXPECT_GT(together[2].status, Status::feasible);
        for (const int k : {0, 1, 2, 3, 5, 9}) {
            const CaseResult alone = optimiser.solve({&cases[k], 1}).front();
            EXPECT_EQ(alone.dispatch, together[k].dispatch) << k;
            EXPECT_EQ(alone.objective, together[k].objective) << k;
            EXPECT_EQ(alone.lower_bound, together[k].lower_bound) << k;
            EXPECT_TRUE(k == 2 || k == 9 || alone.status <= Status::feasible) << k;
        }
    }
}

TEST(Optimiser, BothStartsReachTheSameOptimum) {
    for (unsigned seed = 0; seed < 4; ++seed) {
        RandomProblem random = random_problem(seed, {.buses = 8, .curtail = seed % 2 == 1, .solar = 1.5, .high = 1.04});
        const CaseResult newton = optimise(random);
        random.problem.newton_start = false;
        const CaseResult admm = optimise(random);
        ASSERT_LE(newton.status, Status::feasible);
        EXPECT_GT(admm.iterations, 0);
        EXPECT_NEAR(admm.objective, newton.objective, 1e-3 * std::max(newton.loss_cost, std::abs(newton.objective)));
        EXPECT_LE(admm.lower_bound, newton.objective + 1e-5);
    }
}

/// The least cost within the limits over a grid of ratios, with the inverters as they start.
double best_on_grid(const RandomProblem& random, int points) {
    const Problem& problem = random.problem;
    const FlowModel model(problem.network, problem.settings, testing::tested_backend(), problem.limits);
    CaseBatch batch(problem, model);
    double best = infinity;
    const int codes = static_cast<int>(std::pow(points, problem.regulators.size()));
    for (int first = 0; first < codes; first += batch.width()) {
        const int lanes = std::min(batch.width(), codes - first);
        for (int lane = 0; lane < lanes; ++lane) {
            std::vector<double> ratios;
            for (int rest = first + lane; const Regulator& regulator : problem.regulators) {
                ratios.push_back(std::lerp(regulator.min_ratio, regulator.max_ratio, rest % points / (points - 1.0)));
                rest /= points;
            }
            batch.load(lane, random.data);
            batch.set_ratios(lane, ratios);
        }
        batch.solve_flow();
        for (int lane = 0; lane < lanes; ++lane) {
            best = batch.converged(lane) && batch.violation(lane) == 0 ? std::min(best, batch.objective(lane)) : best;
        }
    }
    return best;
}

TEST(Optimiser, FreeTapsBeatAGridOfThemAndTheBoundLiesUnderIt) {
    for (unsigned seed = 0; seed < 9; ++seed) {
        RandomProblem random = random_problem(
            seed, {.buses = 5, .regulator = true, .delta_loads = seed % 2 == 0, .load = 2, .low = 0.95, .high = 1.05});
        Problem& problem = random.problem;
        problem.inverters.clear();
        random.data.capability.clear();
        const bool ganged = seed % 3 == 0;
        const double reach = seed == 4 ? 0.02 : 0.08; // The short range puts the optimum at its end.
        problem.settings.ratios = {1, 1, 1};
        problem.regulators = {{{0, 1, 2}, 1 - reach, 1 + reach}};
        for (int tap = 0; tap < 3 && !ganged; ++tap) {
            problem.regulators.resize(3);
            problem.regulators[tap] = {{tap}, 1 - reach, 1 + reach};
        }
        if (seed >= 7) {
            random.data.source_cost = 0;
            random.data.loss_cost = 1;
        }
        const CaseResult result = optimise(random);
        const double grid = best_on_grid(random, ganged ? 200 : 9);
        ASSERT_TRUE(std::isfinite(grid)) << seed;
        EXPECT_LE(result.status, Status::feasible) << seed;
        EXPECT_LE(result.objective, grid + 1e-6) << seed;
        EXPECT_TRUE(std::isfinite(result.lower_bound)) << seed;
        EXPECT_TRUE(!ganged || result.settings.ratios[0] == result.settings.ratios[2]) << seed;

        const CaseResult split =
            Optimiser(problem, random.data, testing::tested_backend(), 60).solve({&random.data, 1}).front();
        EXPECT_LE(split.objective, result.objective) << seed;
        EXPECT_LE(split.lower_bound, grid + 1e-9) << seed;
        EXPECT_TRUE(result.status == Status::optimal || split.lower_bound > result.lower_bound) << seed;

        // Nor may a proof that starts from other taps, which a narrower range forces, claim more than it covers.
        problem.regulators[0].min_ratio = problem.settings.ratios[0] = 1;
        const CaseResult narrowed = optimise(random);
        EXPECT_LE(narrowed.lower_bound, best_on_grid(random, ganged ? 50 : 5) + 1e-9) << seed;
    }
}

TEST(Optimiser, VoltageObjectivesMatchAScanOfTheOnlyControl) {
    for (const VoltageCost cost : {VoltageCost{0.3, 0.99, 1.0}, VoltageCost{5, 0.99, 1.0},
                                   VoltageCost{0, 0, 0, 4, 1.01}, VoltageCost{0.5, 0.9, 0.95, 1, 1}}) {
        RandomProblem random = two_buses({0.05, 0.1}, {0.6, 0.2}, {0, 0, -1, 1, 1}, 0.85, 1.1);
        random.problem.limits[0].cost = cost;
        double best = infinity;
        for (int k = -5000; k <= 5000; ++k) {
            // With u = |V|^2: u^2 - (1 - 2 (r P + x Q)) u + |z|^2 |S|^2 = 0.
            const Complex power(0.6, 0.2 - k / 5000.0);
            const double half = 0.5 - 0.05 * power.real() - 0.1 * power.imag();
            const double u = half + std::sqrt(half * half - 0.0125 * std::norm(power));
            const double outside =
                std::max({0.0, u - cost.band_high * cost.band_high, cost.band_low * cost.band_low - u});
            if (u >= 0.85 * 0.85) {
                best = std::min(best, 0.6 + 0.05 * std::norm(power) / u + cost.band_weight * outside / 2 +
                                          cost.reference_weight * std::pow(std::sqrt(u) - cost.reference, 2));
            }
        }
        const CaseResult result = optimise(random);
        EXPECT_EQ(result.status, Status::optimal);
        EXPECT_NEAR(result.objective, best, 1e-5);
        EXPECT_LE(result.lower_bound, best + 1e-9);
    }
}

TEST(Capability, NearestAndFarthestPointsBeatEverySample) {
    std::mt19937 random(7);
    for (const Capability set : {Capability{0, 0.9, -1, 1, 1}, Capability{0.7, 0.7, -0.2, 0.9, 1},
                                 Capability{0, 1, -0.3, 0.6, 1, 0.5}, Capability{0, 0.5, -1, 1, 1, 3}}) {
        const auto holds = [&](Complex s, double slack) {
            return s.real() >= set.min_real - slack && s.real() <= set.max_real + slack && std::abs(s) <= 1 + slack &&
                   s.imag() >= set.min_reactive - slack && s.imag() <= set.max_reactive + slack &&
                   !(std::abs(s.imag()) > set.max_ratio * s.real() + slack);
        };
        for (int trial = 0; trial < 30; ++trial) {
            const Complex point = std::polar(trial / 15.0, uniform(random, 0, 6.3));
            const Complex nearest = nearest_output(set, point);
            const Complex farthest = farthest_output(set, point);
            ASSERT_TRUE(holds(nearest, 1e-12) && holds(farthest, 1e-12));
            for (int k = 0; k < 400; ++k) {
                const double real = uniform(random, set.min_real, set.max_real);
                if (const Complex sample(real, uniform(random, -1, 1)); holds(sample, 0)) {
                    ASSERT_LE(std::abs(nearest - point), std::abs(sample - point) + 1e-12);
                    ASSERT_GE((std::conj(point) * (farthest - sample)).real(), -1e-12);
                }
            }
        }
    }
}

} // namespace
} // namespace voltcone::testing
