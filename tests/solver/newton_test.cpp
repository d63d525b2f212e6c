#include "solver/newton/approach.hpp"
#include "solver/newton/newton.hpp"
#include "tests/support/backend.hpp"
#include "tests/support/random_problem.hpp"

#include <gtest/gtest.h>

namespace voltcone::testing {
namespace {

TEST(DualActiveSet, DropsARowThatStopsBindingAndCapsASoftOne) {
    // The nearest point to (2, 2).
    DualActiveSet program;
    program.reset(Eigen::MatrixXd::Identity(2, 2), Eigen::VectorXd::Constant(2, -2));
    ASSERT_TRUE(program.enforce({1, 3}, 0, 1, 1, 1));
    EXPECT_NEAR(program.x()[0], 1.5, 1e-12);
    ASSERT_TRUE(program.enforce({2, 0}, 0, 1, 0, 0));
    EXPECT_NEAR(program.x()[1], 2, 1e-12);
    ASSERT_EQ(program.active().size(), 1U);
    EXPECT_NEAR(program.active()[0].multiplier, 2, 1e-12);

    ASSERT_TRUE(program.enforce({3, 0, 0.5}, 1, 1, 1, 0));
    EXPECT_EQ(program.saturated(), std::vector<int>{3});
    EXPECT_NEAR(program.x()[1], 1.5, 1e-12);
    EXPECT_FALSE(program.enforce({4, -1}, 0, -1, 0, 0));
}

TEST(DualActiveSet, ResumesWithTheRowsThatStillBind) {
    // The point of x <= 1, y <= 1, z <= 1 that is nearest to (3, 3, 3), and then of x <= 2, y <= 1 to (3, 0, 5).
    DualActiveSet program;
    program.reset(Eigen::Matrix3d::Identity(), Eigen::Vector3d(-3, -3, -3));
    for (int i = 0; i < 3; ++i) {
        ASSERT_TRUE(program.enforce({i, 1}, i, 1, i, 0));
    }
    program.resume(Eigen::Vector3d(-3, 0, -5), {{7, 2}, {8, 1}, {9, infinity}});
    EXPECT_LT((program.x() - Eigen::Vector3d(2, 0, 5)).norm(), 1e-12);
    ASSERT_EQ(program.active().size(), 1U);
    EXPECT_EQ(program.active()[0].id, 7);
    EXPECT_NEAR(program.active()[0].multiplier, 1, 1e-12);
}

/// A random feeder whose lower limit lies a little above where its lowest voltage would settle without one.
class TightFeeder {
  public:
    explicit TightFeeder(unsigned seed, double above = 1e-3)
        : random_(tightened(random_problem(seed, {.buses = 12, .solar = 0.8}), above)),
          flow_(problem().network, problem().settings, tested_backend(), problem().limits),
          model_(reference_model(problem(), flow_, data())), batch_(problem(), flow_) {
        batch_.load(0, data());
    }

    const Problem& problem() const { return random_.problem; }
    const Case& data() const { return random_.data; }
    const LocalModel& model() const { return *model_; }
    CaseBatch& batch() { return batch_; }

    void solve() {
        batch_.solve_flow();
        batch_.solve_adjoint();
    }

    int take_approach() {
        std::vector<StepFinder> finders;
        const int steps = approach(batch_, std::vector{std::optional(penalty)}, model(), finders).front();
        solve();
        return steps;
    }

    static constexpr double penalty = 1e4;

  private:
    static RandomProblem tightened(RandomProblem random, double above) {
        const FlowModel flow(random.problem.network, random.problem.settings, tested_backend(), random.problem.limits);
        CaseBatch batch(random.problem, flow);
        batch.load(0, random.data);
        Newton(batch, nullptr).run(1);
        std::vector<VoltageLimit>& limits = random.problem.limits;
        int lowest = 0;
        for (int k = 0; k < std::ssize(limits); ++k) {
            lowest = batch.magnitude(0, k) < batch.magnitude(0, lowest) ? k : lowest;
        }
        limits[lowest].low = batch.magnitude(0, lowest) + above;
        return random;
    }

    RandomProblem random_;
    FlowModel flow_;
    std::shared_ptr<const LocalModel> model_;
    CaseBatch batch_;
};

TEST(StepFinder, AResumedStepIsTheOneFoundAfresh) {
    for (const unsigned seed : {1U, 2U, 3U}) {
        TightFeeder feeder(seed, 1e-4);
        StepFinder resuming;
        for (int step = 0; step < 3; ++step) {
            feeder.solve();
            const NewtonStep fresh = StepFinder().find(feeder.batch(), 0, feeder.model(), {1, 4, TightFeeder::penalty});
            const NewtonStep resumed =
                resuming.find(feeder.batch(), 0, feeder.model(), {1, 4, TightFeeder::penalty, step > 0});
            ASSERT_LT(fresh.violation, 1e-9) << seed;
            EXPECT_LT((resumed.change - fresh.change).norm(), 1e-7) << seed;
            EXPECT_NEAR(total_size(resumed.point.multipliers), total_size(fresh.point.multipliers), 1e-7) << seed;
            apply(fresh.point, feeder.batch(), 0);
        }
        EXPECT_FALSE(feeder.batch().multipliers(0).empty()) << seed;
    }
}

TEST(StepProgram, FindsTheViolatedRowsThatAScanOfAllWould) {
    TightFeeder feeder(4);
    feeder.solve();
    std::mt19937 generator(1);
    std::size_t found = 0;
    for (const double size : {0.01, 1.0, 100.0}) {
        StepProgram lazy;
        StepProgram whole;
        lazy.build(feeder.batch(), 0, feeder.model(), {});
        whole.build(feeder.batch(), 0, feeder.model(), {});
        whole.add_all_limits();
        Eigen::VectorXd x(whole.size());
        std::ranges::generate(x, [&] { return uniform(generator, -size, size); });
        std::vector<std::pair<double, int>> violated;
        lazy.find_violated(x, 0, 0, violated);
        EXPECT_EQ(std::ssize(violated), std::ranges::count_if(whole.rows(), [&](const StepProgram::Row& row) {
                      return row.sign * whole.slopes(row.quantity).dot(x) > row.bound;
                  }));
        found += violated.size();
    }
    EXPECT_GT(found, 3U);
}

TEST(Approach, EndsWhereTheGuardedDescentDoes) {
    for (const unsigned seed : {1U, 2U, 3U}) {
        TightFeeder guarded(seed, 1e-4);
        Newton(guarded.batch(), nullptr).run(1);
        TightFeeder quick(seed, 1e-4);
        EXPECT_GT(quick.take_approach(), 0) << seed;
        EXPECT_LT(quick.batch().violation(0), voltage_tolerance) << seed;
        EXPECT_NEAR(quick.batch().objective(0), guarded.batch().objective(0), guarded.batch().accuracy(0)) << seed;
    }
}

TEST(Approach, LeavesACaseThatCannotHoldItsLimitsAtItsStart) {
    TightFeeder feeder(1, 0.2);
    const std::vector<Complex> start = feeder.batch().dispatch(0);
    feeder.take_approach();
    EXPECT_EQ(feeder.batch().dispatch(0), start);
    EXPECT_TRUE(feeder.batch().converged(0));
}

} // namespace
} // namespace voltcone::testing
