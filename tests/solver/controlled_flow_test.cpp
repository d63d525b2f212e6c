#include "solver/controls/controlled_flow.hpp"

#include "model/build/build_network.hpp"
#include "model/dss/reader.hpp"
#include "solver/controls/fixed_point.hpp"
#include "tests/support/files.hpp"
#include "tests/support/refusal.hpp"

#include <algorithm>
#include <cmath>
#include <gtest/gtest.h>
#include <map>
#include <random>

namespace voltcone {
namespace {

using Names = std::vector<std::string>;

/// One of the circuits in circuits/, with more commands after it.
struct Study {
    Study(const std::string& circuit, const std::string& commands) {
        const auto path = testing::source_file("tests/solver/circuits/" + circuit + ".dss");
        const testing::ScratchFolder scratch;
        feeder =
            read_dss(scratch.write("test.dss", "Redirect \"" + path.string() + "\"\n" + commands), settle_controls);
        network = build_network(feeder);
    }

    FlowResult base_case() const { return ControlledFlow(feeder, network).base_case(); }

    std::map<std::pair<int, int>, FlowResult> run(int first_scenario, int scenarios) const {
        const Schedule schedule(feeder, network,
                                {.steps = 6, .minutes = 240, .load = {}, .solar = {}, .follows_shapes = true});
        std::map<std::pair<int, int>, FlowResult> results;
        FlowJob job;
        job.first_scenario = first_scenario;
        job.scenarios = scenarios;
        job.steps = 6;
        job.fill = [&](int scenario, int step, DevicePowers& powers) {
            schedule.fill(step, std::vector(network.devices.size(), 0.5 + 0.05 * scenario), powers);
        };
        job.deliver = [&](int scenario, int step, const FlowResult& result) {
            EXPECT_TRUE(results.emplace(std::pair(scenario, step), result).second);
        };
        ControlledFlow(feeder, network).run(job);
        return results;
    }

    double magnitude(const FlowResult& result, const std::string& node) const {
        return std::abs(result.voltage.at(std::ranges::find(network.nodes, node, &Node::name) - network.nodes.begin()));
    }

    Feeder feeder;
    Network network;
};

const std::string regulator = "New RegControl.reg transformer=reg winding=2 vreg=124 band=2\n";

TEST(ControlledFlow, AScenarioIsTheSameAloneAndAmongOthers) {
    for (const char* circuit : {"regulator_cascade", "capcontrol_kvar", "invcontrol_combined", "load_shapes"}) {
        const Study study(circuit, "");
        const auto all = study.run(0, 19);
        ASSERT_EQ(all.size(), 19U * 6);
        for (const int scenario : {0, 7, 18}) {
            for (const auto& [key, alone] : study.run(scenario, 1)) {
                EXPECT_TRUE(alone.converged && alone.voltage == all.at(key).voltage) << circuit << ' ' << scenario;
                EXPECT_EQ(alone.settings, all.at(key).settings);
            }
        }
    }
}

TEST(ControlledFlow, ControlModeOffLeavesTapsAndInvertersAsSet) {
    const Study taps("common/regulated", regulator + "Transformer.reg.taps=[1 0.95]\nSet ControlMode=off");
    EXPECT_FALSE(ControlledFlow(taps.feeder, taps.network).carries_state());
    EXPECT_EQ(taps.base_case().settings.ratios, std::vector{0.95});
    const Study inverters("invcontrol_volt_var", "Set ControlMode=off");
    EXPECT_EQ(inverters.base_case().power.back(), Complex(-3, 0));
}

TEST(ControlledFlow, ASolveInTheFileLeavesTheTapsWhereTheySettled) {
    const auto settled = Study("common/regulated", regulator).base_case().settings;
    const Study frozen("common/regulated", regulator + "Solve\nSet ControlMode=off LoadMult=0.1");
    EXPECT_GT(settled.ratios.at(0), 1.02);
    EXPECT_EQ(frozen.base_case().settings, settled);
}

TEST(ControlledFlow, AHuntingCapacitorIsNamedAndTheRegulatorStillSettles) {
    const Study study("common/regulated", regulator +
                                              "New Capacitor.c bus1=b kv=12.47 kvar=2400\n"
                                              "New CapControl.c capacitor=c element=line.rb type=kvar on=500 off=0");
    const FlowResult result = study.base_case();
    ASSERT_TRUE(result.converged);
    EXPECT_EQ(result.hunting, Names{"capcontrol.c"});
    EXPECT_NEAR(study.magnitude(result, "r.1") * 12470 / std::sqrt(3) / 60, 124, 1);
}

TEST(ControlledFlow, RegulatorsThatFightOverOneTapAreNamed) {
    const Study study("common/regulated",
                      regulator + "New RegControl.other transformer=reg winding=2 vreg=118 delay=30");
    const FlowResult result = study.base_case();
    EXPECT_TRUE(result.converged);
    EXPECT_EQ(result.hunting, (Names{"regcontrol.reg", "regcontrol.other"}));
}

TEST(ControlledFlow, AVoltVarCurveWithAJumpIsNamed) {
    const Study study("common/solar", "New XYCurve.jump npts=4 xarray=[0.5 1.03 1.03 1.5] yarray=[1 1 -1 -1]\n"
                                      "New InvControl.i mode=voltvar vvc_curve1=jump");
    const FlowResult result = study.base_case();
    EXPECT_TRUE(result.converged);
    EXPECT_EQ(result.hunting, Names{"invcontrol.i"});
}

TEST(ControlledFlow, SteepCurvesOfManyInvertersSettleOnTheirCurve) {
    constexpr int count = 30;
    std::string commands = "New XYCurve.steep npts=4 xarray=[0.5 1.02 1.03 1.5] yarray=[1 1 -1 -1]\n";
    for (int k = 1; k <= count; ++k) {
        const std::string bus = "n" + std::to_string(k);
        commands += "New Line." + bus + " bus1=" + (k == 1 ? "a" : "n" + std::to_string(k - 1)) + " bus2=" + bus +
                    " linecode=oh length=0.3 units=km\nNew PVSystem." + bus + " bus1=" + bus + "." +
                    std::to_string(k % 3 + 1) + " phases=1 kv=7.2 kva=250 pmpp=150\n";
    }
    const Study study("common/line", commands + "New InvControl.i mode=voltvar vvc_curve1=steep");
    const FlowResult result = study.base_case();
    ASSERT_TRUE(result.converged && result.hunting.empty());
    for (int k = 0; k < count; ++k) {
        const Leg& leg = study.network.legs[k];
        const double v = std::abs(result.voltage[leg.from]) / leg.rated_voltage;
        EXPECT_NEAR(-result.power[k].imag(), 0.2 * std::clamp((1.025 - v) / 0.005, -1.0, 1.0), 1e-7);
    }
}

TEST(ControlledFlow, ADivergingFlowNamesItsWorstBus) {
    const Study study("common/loaded", "New Line.ab bus1=a bus2=far linecode=oh length=20 units=km\n"
                                       "New Load.huge bus1=far kv=12.47 kw=60000 vminpu=0 vlowpu=0");
    const FlowResult result = study.base_case();
    EXPECT_FALSE(result.converged);
    EXPECT_EQ(result.worst_bus, "far");
}

TEST(ControlledFlow, IncompleteControlsAreRefusedByName) {
    for (const std::string control :
         {"InvControl.bad mode=voltvar", "CapControl.bad capacitor=c element=line.ab terminal=3"}) {
        testing::expect_refusal([&] { Study("common/solar", "New Capacitor.c bus1=b\nNew " + control).base_case(); },
                                "ontrol.bad");
    }
}

// x = clamp(b - G x) with G positive definite, as for inverters along one line.
TEST(FixedPoint, SolvesSteepSaturatingMaps) {
    std::mt19937 random(5);
    std::uniform_real_distribution<double> uniform(-1, 1);
    for (int trial = 0; trial < 200; ++trial) {
        const int size = 1 + trial % 25;
        const double gain = std::pow(10, 1 + uniform(random)) / (size * size);
        std::vector<double> offset(size);
        std::ranges::generate(offset, [&] { return 3 * uniform(random); });
        std::vector<double> x(size);
        std::vector<double> residual(size, 1);
        controls::FixedPoint search;
        while (true) {
            for (int i = 0; i < size; ++i) {
                double pull = 0;
                for (int j = 0; j < size; ++j) {
                    pull += gain * (1 + std::min(i, j)) * x[j];
                }
                residual[i] = std::clamp(offset[i] - pull, -1.0, 1.0) - x[i];
            }
            if (std::ranges::all_of(residual, [](double r) { return std::abs(r) < 1e-9; })) {
                break;
            }
            x = search.next(x, residual);
            ASSERT_FALSE(search.stalled()) << "trial " << trial;
        }
    }
}

} // namespace
} // namespace voltcone
