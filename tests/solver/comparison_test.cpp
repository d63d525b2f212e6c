// Generated feeders, switches, the voltage indices and the comparison with a feeder's own controls.
#include "model/generate/generate.hpp"
#include "solver/run/load_study.hpp"
#include "solver/run/run.hpp"
#include "tests/support/files.hpp"
#include "tests/support/refusal.hpp"
#include "tests/support/studies.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <numbers>

namespace voltcone {
namespace {

using Keys = std::vector<std::string>;

Summary flow_of(const std::filesystem::path& input, const Keys& keys = {}) {
    return run_flow(load_study(input, keys), {}).summary;
}

Summary solve_of(const std::filesystem::path& input, const Keys& keys, int threads = 1) {
    RunOptions options;
    options.threads = threads;
    return run_solve(testing::load_held(input, keys), options).summary;
}

::testing::AssertionResult is_refused(const Keys& keys, const std::string& cause) {
    return testing::is_refused([&] { load_study(testing::source_file("data/case33/case33.m"), keys); }, cause);
}

TEST(Generate, GivesWhatIsAskedAndHoldsItsLimitsFromLightToHeavyLoad) {
    const testing::ScratchFolder folder;
    const std::string levels =
        "horizon.profiles=" + folder.write("levels.csv", "load,solar\n0.4,1\n1.1,0\n0.4,0\n1.1,1\n").string();
    for (const generate::Request& request :
         {generate::Request{100, 1, 10, 10, 100, 5}, generate::Request{137, 2, 0, 0, 0, 0},
          generate::Request{1001, 3, 8, 5, 4, 6}}) {
        SCOPED_TRACE(request.buses);
        const PreparedStudy prepared =
            load_study(folder.write("master.dss", generate::generate_files(request).master), {levels});
        const Feeder& feeder = prepared.feeder;
        EXPECT_TRUE(prepared.warnings.empty());
        EXPECT_EQ(std::ssize(prepared.network().buses), request.buses);
        EXPECT_EQ(std::ssize(feeder.reg_controls), request.regulators);
        EXPECT_EQ(std::ssize(feeder.cap_controls), request.capacitors);
        EXPECT_EQ(std::ssize(feeder.pv_systems), request.pv);
        EXPECT_EQ(std::ranges::count(feeder.lines, true, &feeder::Line::is_switch), request.ties);
        for (const int phases : {1, 2, 3}) {
            EXPECT_GT(std::ranges::count(feeder.lines, phases, &feeder::Line::phases), 0);
        }
        EXPECT_TRUE(std::ranges::all_of(feeder.buses, [](const auto& bus) { return bus.position.has_value(); }));

        const RunResult day = run_flow(prepared, {});
        EXPECT_EQ(day.summary.note_count, 0);
        EXPECT_GT(day.summary.vmin_pu, 0.95);
        EXPECT_LT(day.summary.vmax_pu, 1.05);
    }
}

// The losses are those that the literature gives for this feeder: meshed, and in its best radial configuration.
TEST(Switches, ReconfigureThe33BusFeederInBothFormats) {
    for (const char* name : {"data/case33/case33.m", "data/case33/master.dss"}) {
        const auto feeder = testing::source_file(name);
        EXPECT_NEAR(flow_of(feeder, {"switches.close=*"}).mean.losses_kwh, 123.29, 0.01);
        const std::string best = R"(switches.open=["7_8", "9_10", "Line.14_15", "32_33", "25_29"])";
        EXPECT_NEAR(flow_of(feeder, {"switches.close=*", best}).mean.losses_kwh, 139.55, 0.01);
        EXPECT_NEAR(flow_of(feeder, {"switches.close=*", "switches.close=[]"}).mean.losses_kwh, 202.68, 0.01);
    }
}

TEST(Switches, ANameCountsBeforeAPatternAndOnlyChangesAreListed) {
    const auto switched = load_study(testing::source_file("data/case33/case33.m"),
                                     {"switches.open=*_33", R"(switches.close=["18_33", "1_2"])"})
                              .switched;
    ASSERT_EQ(switched.size(), 2U);
    EXPECT_EQ(switched[0].name, "32_33");
    EXPECT_FALSE(switched[0].closed);
    EXPECT_EQ(switched[1].name, "18_33");
    EXPECT_TRUE(switched[1].closed);
}

TEST(Switches, RefuseUnservedLoadsUnknownNamesAndContradictions) {
    EXPECT_TRUE(is_refused({"switches.open=17_18"}, "load.18: bus 18 is on an island"));
    EXPECT_TRUE(is_refused({"switches.close=18_34"}, "no line has this name"));
    EXPECT_TRUE(is_refused({"switches.close=18_33", "switches.open=18_33"}, "switches.open opens all"));
}

TEST(VoltageIndices, AreThoseWorkedByHand) {
    const testing::ScratchFolder folder;
    // The second line is written from its far end.
    const PreparedStudy prepared = load_study(folder.write("three.dss", R"(new circuit.c bus1=s basekv=12.47
new line.main bus1=s bus2=m
new line.lateral phases=1 bus1=e.2 bus2=m.2
new load.e phases=1 bus1=e.2 kv=7.2 kw=10)"));
    const std::map<std::string, double> magnitudes{{"s.1", 1},    {"s.2", 1},    {"s.3", 1},   {"m.1", 0.94},
                                                   {"m.2", 0.97}, {"m.3", 0.97}, {"e.2", 0.95}};
    std::vector<Complex> voltage;
    for (const Node& node : prepared.network().nodes) {
        voltage.push_back(std::polar(magnitudes.at(node.name), (1 - node.conductor) * 2 * std::numbers::pi / 3));
    }
    const VoltageIndices indices = prepared.meter.measure(voltage);
    EXPECT_NEAR(indices.magnitude, 0.0036 + 0.0009 + 0.0009 + 0.0025, 1e-12);
    EXPECT_NEAR(indices.drop, 0.06 + 0.03 + 0.03 + 0.02, 1e-12);
    EXPECT_NEAR(indices.unbalance_percent, 100 * 0.01 / 0.96, 1e-10);

    // Without ground, a shift that is common to the phases is no part of any voltage.
    Network floating = prepared.network();
    for (Bus& bus : floating.buses) {
        bus.grounded = false;
    }
    for (std::size_t node = 0; node < voltage.size(); ++node) {
        voltage[node] = std::polar(floating.nodes[node].name[0] == 's' ? 1 : 0.9, std::arg(voltage[node])) + 0.2;
    }
    const VoltageIndices between = IndexMeter(floating, false).measure(voltage);
    EXPECT_NEAR(between.magnitude, 0.03, 1e-12);
    EXPECT_NEAR(between.drop, 0.3, 1e-12);
    EXPECT_NEAR(between.unbalance_percent, 0, 1e-10);
}

TEST(VoltageIndices, DependNeitherOnTheFormatNorOnTheLengthOfAStep) {
    const Summary hour = flow_of(testing::source_file("data/case33/master.dss"));
    const Summary quarters =
        flow_of(testing::source_file("data/case33/case33.m"), {"horizon.steps=4", "horizon.minutes=15"});
    EXPECT_NEAR(quarters.mean.magnitude_index, hour.mean.magnitude_index, 1e-5);
    EXPECT_NEAR(quarters.mean.drop_index, hour.mean.drop_index, 1e-5);
    EXPECT_EQ(quarters.mean.violating_steps, 4);
}

TEST(Baseline, IsThePowerFlowOfTheSameDaysOnAnyNumberOfThreads) {
    const testing::ScratchFolder folder;
    const auto feeder = folder.write("master.dss", generate::generate_files({100, 2, 3, 2, 2, 0}).master);
    const Keys days{"horizon.steps=5",          "horizon.minutes=240",        "scenarios.count=29",
                    "scenarios.load_sigma=0.2", "limits.voltage=[0.99,1.05]", "objective.losses=2",
                    "controls.inverters=fixed"};
    const Summary flow = flow_of(feeder, days);
    const Comparison baseline = solve_of(feeder, days).baseline;
    ASSERT_EQ(baseline.scenarios, 29);
    ASSERT_GT(flow.mean.tap_changes, 0);
    ASSERT_GT(flow.mean.capacitor_changes, 0);
    EXPECT_EQ(baseline.mean.tap_changes, flow.mean.tap_changes);
    EXPECT_EQ(baseline.mean.capacitor_changes, flow.mean.capacitor_changes);
    EXPECT_EQ(baseline.mean.violating_steps, flow.mean.violating_steps);
    EXPECT_NEAR(baseline.mean.objective, flow.mean.source_kwh + 2 * flow.mean.losses_kwh, 1e-2);
    EXPECT_NEAR(baseline.mean.drop_index, flow.mean.drop_index, 1e-4);
    EXPECT_NEAR(baseline.vmin_pu, flow.vmin_pu, 1e-6);
    EXPECT_NEAR(baseline.unbalance_percent, flow.unbalance_percent, 1e-4);
    EXPECT_EQ(solve_of(feeder, days, 3).baseline.mean.objective, baseline.mean.objective);
}

TEST(Baseline, ThatDivergesLeavesTheSolveAlone) {
    const testing::ScratchFolder folder;
    // The line carries at most V^2 / 2X = 500 kW unless the inverter supplies vars.
    const auto feeder = folder.write("weak.dss", R"(new circuit.c bus1=s basekv=10 mvasc3=1e6 mvasc1=1e6
new line.l bus1=s bus2=e r1=1 r0=1 x1=100 x0=100 c1=0 c0=0
new load.e bus1=e kv=10 kw=550 kvar=0 vminpu=0.01 vlowpu=0.001
new pvsystem.e bus1=e kv=10 pmpp=1 kva=400 %cutin=0 %cutout=0 vminpu=0.01)");
    const Summary summary = solve_of(feeder, {});
    EXPECT_TRUE(summary.succeeded());
    EXPECT_EQ(summary.baseline.scenarios, 0);
    EXPECT_TRUE(std::isnan(summary.baseline.mean.source_kwh));
}

} // namespace
} // namespace voltcone
