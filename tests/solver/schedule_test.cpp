// Schedules are compared with an exhaustive search, which shares only the solver of one case with them.
#include "model/study/case_maker.hpp"
#include "solver/discrete/benders.hpp"
#include "solver/discrete/flow_subproblems.hpp"
#include "solver/discrete/plan_of_study.hpp"
#include "solver/run/run.hpp"
#include "tests/support/backend.hpp"
#include "tests/support/files.hpp"
#include "tests/support/refusal.hpp"
#include "tests/support/studies.hpp"

#include <gtest/gtest.h>

#include <map>
#include <mutex>
#include <numeric>

namespace voltcone {
namespace {

using Ints = std::vector<int>;

/// A device as the exhaustive search sees it.
struct Knob {
    Ints taps;
    Ints banks;
    int low = 0;
    int high = 0;
    double cost = 0;
    int budget = -1;
    std::optional<int> start{};
};

std::vector<Ints> all_positions(const std::vector<Knob>& knobs) {
    std::vector<Ints> all{{}};
    for (const Knob& knob : knobs) {
        std::vector<Ints> longer;
        for (const Ints& positions : all) {
            for (int position = knob.low; position <= knob.high; ++position) {
                longer.emplace_back(positions).push_back(position);
            }
        }
        all = longer;
    }
    return all;
}

Settings turned(Settings settings, const std::vector<Knob>& knobs, const Ints& positions) {
    for (std::size_t k = 0; k < knobs.size(); ++k) {
        for (const int tap : knobs[k].taps) {
            settings.ratios[tap] = 1 + 0.00625 * positions[k];
        }
        for (const int bank : knobs[k].banks) {
            std::fill(settings.closed[bank].begin(), settings.closed[bank].end(), false);
            std::fill_n(settings.closed[bank].begin(), positions[k], true);
        }
    }
    return settings;
}

/// The cost of one step at each of the positions; infinite where the limits are not held.
std::vector<double> step_costs(const PreparedStudy& prepared, int step, const std::vector<Knob>& knobs,
                               const std::vector<Ints>& all) {
    const Problem& problem = prepared.problem;
    const FlowModel flow(problem.network, problem.settings, testing::tested_backend(), problem.limits);
    CaseBatch batch(problem, flow, FlowBatch::Factor::by_lane);
    Newton newton(batch, nullptr);
    std::vector<Case> cases(batch.width(), CaseMaker(prepared).case_of(0, step));
    std::vector<double> costs;
    while (costs.size() < all.size()) {
        const int lanes = std::min(batch.width(), static_cast<int>(all.size() - costs.size()));
        for (int lane = 0; lane < lanes; ++lane) {
            cases[lane].settings = turned(problem.settings, knobs, all[costs.size() + lane]);
            batch.load(lane, cases[lane]);
        }
        if (!problem.inverters.empty() || !problem.regulators.empty()) {
            newton.run(lanes);
        }
        batch.solve_flow();
        for (int lane = 0; lane < lanes; ++lane) {
            costs.push_back(batch.violation(lane) <= 2e-6 ? batch.objective(lane) * base_kva : infinity);
        }
    }
    return costs;
}

/// The least cost of any schedule, by a table of every position and every use of the budgets.
double exhaustive(const PreparedStudy& prepared, const std::vector<Knob>& knobs, int steps_per_period) {
    const std::vector<Ints> all = all_positions(knobs);
    std::map<std::pair<Ints, Ints>, double> table{{{{}, Ints(knobs.size())}, 0}};
    for (int step = 0; step < prepared.steps(); ++step) {
        const std::vector<double> costs = step_costs(prepared, step, knobs, all);
        decltype(table) next;
        for (const auto& [state, so_far] : table) {
            const Ints& from = state.first;
            for (std::size_t to = 0; to < all.size(); ++to) {
                if (costs[to] == infinity || (step % steps_per_period != 0 && all[to] != from)) {
                    continue;
                }
                Ints spent = state.second;
                double cost = so_far + costs[to];
                for (std::size_t k = 0; k < knobs.size(); ++k) {
                    const int moves = std::abs(all[to][k] - (step > 0 ? from[k] : knobs[k].start.value_or(all[to][k])));
                    cost += knobs[k].cost * moves;
                    spent[k] += knobs[k].budget >= 0 ? moves : 0;
                    if (knobs[k].budget >= 0 && spent[k] > knobs[k].budget) {
                        cost = infinity;
                    }
                }
                if (cost < infinity) {
                    double& best = next.try_emplace({all[to], spent}, cost).first->second;
                    best = std::min(best, cost);
                }
            }
        }
        table = std::move(next);
    }
    double best = infinity;
    for (const auto& [state, cost] : table) {
        best = std::min(best, cost);
    }
    return best;
}

class ScheduleTest : public ::testing::Test {
  protected:
    /// Four hours on a feeder whose large bank has three steps.
    PreparedStudy study(const std::string& keys, const std::vector<std::string>& overrides = {},
                        const std::string& edits = "") const {
        folder_.write("day.csv", "load,solar\n0.35,0\n0.5,0.9\n0.75,0.2\n0.55,0\n");
        folder_.write("feeder.dss", testing::short_feeder() +
                                        "edit capacitor.675 numsteps=3\n"
                                        "batchedit load..* vminpu=0.8 vmaxpu=1.2\n"
                                        "batchedit transformer.reg_.* wdg=2 tap=1.025\n"
                                        "set controlmode=off\n" +
                                        edits);
        return testing::load_held(
            folder_.write("study.toml",
                          "feeder = 'feeder.dss'\nhorizon.profiles = 'day.csv'\nsolver.tap_boxes = 2\n" + keys),
            overrides);
    }

    static Summary solve(const PreparedStudy& prepared) { return run_solve(prepared, {}).summary; }

    /// Every method must find the optimum, and the bound must lie under it.
    void expect_optimum(const std::string& keys, const std::vector<Knob>& knobs, int steps_per_period = 1) const {
        const double best = exhaustive(study(keys), knobs, steps_per_period);
        ASSERT_LT(best, infinity);
        for (const std::string choice :
             {"solver.method=auto", "solver.method=benders", "solver.method=descent", "solver.start=present"}) {
            SCOPED_TRACE(choice);
            const Summary summary = solve(study(keys, {choice}));
            EXPECT_TRUE(summary.succeeded());
            EXPECT_NEAR(summary.mean.objective, best, 1e-3 * summary.mean.losses_kwh);
            EXPECT_LE(summary.mean.lower_bound, best);
            EXPECT_GT(summary.mean.lower_bound, 0.97 * best);
            EXPECT_EQ(std::isnan(summary.mean.estimate), choice == "solver.method=descent");
        }
    }

    std::string refusal(const std::string& keys) const {
        return testing::refusal_of([&] { study(keys); });
    }

    testing::ScratchFolder folder_;
};

const std::string taps_only = "controls.inverters = 'fixed'\ncontrols.taps = 'discrete'\n";
const std::string all_discrete = "controls.taps = 'discrete'\ncontrols.capacitors = 'discrete'\n";
const std::string near_neutral = "[[regulator]]\nname = '*'\nrange = [0.98125, 1.01875]\n";

TEST_F(ScheduleTest, FindsTheBestTapsPerPhaseAtACostPerMove) {
    expect_optimum(taps_only + "objective.tap_change = 2\n" + near_neutral,
                   {{{0}, {}, -3, 3, 2}, {{1}, {}, -3, 3, 2}, {{2}, {}, -3, 3, 2}});
}

TEST_F(ScheduleTest, KeepsToEachRegulatorsBudget) {
    expect_optimum(taps_only + "controls.max_tap_changes = 2\n" + near_neutral +
                       "[[regulator]]\nname = 'reg_b'\nmax_changes = 0\n",
                   {{{0}, {}, -3, 3, 0, 2}, {{1}, {}, -3, 3, 0, 0}, {{2}, {}, -3, 3, 0, 2}});
}

TEST_F(ScheduleTest, MovesGangedTapsAndCapacitorStepsFromWhereTheyStand) {
    expect_optimum(all_discrete + "controls.inverters = 'fixed'\ncontrols.ganged = true\ncontrols.initial = 'present'\n"
                                  "objective.tap_change = 3\nobjective.capacitor_change = 0.2\n"
                                  "[[capacitor]]\nname = '675'\ninitial = 0\nmax_changes = 2\n"
                                  "[[regulator]]\nname = '*'\nrange = [0.9625, 1.025]\n",
                   {{{0, 1, 2}, {}, -6, 4, 3, -1, 4}, {{}, {0}, 0, 3, 0.2, 2, 0}, {{}, {1}, 0, 1, 0.2, -1, 1}});
}

TEST_F(ScheduleTest, SwitchesEveryOtherStepWhileInvertersMoveAtEach) {
    expect_optimum(all_discrete + "controls.ganged = true\ncontrols.switching_minutes = 120\n"
                                  "objective.tap_change = 1\nobjective.capacitor_change = 0.1\n"
                                  "[[regulator]]\nname = '*'\nrange = [0.9625, 1.0125]\n",
                   {{{0, 1, 2}, {}, -6, 2, 1}, {{}, {0}, 0, 3, 0.1}, {{}, {1}, 0, 1, 0.1}}, 2);
}

TEST_F(ScheduleTest, SwitchesCapacitorsBesideContinuousTaps) {
    expect_optimum("controls.taps = 'continuous'\ncontrols.capacitors = 'discrete'\ncontrols.inverters = 'fixed'\n"
                   "objective.capacitor_change = 0.1\n",
                   {{{}, {0}, 0, 3, 0.1}, {{}, {1}, 0, 1, 0.1}});
}

TEST_F(ScheduleTest, SwitchesGangedBanksAsOne) {
    const PreparedStudy prepared = study("controls.capacitors = 'discrete'\ncontrols.inverters = 'fixed'\n"
                                         "objective.capacitor_change = 0.1\n[[capacitor]]\nname = '*'\nganged = true\n",
                                         {}, "edit capacitor.611_c numsteps=3");
    const Summary summary = solve(prepared);
    EXPECT_GT(summary.mean.capacitor_changes, 0);
    EXPECT_NEAR(summary.mean.objective, exhaustive(prepared, {{{}, {0, 1}, 0, 3, 0.1}}, 1), 1e-4);
}

TEST_F(ScheduleTest, BendersAloneGoesFromViolatedLimitsToTheOptimum) {
    const PreparedStudy prepared = study(all_discrete + "controls.ganged = true\nobjective.tap_change = 1\n"
                                                        "[[regulator]]\nname = '*'\nrange = [0.95, 1]\n"
                                                        "[[capacitor]]\nname = '611_c'\nfixed = true\n");
    const Problem& problem = prepared.problem;
    const std::vector<Case> cases = CaseMaker(prepared).cases_of(0);
    const discrete::SwitchingPlan plan = discrete::plan_of_study(prepared);
    const FlowModel flow(problem.network, problem.settings, testing::tested_backend(), problem.limits);
    const discrete::Timetable lowest(cases.size(), {-8, 0});
    discrete::FlowSubproblems subproblems(problem, plan, flow, cases, lowest, std::vector<OperatingPoint>(cases.size()),
                                          1);

    const auto found = benders(subproblems, lowest, {.rounds = 30, .nodes = 100, .radius = 3}, discrete::Deadline(0));
    const double best = exhaustive(prepared, {{{0, 1, 2}, {}, -8, 0, 1}, {{}, {0}, 0, 3}}, 1);
    EXPECT_GT(subproblems.verdict(lowest).penalty, 0);
    EXPECT_EQ(subproblems.verdict(found.best).penalty, 0);
    EXPECT_NEAR(subproblems.verdict(found.best).cost * base_kva, best, 0.05);
    EXPECT_NEAR(std::accumulate(found.estimates.begin(), found.estimates.end(), 0.0) * base_kva, best, 0.05);
}

TEST_F(ScheduleTest, CountsAGangedMoveOnceAndChargesForIt) {
    const Summary summary =
        solve(study(taps_only + "controls.ganged = true\nobjective.tap_change = 0.5\n"
                                "[[regulator]]\nname = '*'\ninitial = -2\nrange = [1.024, 1.026]\n"));
    EXPECT_EQ(summary.mean.tap_changes, 6);
    EXPECT_NEAR(summary.mean.objective, summary.mean.source_kwh + 3, 1e-6);
}

TEST_F(ScheduleTest, GivesTheSameBitsOnAnyNumberOfThreads) {
    const PreparedStudy prepared =
        study(all_discrete +
              "controls.ganged = true\nobjective.tap_change = 1\nscenarios.count = 2\nscenarios.load_sigma = 0.1\n"
              "[[regulator]]\nname = '*'\nrange = [0.975, 1.0]\n");
    const auto objectives = [&](int threads) {
        std::mutex mutex;
        std::map<std::int64_t, std::vector<double>> found;
        RunOptions options;
        options.threads = threads;
        options.store = [&](const Chunk& chunk) {
            const std::lock_guard lock(mutex);
            const auto values = chunk.values("step_objective");
            found[chunk.range().first].assign(values.begin(), values.end());
        };
        run_solve(prepared, options);
        return found;
    };
    const auto alone = objectives(1);
    EXPECT_EQ(alone.size(), 2);
    EXPECT_EQ(alone, objectives(4));
}

TEST_F(ScheduleTest, CallsInfeasibleOnlyWhatNoRatioCanHold) {
    const std::string low_taps = "[[regulator]]\nname = '*'\nrange = [0.9, 0.93]\n";
    EXPECT_EQ(solve(study(taps_only + low_taps)).status, static_cast<int>(Status::infeasible));
    // Each step has good taps, but no one setting serves them all.
    const std::string narrow = taps_only + "limits.voltage = [0.975, 1.025]\n";
    EXPECT_TRUE(solve(study(narrow)).succeeded());
    EXPECT_EQ(solve(study(narrow + "controls.max_tap_changes = 0\n")).status, static_cast<int>(Status::undecided));
}

TEST_F(ScheduleTest, GivesNoBoundForABankThatItCannotRelax) {
    for (const std::string edit : {"edit capacitor.675 r=[2 2 2]", "edit capacitor.675 bus2=675.4.4.4"}) {
        const Summary summary = solve(
            study(all_discrete + "controls.inverters = 'fixed'\ncontrols.ganged = true\n" + near_neutral, {}, edit));
        EXPECT_EQ(summary.status, static_cast<int>(Status::feasible)) << edit;
        EXPECT_TRUE(std::isnan(summary.mean.lower_bound)) << edit;
    }
}

TEST_F(ScheduleTest, ReturnsThePresentSettingsWhenTimeIsUpAtOnce) {
    const Summary held = solve(study("controls.inverters = 'fixed'\n"));
    const Summary summary = solve(study(taps_only + "solver.time_limit = 1e-12\n"));
    EXPECT_EQ(summary.status, static_cast<int>(Status::feasible));
    EXPECT_NEAR(summary.mean.objective, held.mean.objective, 1e-4);
}

TEST_F(ScheduleTest, RefusesRulesThatAllowNoSchedule) {
    const std::vector<std::pair<std::string, std::string>> cases{
        {"[[regulator]]\nname = 'reg_a'\nrange = [1.001, 1.002]", "no whole number of steps"},
        {near_neutral + "initial = 9\nmax_changes = 5", "5 changes do not bring it within -3 to 3"},
        {"[[capacitor]]\nname = '675'\ninitial = 4", "more than its 3 steps"},
        {"[[capacitor]]\nname = '*'\nganged = true", "another number of steps"},
    };
    for (const auto& [keys, message] : cases) {
        EXPECT_NE(refusal(all_discrete + keys).find(message), std::string::npos) << refusal(all_discrete + keys);
    }
}

TEST(Milp, FindsAWholeOptimumAndHonoursItsCutoff) {
    // Maximise 5x + 4y under 6x + 4y <= 24 and x + 2y <= 6: (3, 1.5) in fractions, and (4, 0) in whole numbers.
    discrete::Milp milp;
    const int x = milp.add_column(0, 10, -5, true);
    const int y = milp.add_column(0, 10, -4, true);
    milp.add_row({{x, 6}, {y, 4}}, 24);
    milp.add_row({{x, 1}, {y, 2}}, 6);
    const std::vector<double> best = milp.solve({.nodes = 100});
    ASSERT_EQ(best.size(), 2);
    EXPECT_NEAR(best[x], 4, 1e-6);
    EXPECT_NEAR(best[y], 0, 1e-6);
    EXPECT_TRUE(milp.solve({.cutoff = -20.5, .nodes = 100}).empty());
}

} // namespace
} // namespace voltcone
