// The agents' dispatch is compared with the central solvers' and with figures worked by hand.
#include "model/study/case_maker.hpp"
#include "solver/consensus/consensus_solver.hpp"
#include "solver/consensus/copy.hpp"
#include "solver/consensus/whole_positions.hpp"
#include "solver/discrete/plan_of_study.hpp"
#include "solver/run/run.hpp"
#include "tests/support/backend.hpp"
#include "tests/support/files.hpp"
#include "tests/support/random_problem.hpp"
#include "tests/support/refusal.hpp"
#include "tests/support/studies.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

namespace voltcone {
namespace {

using consensus::Copy;
using discrete::ScheduledStep;

const kernels::Backend& cpu() {
    return testing::tested_backend();
}

std::vector<ScheduledStep> agree(const Problem& problem, const std::vector<Case>& cases,
                                 const Coupling& coupling = {}) {
    return consensus::ConsensusSolver(problem, {}, {}, cases.front(), cpu()).solve(cases, coupling, 1);
}

std::vector<Copy> wishing(const std::vector<double>& wishes) {
    std::vector<Copy> copies(wishes.size());
    std::ranges::transform(wishes, copies.begin(), [](double wish) { return Copy{.value = wish, .penalty = 1}; });
    return copies;
}

std::vector<Copy*> pointers(std::vector<Copy>& copies) {
    std::vector<Copy*> result(copies.size());
    std::ranges::transform(copies, result.begin(), [](Copy& copy) { return &copy; });
    return result;
}

TEST(ConsensusProjection, CutsThePeakToWhereTheStepsResistAsMuchAsItCosts) {
    std::vector<Copy> copies = wishing({5, 1, 4});
    const ConvexCost free;
    const std::vector<const ConvexCost*> costs(3, &free);
    EXPECT_NEAR(consensus::peak_level(pointers(copies), costs, 0.5), 4.5, 1e-9);
    EXPECT_NEAR(consensus::peak_level(pointers(copies), costs, 3), 3, 1e-9); // (5 - 3) + (4 - 3).
}

TEST(ConsensusProjection, KeepsAStoreWithinItsEnergy) {
    const std::vector<Capability> sets(4, {.min_real = -5, .max_real = 5, .apparent = 5});
    // It holds 2 for the first two steps, which give up 1 each, and the last two fill its 3 and give up 0.5 each.
    std::vector<Copy> copies = wishing({3, 1, -3, -1});
    const Store store{.initial = 2, .high = 3, .final_high = 3};
    const std::vector<double> outputs = consensus::storable_outputs(store, pointers(copies), sets);
    const std::vector<double> expected{2, 0, -2.5, -0.5};
    for (int step = 0; step < 4; ++step) {
        EXPECT_NEAR(outputs[step], expected[step], 1e-9);
    }

    copies = wishing({0, 0, 0, 0});
    const Store vehicle{.high = 4, .final_low = 4, .final_high = 4, .charge_efficiency = 0.8};
    for (const double output : consensus::storable_outputs(vehicle, pointers(copies), sets)) {
        EXPECT_NEAR(output, -1.25, 1e-9);
    }
}

TEST(ConsensusProjection, WeighsTheSlopesOnBothSidesAgainstTheMoves) {
    discrete::Switch rules;
    rules.low = -4;
    rules.high = 4;
    const auto projection = [&] {
        consensus::WholePositions whole(rules, {0.25, 1.25}, 1e-9);
        whole.note(0, 0, {-8, 0}); // Down costs 2 and up 0.75.
        whole.note(0, 1, {1, 0});
        whole.note(1, 1, {-1, 5}); // Down costs 5.25 and up 1.5.
        whole.note(1, 2, {2, 0});
        return whole.projection();
    };
    EXPECT_EQ(projection(), (std::vector{1, 2}));
    rules.move_cost = 1.5; // More than the 1 that the first period pays for another step.
    EXPECT_EQ(projection(), (std::vector{2, 2}));
}

TEST(Consensus, ReachesTheCentralOptimumOnRandomFeeders) {
    for (unsigned seed = 1; seed <= 6; ++seed) {
        SCOPED_TRACE(seed);
        const auto [problem, data] = testing::random_problem(
            seed,
            {.regulator = seed % 2 == 0, .curtail = seed % 3 == 0, .solar = seed % 3 == 0 ? 3 : 0.5, .high = 1.03});
        const CaseResult central = Optimiser(problem, data, cpu()).solve({&data, 1}).front();
        const CaseResult agreed = agree(problem, {data}).front().result;
        ASSERT_LE(central.status, Status::feasible);
        EXPECT_LE(agreed.status, Status::feasible);
        EXPECT_NEAR(agreed.objective, central.objective, 2e-4 * stakes_of(problem, data));
        EXPECT_LE(agreed.lower_bound, central.objective + 1e-9);
        EXPECT_GT(agreed.iterations, 0);
        EXPECT_EQ(agreed.newton_steps, 0);
    }
}

class ConsensusStudy : public ::testing::Test {
  protected:
    /// Four hours with ZIP loads.
    PreparedStudy study(const std::string& keys, const std::string& method, const std::string& edits = "") const {
        folder_.write("day.csv", "load,solar,price\n0.35,0,1\n0.5,0.9,1\n0.75,0.2,3\n0.55,0,2\n");
        folder_.write("feeder.dss",
                      feeder_ + "batchedit load..* model=8 zipv=[0.4 0.3 0.3 0.4 0.3 0.3 0] vminpu=0.8 vmaxpu=1.2\n" +
                          edits);
        return testing::load_held(
            folder_.write("study.toml", "feeder = 'feeder.dss'\nhorizon.profiles = 'day.csv'\n" + keys),
            {"solver.method=" + method, "solver.tap_boxes=1"});
    }

    Summary expect_as_central(const std::string& keys, double share) const {
        const Summary central = run_solve(study(keys, "auto"), {}).summary;
        Summary agreed = run_solve(study(keys, "consensus"), {}).summary;
        EXPECT_TRUE(central.succeeded());
        EXPECT_TRUE(agreed.succeeded());
        EXPECT_NEAR(agreed.mean.objective, central.mean.objective, share * std::abs(central.mean.objective));
        EXPECT_LE(agreed.mean.lower_bound, central.mean.objective);
        return agreed;
    }

    std::string refusal(const std::string& keys, const std::string& edits = "") const {
        return testing::refusal_of([&] { run_solve(study(keys, "consensus", edits), {}); });
    }

    void use_ieee13() { feeder_ = "redirect \"" + testing::source_file("data/ieee13/pv.dss").string() + "\"\n"; }

    testing::ScratchFolder folder_;
    std::string feeder_ = testing::short_feeder();
};

const std::string all_discrete = "controls.taps = 'discrete'\ncontrols.capacitors = 'discrete'\n";

TEST_F(ConsensusStudy, MovesContinuousTaps) {
    use_ieee13();
    expect_as_central("controls.taps = 'continuous'\n", 1e-4);
}

TEST_F(ConsensusStudy, PaysTheVoltageCosts) {
    expect_as_central("controls.taps = 'continuous'\nobjective.voltage_band = 300\nobjective.voltage_deviation = 3000\n"
                      "objective.losses = 2\n",
                      2e-4);
}

TEST_F(ConsensusStudy, SchedulesTapsAndCapacitors) {
    expect_as_central(
        all_discrete + "objective.tap_change = 1\n[[regulator]]\nname = '*'\nrange = [0.98125, 1.01875]\n", 2e-3);
}

TEST_F(ConsensusStudy, LowersEachBussPeakVoltage) {
    expect_as_central(
        "controls.taps = 'continuous'\nobjective.source = 0\nobjective.losses = 1\nobjective.peak_voltage = 20\n",
        1e-3);
}

TEST_F(ConsensusStudy, DispatchesAStoreAndAGeneratorByPrice) {
    expect_as_central("controls.taps = 'continuous'\n[[storage]]\nbus = '675'\nkw = 300\nkwh = 500\n"
                      "[[generator]]\nbus = '611'\nkw = [0, 400]\ncost = 1.5\nquadratic_cost = 0.001\n",
                      1e-3);
}

TEST_F(ConsensusStudy, HoldsAnOperatingLimit) {
    const std::string keys = "controls.taps = 'continuous'\n[[generator]]\nbus = '675'\nkw = [0, 1500]\ncost = 5\n";
    const double free = run_solve(study(keys, "auto"), {}).summary.mean.objective;
    const Summary held = expect_as_central(keys + "[[branch]]\nname = 'line.rg60_675'\namps = 330\n", 1e-3);
    EXPECT_GT(held.mean.objective, 1.005 * free);
}

TEST_F(ConsensusStudy, KeepsToPeriodsAndBudgets) {
    const PreparedStudy prepared =
        study(all_discrete + "controls.switching_minutes = 120\ncontrols.ganged = true\ncontrols.max_tap_changes = 1\n",
              "consensus");
    const std::vector<Case> cases = CaseMaker(prepared).cases_of(0);
    const consensus::ConsensusSolver solver(prepared.problem, discrete::plan_of_study(prepared), {}, cases[0], cpu());
    const std::vector<ScheduledStep> steps = solver.solve(cases, {}, 1);
    EXPECT_EQ(steps[0].result.settings, steps[1].result.settings);
    EXPECT_EQ(steps[2].result.settings, steps[3].result.settings);
    const auto position = [&](int step) { return (steps[step].result.settings.ratios[0] - 1) / 0.00625; };
    EXPECT_NEAR(position(0), std::round(position(0)), 1e-9);
    EXPECT_NEAR(std::abs(position(2) - position(0)), steps[2].tap_changes, 1e-9);
    EXPECT_LE(steps[2].tap_changes, 1);
    const std::vector<ScheduledStep> threaded = solver.solve(cases, {}, 2);
    for (std::size_t step = 0; step < steps.size(); ++step) {
        EXPECT_LE(steps[step].result.status, Status::feasible);
        EXPECT_EQ(threaded[step].result.objective, steps[step].result.objective);
    }
}

TEST_F(ConsensusStudy, NeverCallsADispatchOutsideItsLimitsFeasible) {
    const PreparedStudy prepared = study("horizon.steps = 1\nlimits.voltage = [0.9, 0.901]\n", "consensus");
    const std::vector<ScheduledStep> steps = agree(prepared.problem, {CaseMaker(prepared).base_case()});
    EXPECT_GT(steps.front().result.status, Status::feasible);
    EXPECT_GT(steps.front().result.violation, 0.01);
    EXPECT_FALSE(steps.front().result.conflicts.empty());
}

TEST_F(ConsensusStudy, RefusesWhatNoBusCouldDecide) {
    use_ieee13();
    const std::string loop = refusal("", "new line.tie bus1=680 bus2=633 linecode=config601 length=500 units=ft\n");
    EXPECT_NE(loop.find("line.tie: it closes a loop"), std::string::npos) << loop;
    const std::string gang = refusal(all_discrete + "[[capacitor]]\nname = '*'\nganged = true\n");
    EXPECT_NE(gang.find("ganged with a device at another bus"), std::string::npos) << gang;
}

} // namespace
} // namespace voltcone
