#include "model/study/case_maker.hpp"
#include "solver/compensator/fit.hpp"
#include "solver/controls/controlled_flow.hpp"
#include "solver/results/export_dss.hpp"
#include "solver/run/run.hpp"
#include "tests/support/files.hpp"
#include "tests/support/refusal.hpp"
#include "tests/support/studies.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

namespace voltcone {
namespace {

using Keys = std::vector<std::string>;

// Two regulators in a row, on a line that needs both.
constexpr std::string_view two_regulators = R"(
new circuit.line basekv=2.4 phases=1 pu=1 r1=0.001 x1=0.01 r0=0.001 x0=0.01
new transformer.head phases=1 buses=[sourcebus.1 a.1] kvs=[2.4 2.4] kvas=[2000 2000] xhl=0.1 %loadloss=0.01
new regcontrol.head transformer=head winding=2 vreg=122 band=2 ptratio=20 ctprim=200
new line.ab phases=1 bus1=a.1 bus2=b.1 rmatrix=[0.5] xmatrix=[0.7] cmatrix=[0] length=1
new transformer.mid phases=1 buses=[b.1 c.1] kvs=[2.4 2.4] kvas=[2000 2000] xhl=0.1 %loadloss=0.01
new regcontrol.mid transformer=mid winding=2 vreg=122 band=2 ptratio=20 ctprim=100 delay=30
new line.cd phases=1 bus1=c.1 bus2=d.1 rmatrix=[1] xmatrix=[1] cmatrix=[0] length=1
new load.a phases=1 bus1=a.1 kv=2.4 kw=20 kvar=5 vminpu=0.7 vmaxpu=1.3
new load.b phases=1 bus1=b.1 kv=2.4 kw=200 kvar=80 vminpu=0.7 vmaxpu=1.3
new load.c phases=1 bus1=c.1 kv=2.4 kw=20 kvar=5 vminpu=0.7 vmaxpu=1.3
new load.d phases=1 bus1=d.1 kv=2.4 kw=250 kvar=100 vminpu=0.7 vmaxpu=1.3
new pvsystem.d phases=1 bus1=d.1 kv=2.4 pmpp=150 kva=170 %cutin=0 %cutout=0
set voltagebases=[4.156922]
calcvoltagebases
)";

class CompensatorTest : public ::testing::Test {
  protected:
    PreparedStudy study(Keys keys = {}, const std::string& edits = "") const {
        const auto day = folder_.write("day.csv", "load,solar,price\n0.3,0,1\n0.6,0.4,1\n0.4,1,1\n1,0.1,1\n0.7,0,1\n");
        keys.insert(keys.begin(), {"horizon.profiles=" + day.string(), "controls.taps=compensator",
                                   "controls.inverters=fixed", "solver.tap_boxes=1"});
        return testing::load_held(folder_.write("feeder.dss", std::string(two_regulators) + edits), keys);
    }

    Summary solve(const PreparedStudy& prepared, int threads = 1) const {
        return testing::run_to_file(Job::solve, prepared, results(), threads);
    }

    std::filesystem::path results() const { return folder_.path() / "results.h5"; }
    std::vector<double> stored(const std::string& name) const { return hdf5::File::open(results()).numbers(name); }

    /// The taps at every case when the exported settings are read back and the feeder's own controls act.
    std::vector<double> taps_under_own_controls(const PreparedStudy& solved, const std::string& edits) const {
        const PreparedStudy edited =
            study({"controls.taps=fixed"}, edits + "\nsolve\n" + export_regulators(results(), 0));
        const CaseMaker maker(solved);
        std::vector<double> taps;
        FlowJob job;
        job.steps = static_cast<int>(solved.steps());
        job.fill = [&](int, int step, DevicePowers& powers) { maker.draw(job.first_scenario, step, powers); };
        job.deliver = [&](int, int, const FlowResult& flow) {
            taps.insert(taps.end(), flow.settings.ratios.begin(), flow.settings.ratios.end());
        };
        for (; job.first_scenario < solved.scenario_count(); ++job.first_scenario) {
            ControlledFlow(edited.feeder, edited.network()).run(job);
        }
        return taps;
    }

    void expect_own_controls_agree(const PreparedStudy& solved, const std::string& edits = "") const {
        const std::vector<double> reported = stored("tap");
        const std::vector<double> simulated = taps_under_own_controls(solved, edits);
        ASSERT_EQ(reported.size(), simulated.size());
        for (std::size_t k = 0; k < reported.size(); ++k) {
            EXPECT_NEAR(reported[k], simulated[k], 1e-9) << k;
        }
    }

    void expect_refusal(const Keys& keys, const std::string& edits, const std::string& words) const {
        testing::expect_refusal([&] { study(keys, edits); }, words);
    }

    testing::ScratchFolder folder_;
};

TEST(CompensatorFit, RecoversTheLineThatMadeTheReadings) {
    std::vector<controls::RelayInput> inputs;
    for (const Complex current : {Complex(0.1, 0), Complex(0.3, -0.1), Complex(-0.2, -0.2), Complex(0.1, 0.2)}) {
        inputs.push_back({121.0 + Complex(3, 2) * current, current});
    }
    const auto dials = compensator::fit(inputs, {{1100, 10, -240, -240}, {1300, 40, 240, 240}}, 1e-9);
    EXPECT_EQ(dials.set_point, 1210);
    EXPECT_EQ(dials.r, 30);
    EXPECT_EQ(dials.x, 20);
}

TEST_F(CompensatorTest, ComesCloseToTheOptimalScheduleAndIsWhatTheControlsDo) {
    const Summary optimal = solve(study({"controls.taps=discrete"}));
    EXPECT_TRUE(optimal.compensators.empty());
    EXPECT_THROW(export_regulators(results(), 0), InputError);

    const PreparedStudy prepared = study();
    const Summary tuned = solve(prepared);
    EXPECT_TRUE(tuned.succeeded());
    EXPECT_LT(tuned.mean.losses_kwh, 1.02 * optimal.mean.losses_kwh);
    EXPECT_GE(tuned.mean.objective, optimal.mean.objective - 1e-6);
    EXPECT_LE(tuned.mean.lower_bound, optimal.mean.objective);
    expect_own_controls_agree(prepared);
    const std::string script = export_dss(results(), 0, 2);
    EXPECT_NE(script.find("Edit RegControl.mid Vreg="), std::string::npos);
    EXPECT_NE(script.find("ControlMode=OFF"), std::string::npos);
}

TEST_F(CompensatorTest, KeepsToTheGridAndTheRanges) {
    const Summary summary = solve(study({"compensator.band=[1.55,2]", "compensator.r=[0,1]", "compensator.x=[0,0]"}));
    ASSERT_EQ(summary.compensators.size(), 2U);
    for (const feeder::RegulatorSetting& set : summary.compensators) {
        EXPECT_TRUE(set.band >= 1.6 && set.band <= 2 && set.r >= 0 && set.r <= 1 && set.x == 0);
        EXPECT_EQ(set.vreg, std::round(10 * set.vreg) / 10);
    }
}

TEST_F(CompensatorTest, EqualsAnExhaustiveSearchOfTheSetPoint) {
    const Keys keys{"regulator=[{name='mid', fixed=true}]",
                    "limits.voltage=[0.8,1.1]",
                    "compensator.band=[2,2]",
                    "compensator.r=[0,0]",
                    "compensator.x=[0,0]",
                    "compensator.set_point=[120,122]"};
    const PreparedStudy prepared = study(keys);
    const double found = solve(prepared).mean.source_kwh;
    expect_own_controls_agree(prepared);
    double least = infinity;
    for (int notch = 1200; notch <= 1220; ++notch) {
        const std::string edits =
            "solve\nedit regcontrol.mid maxtapchange=0\nedit regcontrol.head vreg=" + std::to_string(notch / 10.0);
        least = std::min(least, run_flow(study({"controls.taps=fixed"}, edits), {}).summary.mean.source_kwh);
    }
    EXPECT_NEAR(found, least, 1e-4);
}

TEST_F(CompensatorTest, FollowsDelaysLimitsAndReverseModes) {
    const std::string edits = "edit pvsystem.d pmpp=300 kva=320\n"
                              "edit regcontrol.head inversetime=yes maxtapchange=2 vlimit=125\n"
                              "edit regcontrol.mid cogen=yes revthreshold=20 revvreg=119 revband=2\n";
    const PreparedStudy prepared = study({}, edits);
    solve(prepared);
    expect_own_controls_agree(prepared, edits);
}

TEST_F(CompensatorTest, ScenariosShareSettingsOnlyInARobustStudy) {
    const Keys days{"scenarios.count=2", "scenarios.load_sigma=0.05"};
    const auto all_agree = [&] {
        const std::vector<double> r = stored("compensator_r");
        const std::vector<double> set_points = stored("compensator_set_point");
        return std::equal(r.begin() + 2, r.end(), r.begin()) &&
               std::equal(set_points.begin() + 2, set_points.end(), set_points.begin());
    };
    solve(study(days));
    EXPECT_FALSE(all_agree());
    const std::vector<double> on_one_thread = stored("tap");
    solve(study(days), 2);
    EXPECT_EQ(stored("tap"), on_one_thread);

    const PreparedStudy robust = study({"scenarios.count=6", days[1], "robust.enabled=true"});
    EXPECT_TRUE(solve(robust).succeeded());
    EXPECT_TRUE(all_agree());
    expect_own_controls_agree(robust);
}

TEST_F(CompensatorTest, DispatchesInvertersAndStorage) {
    const Keys keys{"controls.inverters=var", "storage=[{name='battery', bus='d.1', kw=50, kwh=100}]"};
    const Summary tuned = solve(study(keys));
    EXPECT_TRUE(tuned.succeeded());
    EXPECT_LE(tuned.mean.lower_bound, tuned.mean.objective);
    EXPECT_LT(tuned.mean.losses_kwh, solve(study()).mean.losses_kwh);
}

TEST_F(CompensatorTest, SettingsThatCannotHoldTheLimitsAreNoProofThatNoScheduleCan) {
    const Summary summary =
        solve(study({"compensator.set_point=[110,110]", "compensator.r=[0,0]", "compensator.x=[0,0]"}));
    EXPECT_EQ(summary.status, static_cast<int>(Status::undecided));
    EXPECT_GT(summary.max_violation_pu, 0.01);
}

TEST_F(CompensatorTest, RefusesWhatAControlCannotDo) {
    expect_refusal({}, "edit regcontrol.mid bus=d.1", "no Bus");
    expect_refusal({}, "edit regcontrol.mid maxtapchange=0", "exactly one RegControl");
    expect_refusal({"controls.max_tap_changes=5"}, "", "number of changes");
    expect_refusal({"controls.switching_minutes=120"}, "", "no period");
    expect_refusal({"regulator=[{name='*', ganged=true}]"}, "", "ganged");
    expect_refusal({"regulator=[{name='mid', range=[0.95, 1.05]}]"}, "", "narrow");
    expect_refusal({"regulator=[{name='*', fixed=true}]"}, "", "needs a regulator");
    expect_refusal({"compensator.band=[1.01,1.09]"}, "", "0.1 V");
    expect_refusal({"robust.enabled=true", "robust.inverters=held", "controls.inverters=var"}, "", "must adapt");
}

} // namespace
} // namespace voltcone
