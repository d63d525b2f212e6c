// Robust schedules are compared with an exhaustive search, which judges each setting by plain power flows.
#include "model/study/case_maker.hpp"
#include "solver/newton/newton.hpp"
#include "solver/robust/problem_of_study.hpp"
#include "solver/run/run.hpp"
#include "solver/run/run_robust.hpp"
#include "tests/support/backend.hpp"
#include "tests/support/files.hpp"
#include "tests/support/studies.hpp"

#include <gtest/gtest.h>

namespace voltcone {
namespace {

const kernels::Backend& backend() {
    return testing::tested_backend();
}

/// A regulator, a long line and a bank of two steps. The loads draw less at a lower voltage, so the lower limit binds.
constexpr std::string_view feeder = R"(
new circuit.small bus1=a basekv=12.47 pu=1 r1=0.01 x1=0.05 r0=0.01 x0=0.05
new transformer.reg phases=3 buses=[a b] conns=[wye wye] kvs=[12.47 12.47] kvas=[9000 9000] xhl=0.1 %loadloss=0.01
new regcontrol.reg transformer=reg winding=2 ptratio=60
new line.one bus1=b bus2=c r1=1.2 x1=2.4 r0=2 x0=5 c1=0 c0=0
new line.two bus1=c bus2=d r1=1.2 x1=2.4 r0=2 x0=5 c1=0 c0=0
new line.tie bus1=b bus2=d r1=3 x1=5 r0=5 x0=11 c1=0 c0=0 enabled=no
new load.near bus1=c kv=12.47 kw=900 kvar=400 model=2
new load.far bus1=d kv=12.47 kw=1200 kvar=600 model=5 vminpu=0.7 vmaxpu=1.3
new load.farm bus1=d.1 phases=1 kv=7.2 kw=200 kvar=60 vminpu=0.7 vmaxpu=1.3
new capacitor.bank bus1=d kv=12.47 kvar=900 numsteps=2
new pvsystem.pv bus1=d kv=12.47 pmpp=500 kva=560 irradiance=1 %cutin=0 %cutout=0 vminpu=0.7 vmaxpu=1.3
set voltagebases=[12.47]
calcvoltagebases
set controlmode=off
)";

constexpr int lowest_tap = -7;
constexpr int highest_tap = 7;

/// The feeder has no PV on single phases, so its other corners repeat these, each as often.
constexpr std::int64_t distinct_corners = 4;

class RobustTest : public ::testing::Test {
  protected:
    PreparedStudy study(const std::string& keys, const std::vector<std::string>& overrides = {}) const {
        folder_.write("day.csv", "load,solar,price\n0.5,0.8,1\n1,0.2,2\n");
        folder_.write("feeder.dss", feeder);
        const std::string common =
            "feeder = 'feeder.dss'\nhorizon.profiles = 'day.csv'\nrobust.enabled = true\n"
            "controls.taps = 'discrete'\ncontrols.capacitors = 'discrete'\nsolver.tap_boxes = 1\n";
        const std::string range = "\n[[regulator]]\nname = '*'\nrange = [0.95625, 1.04375]\n";
        return testing::load_held(folder_.write("study.toml", common + keys + range), overrides);
    }

    static Summary solve(const PreparedStudy& prepared, int threads = 1) {
        RunOptions options;
        options.threads = threads;
        return run_solve(prepared, options).summary;
    }

    /// A robust search still covers all 32.
    static Summary solve_distinct_corners(const PreparedStudy& prepared) {
        RunOptions options;
        options.cases = {{CaseRange{0, distinct_corners * prepared.steps()}}};
        return run_solve(prepared, options).summary;
    }

    testing::ScratchFolder folder_;
};

/// The power flows of every scenario of one step.
class Judge {
  public:
    /// Sets what a scenario's inverters and compensator do, and may solve the lane's flow to find out.
    using Recourse = std::function<double(CaseBatch&)>;

    Judge(const PreparedStudy& prepared, int step) : prepared_(prepared) {
        for (int index = 0; index < prepared.topology_count(); ++index) {
            const Problem& problem = prepared.topology(index).problem;
            batches_.emplace_back(problem,
                                  flows_.emplace_back(problem.network, problem.settings, backend(), problem.limits),
                                  FlowBatch::Factor::by_lane);
        }
        const CaseMaker maker(prepared);
        const std::int64_t count = prepared.study.scenarios.corners ? distinct_corners : prepared.scenario_count();
        for (std::int64_t scenario = 0; scenario < count; ++scenario) {
            cases_.push_back(maker.case_of(scenario, step));
        }
    }

    static double cost(CaseBatch& batch) {
        batch.solve_flow();
        return batch.violation(0) <= 1e-6 ? batch.objective(0) * base_kva : infinity;
    }

    /// The least mean cost over all taps and capacitor steps.
    double best(const Recourse& recourse, double ceiling = infinity) {
        for (int tap = lowest_tap; tap <= highest_tap; ++tap) {
            for (int closed = 0; closed <= 2; ++closed) {
                ceiling = std::min(ceiling, mean({{1 + 0.00625 * tap}, {{closed > 0, closed > 1}}}, recourse));
            }
        }
        return ceiling;
    }

    double mean(const Settings& settings, const Recourse& recourse) {
        double sum = 0;
        for (std::int64_t scenario = 0; scenario < std::ssize(cases_) && sum < infinity; ++scenario) {
            CaseBatch& batch = batches_[scenario_of(prepared_.study, scenario).topology];
            cases_[scenario].settings = settings;
            batch.load(0, cases_[scenario]);
            sum += recourse(batch);
        }
        return sum / static_cast<double>(cases_.size());
    }

  private:
    const PreparedStudy& prepared_;
    std::deque<FlowModel> flows_;
    std::deque<CaseBatch> batches_;
    std::vector<Case> cases_;
};

double best_of_day(const PreparedStudy& prepared, const Judge::Recourse& recourse) {
    return Judge(prepared, 0).best(recourse) + Judge(prepared, 1).best(recourse);
}

double optimised(CaseBatch& batch) {
    Newton(batch, nullptr).run(1);
    return Judge::cost(batch);
}

const std::string few_draws = "scenarios.count = 4\nscenarios.load_sigma = 0.1\nscenarios.solar_sigma = 0.1\n";
const std::string corners = "scenarios.corners = true\nscenarios.load_interval = 0.1\nscenarios.solar_interval = 0.1\n";

TEST_F(RobustTest, EqualsAnExhaustiveSearchOverTheCorners) {
    const std::string keys = corners + "controls.inverters = 'fixed'\n";
    const double best = best_of_day(study(keys), Judge::cost);
    for (const std::string method : {"auto", "benders", "descent"}) {
        const PreparedStudy prepared = study(keys, {"solver.method=" + method});
        const Summary summary = method == "auto" ? solve(prepared) : solve_distinct_corners(prepared);
        EXPECT_TRUE(summary.succeeded()) << method;
        EXPECT_NEAR(summary.mean.objective, best, 1e-6 * best) << method;
        EXPECT_LE(summary.mean.lower_bound, best) << method;
    }
    // Knowing the scenario is worth something here, so the test can tell the two apart.
    EXPECT_LT(solve_distinct_corners(study(keys, {"robust.enabled=false"})).mean.objective, 0.999 * best);
}

TEST_F(RobustTest, FindsTheFewThatBindAmongManyScenarios) {
    const PreparedStudy prepared =
        study("scenarios.count = 900\nscenarios.load_sigma = 0.05\ncontrols.inverters = 'fixed'\n");
    const robust::RobustScheduler scheduler(robust::problem_of_study(prepared), {}, CaseMaker(prepared).base_case(),
                                            backend());
    const CaseMaker maker(prepared);
    const robust::RobustSchedule schedule = scheduler.find(scenarios_of(prepared, maker), 2);
    Judge judge(prepared, 1);
    EXPECT_EQ(judge.mean(schedule.steps[1].settings, Judge::cost), judge.best(Judge::cost));
}

TEST_F(RobustTest, LetsInvertersAdaptInEveryTopology) {
    const PreparedStudy prepared =
        study("scenarios.count = 2\nscenarios.load_sigma = 0.1\n[[topology]]\nname = 'normal'\n"
              "[[topology]]\nname = 'tied'\nopen = 'two'\nclose = 'tie'\n");
    const Summary summary = solve(prepared);
    EXPECT_TRUE(summary.succeeded());
    EXPECT_NEAR(summary.mean.objective, best_of_day(prepared, optimised), 1e-3 * summary.mean.losses_kwh);
    EXPECT_EQ(solve(prepared, 2).mean.objective, summary.mean.objective);
}

TEST_F(RobustTest, HeldInvertersDoAsWellAsAnyOnAGrid) {
    const PreparedStudy prepared = study(few_draws + "robust.inverters = 'held'\n");
    double on_grid = 0;
    for (int step = 0; step < 2; ++step) {
        Judge judge(prepared, step);
        double best = infinity;
        for (int kvar = -250; kvar <= 250; kvar += 25) {
            best = judge.best(
                [&](CaseBatch& batch) {
                    batch.set_dispatch(0, std::vector{Complex(batch.dispatch(0)[0].real(), kvar / base_kva)});
                    return Judge::cost(batch);
                },
                best);
        }
        on_grid += best;
    }
    const Summary held = solve(prepared);
    EXPECT_TRUE(held.succeeded());
    EXPECT_LE(held.mean.objective, on_grid + 1e-3 * held.mean.losses_kwh);
    EXPECT_GT(held.mean.objective, solve(study(few_draws)).mean.objective + 1e-2 * held.mean.losses_kwh);
}

TEST_F(RobustTest, HoldsTheSameCurtailmentWhicheverScenarioComesFirst) {
    const std::string keys = "controls.inverters = 'var+curtail'\nrobust.inverters = 'held'\n"
                             "scenarios.file = 'days.csv'\n[[pv]]\nbus = 'd'\nkw = 13000\nkva = 13000\n"
                             "[[inverter]]\nname = '*'\nmin_power_factor = 1\n";
    const std::string sun = "sun,0,0.5,1\nsun,1,0.5,1\n";
    const std::string dark = "dark,0,0.5,0\ndark,1,0.5,0\n";
    const auto solve_in_order = [&](const std::string& rows) {
        folder_.write("days.csv", "scenario,step,load,solar\n" + rows);
        return solve(study(keys));
    };
    const Summary sun_first = solve_in_order(sun + dark);
    const Summary dark_first = solve_in_order(dark + sun);
    EXPECT_TRUE(sun_first.succeeded());
    EXPECT_TRUE(dark_first.succeeded());
    EXPECT_GT(sun_first.mean.curtailed_kwh, 1);
    EXPECT_NEAR(dark_first.mean.objective, sun_first.mean.objective, 1e-3 * sun_first.mean.losses_kwh);
}

TEST_F(RobustTest, SharesContinuousTapsAndStoredEnergy) {
    const PreparedStudy prepared =
        study(few_draws + "[[storage]]\nbus = 'd'\nkw = 300\nkwh = 400\n", {"controls.taps=continuous"});
    std::vector<std::vector<double>> taps;
    std::vector<std::vector<double>> kw;
    RunOptions options;
    options.store = [&](const Chunk& chunk) {
        taps.emplace_back(chunk.values("tap").begin(), chunk.values("tap").end());
        kw.emplace_back(chunk.values("storage_kw").begin(), chunk.values("storage_kw").end());
    };
    const Summary summary = run_solve(prepared, options).summary;
    EXPECT_TRUE(summary.succeeded());
    EXPECT_NEAR(summary.vmin_pu, 0.95, 1e-5);
    ASSERT_EQ(taps.size(), 4U);
    EXPECT_EQ(taps.front(), taps.back());
    EXPECT_EQ(kw.front(), kw.back());
    // It fills its empty half while power is cheap, and gives that back.
    EXPECT_NEAR(kw[0][0], -200 / 0.95, 1e-2);
    EXPECT_NEAR(kw[0][1], 200 * 0.95, 1e-2);
}

TEST_F(RobustTest, SaysUndecidedWhereOnlyACommonScheduleFails) {
    const std::string keys = "scenarios.corners = true\nscenarios.load_interval = 0.3\ncontrols.inverters = 'fixed'\n"
                             "limits.voltage = [0.965, 1.015]\n";
    EXPECT_TRUE(solve_distinct_corners(study(keys, {"robust.enabled=false"})).succeeded());
    EXPECT_EQ(solve_distinct_corners(study(keys)).status, static_cast<int>(Status::undecided));
}

TEST_F(RobustTest, ADroopSettlesOnItsLineOrAtAnEnd) {
    const PreparedStudy prepared = study("controls.inverters = 'fixed'\n[[svc]]\nbus = 'd'\nkvar = [-600, 600]\n");
    const Problem& problem = prepared.problem;
    const FlowModel flow(problem.network, problem.settings, backend(), problem.limits);
    CaseBatch batch(problem, flow, FlowBatch::Factor::by_lane);
    Case data;
    const auto settle = [&](double reference, double slope) {
        robust::CommonStep step{problem.settings, {}, {}, {}};
        for (const robust::Compensator& compensator : robust::problem_of_study(prepared).compensators) {
            step.droops.push_back({compensator.droop.inverter, reference, slope, 0.2, -0.2, 0.2});
        }
        data = robust::held_case(CaseMaker(prepared).base_case(), step);
        batch.load(0, data);
        batch.solve_flow();
        batch.solve_adjoint();
        return batch.result(0);
    };
    int inside = 0;
    for (const auto& [reference, slope] : {std::pair(0.98, 0.0), {0.99, 0.03}, {1.1, 0.01}, {0.9, 0.0}}) {
        const double difference =
            (settle(reference + 1e-5, slope).objective - settle(reference - 1e-5, slope).objective) / 2e-5;
        const CaseResult result = settle(reference, slope);
        ASSERT_TRUE(result.converged);
        double by_reference = 0;
        for (int k = 0; k < 3; ++k) {
            const Fleet::Svc& svc = prepared.fleet.svcs[k];
            const double v = mean_leg_voltage(problem.network, problem.network.devices[svc.device], result.voltage);
            const double vars = result.dispatch[svc.inverter].imag();
            EXPECT_NEAR(vars, std::clamp(vars + reference - v - slope * vars / 0.2, -0.2, 0.2), 1e-8);
            inside += std::abs(vars) < 0.2 ? 1 : 0;
            by_reference -= batch.droop_price(0, k);
        }
        EXPECT_NEAR(by_reference, difference, 1e-3);
    }
    EXPECT_EQ(inside, 6);
}

TEST_F(RobustTest, AnSvcBuysBackSomeOfThePriceOfNotKnowing) {
    const std::string keys = corners + "controls.inverters = 'fixed'\n";
    const Summary with =
        solve_distinct_corners(study(keys + "[[svc]]\nbus = 'd'\nkvar = [-600, 600]\nganged = true\n"));
    EXPECT_TRUE(with.succeeded());
    EXPECT_LT(with.mean.objective, 0.999 * solve_distinct_corners(study(keys)).mean.objective);
}

TEST_F(RobustTest, RefusesAnObjectiveThatTiesAScenarioToItself) {
    EXPECT_THROW(study(few_draws + "objective.peak_voltage = 1\n"), InputError);
    EXPECT_THROW(study(few_draws + "solver.method = 'consensus'\n"), InputError);
}

} // namespace
} // namespace voltcone
