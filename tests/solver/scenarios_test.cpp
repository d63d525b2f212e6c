#include "model/study/case_maker.hpp"
#include "model/study/draws.hpp"
#include "model/study/scenario_file.hpp"
#include "model/text/text_file.hpp"
#include "solver/results/export_dss.hpp"
#include "solver/run/load_study.hpp"
#include "tests/support/files.hpp"
#include "tests/support/refusal.hpp"
#include "tests/support/studies.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace voltcone {
namespace {

// A ring, open at `tie`, below a regulator. Bus `stub` has no load, and bus `low` is a split-phase service on phase c.
constexpr std::string_view ring = R"(new circuit.ring bus1=s basekv=12.47 pu=1.0
new transformer.reg phases=3 windings=2 buses=[s r] kvs=[12.47 12.47] kvas=[9000 9000] xhl=0.1 %loadloss=0.01
new regcontrol.reg transformer=reg winding=2 vreg=121 band=1 ptratio=60 ctprim=300 r=3 x=3
new linecode.c nphases=3 r1=0.4 x1=0.6 r0=0.8 x0=1.5 c1=0 c0=0 units=km
new line.ra bus1=r bus2=a linecode=c length=2
new line.stub bus1=a bus2=stub linecode=c length=1
new line.ab bus1=a bus2=b linecode=c length=2
new line.rc bus1=r bus2=c linecode=c length=1
new line.tie bus1=c bus2=b linecode=c length=1 enabled=no
new line.cap bus1=c bus2=d linecode=c length=1
new capacitor.cap bus1=d kv=12.47 kvar=300
new transformer.service phases=1 windings=3 buses=[c.3 low.1.0 low.0.2] kvs=[7.2 0.12 0.12] kvas=[50 50 50]
new load.a bus1=a kv=12.47 kw=1000 kvar=300 vminpu=0.8
new load.b bus1=b kv=12.47 kw=1000 kvar=400 vminpu=0.8
new pvsystem.abc bus1=b kv=12.47 pmpp=100 kva=200
new pvsystem.a bus1=a.1 phases=1 kv=7.2 pmpp=100 kva=200
new pvsystem.b bus1=a.2 phases=1 kv=7.2 pmpp=100 kva=200
new pvsystem.ca bus1=a.1.3 phases=1 conn=delta kv=12.47 pmpp=100 kva=200
new pvsystem.bc bus1=c.2.3 phases=2 kv=12.47 pmpp=100 kva=200
new pvsystem.roof bus1=low.1.2 phases=1 kv=0.24 pmpp=10 kva=20
set voltagebases=[12.47 0.208]
calcvoltagebases
)";

constexpr std::string_view two_topologies = R"(
[[topology]]
name = "no stub"
open = "stub"
[[topology]]
name = "tied"
open = "ab"
close = "tie"
)";

bool is_same(double left, double right) {
    return left == right || (std::isnan(left) && std::isnan(right));
}

double mean_of(const std::vector<double>& left, const std::vector<double>& right) {
    double sum = 0;
    for (std::size_t k = 0; k < left.size(); ++k) {
        sum += left[k] * right[k];
    }
    return sum / static_cast<double>(left.size());
}

using testing::expect_refusal;

class ScenarioSources : public ::testing::Test {
  protected:
    ScenarioSources() { folder_.write("ring.dss", ring); }

    PreparedStudy load(const std::string& text) const {
        return load_study(folder_.write("study.toml", "feeder = 'ring.dss'\n" + text));
    }

    PreparedStudy load_csv(std::string_view csv, const std::string& text = "") const {
        folder_.write("own.csv", csv);
        return load("scenarios.file = 'own.csv'\n" + text);
    }

    void expect_refused(const std::string& text, const std::string& part) const {
        expect_refusal([&] { load(text); }, part);
    }

    /// The device's real power in each scenario, over that in the feeder's file.
    static std::vector<double> factors(const PreparedStudy& prepared, const std::string& name, std::int64_t step = 0) {
        const std::vector<Device>& devices = prepared.network().devices;
        const auto device = std::ranges::find(devices, name, &Device::name) - devices.begin();
        const CaseMaker maker(prepared);
        std::vector<double> result;
        DevicePowers powers;
        for (std::int64_t scenario = 0; scenario < prepared.total_scenarios(); ++scenario) {
            maker.draw(scenario, step, powers);
            result.push_back(powers.power.at(device).real() / devices[device].power.real());
        }
        return result;
    }

    static std::vector<double> errors(const PreparedStudy& prepared, const std::string& name) {
        std::vector<double> result = factors(prepared, name);
        std::ranges::for_each(result, [](double& factor) { factor -= 1; });
        return result;
    }

    static void expect_factors(const PreparedStudy& prepared, const std::string& name, std::int64_t step,
                               const std::vector<double>& expected) {
        const std::vector<double> found = factors(prepared, name, step);
        ASSERT_EQ(found.size(), expected.size());
        for (std::size_t k = 0; k < found.size(); ++k) {
            EXPECT_NEAR(found[k], expected[k], 1e-12) << name << ", scenario " << k;
        }
    }

    std::filesystem::path run(Job job, const std::string& text, int threads = 1) {
        PreparedStudy prepared = load(text);
        if (job == Job::solve) {
            hold_controls(prepared);
        }
        std::filesystem::path path = folder_.path() / (std::to_string(runs_++) + ".h5");
        testing::run_to_file(job, prepared, path, threads);
        return path;
    }

    /// All of one scenario's values.
    static std::vector<double> values(const hdf5::File& file, const std::string& dataset, std::int64_t scenario) {
        const std::vector<double> all = file.numbers(dataset);
        const std::int64_t width = std::ssize(all) / file.shape(dataset).front();
        return {all.begin() + scenario * width, all.begin() + (scenario + 1) * width};
    }

    /// Each item of `own` has the same values in `whole`, at the first step, and the others have none.
    static void expect_same_items(const hdf5::File& whole, std::int64_t scenario, const hdf5::File& own,
                                  std::int64_t own_scenario, const std::string& dataset, const std::string& axis) {
        const std::vector<std::string> all = whole.texts(axis);
        const std::vector<std::string> names = own.texts(axis);
        const std::vector<double> found = values(whole, dataset, scenario);
        const std::vector<double> expected = values(own, dataset, own_scenario);
        std::size_t matched = 0;
        for (std::size_t k = 0; k < all.size(); ++k) {
            const auto place = std::ranges::find(names, all[k]);
            matched += place == names.end() ? 0 : 1;
            EXPECT_TRUE(is_same(found[k], place == names.end() ? no_value : expected[place - names.begin()])) << all[k];
        }
        EXPECT_EQ(matched, names.size());
    }

    /// Scenarios 1 and 3 of a study with two topologies, and 0 and 2, against studies with [switches].
    void expect_as_with_switches(Job job, const std::string& keys) {
        SCOPED_TRACE(keys);
        const std::string common = "horizon.steps = 2\nscenarios.count = 2\nscenarios.load_sigma = 0.1\n"
                                   "limits.current = 1\n" +
                                   keys;
        const auto whole = hdf5::File::open(run(job, common + std::string(two_topologies), 2));
        EXPECT_EQ(whole.numbers("topology"), (std::vector<double>{0, 1, 0, 1}));
        const std::vector<std::string> switches{"[switches]\nopen = 'stub'", "[switches]\nopen = 'ab'\nclose = 'tie'"};
        for (int topology = 0; topology < 2; ++topology) {
            const auto own = hdf5::File::open(run(job, common + switches[topology]));
            for (int draw = 0; draw < 2; ++draw) {
                const int scenario = 2 * draw + topology;
                for (const char* dataset : {"source_kw", "tap", "inverter_kvar", "drop_index",
                                            job == Job::solve ? "baseline_objective" : "vmin_pu"}) {
                    EXPECT_EQ(values(whole, dataset, scenario), values(own, dataset, draw)) << dataset;
                }
                expect_same_items(whole, scenario, own, draw, "voltage_pu", "node");
                expect_same_items(whole, scenario, own, draw, "operating_value", "operating_limit");
            }
        }
    }

    testing::ScratchFolder folder_;
    int runs_ = 0;
};

TEST_F(ScenarioSources, NormalDrawsWithNoCommonShareAreTheElementsOwn) {
    const PreparedStudy prepared = load("[scenarios]\ncount = 2\nseed = 7\nload_sigma = 0.1");
    const auto factor = [](int draw) { return 1 + 0.1 * Draws(7, draw, 0).normal(element_key("load.b")); };
    expect_factors(prepared, "load.b", 0, {factor(0), factor(1)});
    expect_factors(prepared, "pvsystem.a", 0, {1, 1});
}

TEST_F(ScenarioSources, ACommonShareIsTheCorrelationOfNormalDraws) {
    const PreparedStudy prepared =
        load("[scenarios]\ncount = 10000\nload_sigma = 0.1\nload_common = 0.6\nsolar_sigma = 0.1\nsolar_common = 1");
    const std::vector<double> a = errors(prepared, "load.a");
    const std::vector<double> sun = errors(prepared, "pvsystem.a");
    EXPECT_NEAR(mean_of(a, a), 0.01, 5e-4);
    EXPECT_NEAR(mean_of(a, errors(prepared, "load.b")), 0.006, 5e-4);
    EXPECT_NEAR(mean_of(a, sun), 0, 4e-4);
    EXPECT_EQ(sun, errors(prepared, "pvsystem.b"));
}

TEST_F(ScenarioSources, UniformDrawsStayUniformWithACommonShare) {
    for (const double share : {0.0, 0.5}) {
        const PreparedStudy prepared = load("[scenarios]\ncount = 10000\ndistribution = 'uniform'\n"
                                            "load_interval = 0.3\nload_common = " +
                                            std::to_string(share));
        const std::vector<double> a = errors(prepared, "load.a");
        const auto [least, most] = std::ranges::minmax(a);
        EXPECT_TRUE(least >= -0.3 && least < -0.299 && most <= 0.3 && most > 0.299);
        EXPECT_NEAR(mean_of(a, std::vector<double>(a.size(), 1)), 0, 0.006);
        EXPECT_NEAR(mean_of(a, a), 0.03, 0.001);
        EXPECT_NEAR(static_cast<double>(std::ranges::count_if(a, [](double e) { return e > 0.24; })), 1000, 100);
        EXPECT_NEAR(mean_of(a, errors(prepared, "load.b")) / 0.03, 6 / std::numbers::pi * std::asin(share / 2), 0.04);
    }
}

TEST_F(ScenarioSources, CornersFollowTheFiveGroups) {
    const PreparedStudy prepared = load("[scenarios]\ncorners = true\nload_interval = 0.1\nsolar_interval = 0.2");
    const std::vector<std::pair<std::string, int>> values_of_groups{
        {"load.a", 1},     {"load.b", 1},      {"pvsystem.abc", 2}, {"pvsystem.a", 4},
        {"pvsystem.b", 8}, {"pvsystem.bc", 8}, {"pvsystem.ca", 16}, {"pvsystem.roof", 16}};
    for (const auto& [name, value] : values_of_groups) {
        std::vector<double> expected(32);
        for (int corner = 0; corner < 32; ++corner) {
            expected[corner] = 1 + (corner / value % 2 == 1 ? 1 : -1) * (value == 1 ? 0.1 : 0.2);
        }
        expect_factors(prepared, name, 0, expected);
    }
}

TEST_F(ScenarioSources, NumbersRunThroughTheProduct) {
    const PreparedStudy prepared =
        load_csv("load\n1\n0.5\n0.7\n", "scenarios.count = 5\nscenarios.corners = true\nscenarios.load_interval = 0.1\n"
                                        "objective.peak_voltage = 1\nobjective.sweep = [0, 0.5]\n" +
                                            std::string(two_topologies));
    EXPECT_EQ(prepared.total_scenarios(), 5 * 3 * 32 * 2 * 2);
    const int number = (((4 * 3 + 1) * 32 + 7) * 2 + 1) * 2;
    const Scenario scenario = prepared.scenario(number);
    EXPECT_TRUE(scenario.draw == 4 && scenario.file_row == 1 && scenario.corner == 7 && scenario.topology == 1 &&
                scenario.weight == 0U);
    EXPECT_NEAR(factors(prepared, "load.a")[number], 0.5 * 1.1, 1e-12);
}

TEST_F(ScenarioSources, KeysWithoutEffectAreRefused) {
    expect_refused("scenarios.load_interval = 0.1", "study.toml:2: scenarios.load_interval: nothing uses it");
    expect_refused("[scenarios]\ndistribution = 'uniform'\nload_interval = 0.1\nsolar_sigma = 0.1", "solar_sigma");
    expect_refused("scenarios.distribution = 'uniform'", "scenarios.distribution: it needs");
    expect_refused("scenarios.corners = true", "scenarios.corners: it needs");
    expect_refused("[scenarios]\nload_sigma = 0.1\nsolar_common = 0.5", "scenarios.solar_sigma is 0");
    expect_refused("[scenarios]\ncount = 3\nonly = 3", "there is no scenario 3");
    expect_refused("[scenarios]\ncount = 1e7\ncorners = true\nload_interval = 0.1", "320000000 scenarios");
    expect_refusal([&] { load_csv("load\n1\n1\n", "scenarios.only = 2"); }, "run from 0 to 1");
}

TEST_F(ScenarioSources, ACsvFileGivesMultipliersAndPrices) {
    const std::string csv = "My days\nScenario;Step;Load;Load.B;pvsystem.a*;price\n"
                            "mild;1;0,5;1;1;3\nmild;2;0,6;2;0,25;4\nhot;1;1,5;1;1;5\nhot;2;1,25;0,5;1,5;-6\n";
    const PreparedStudy prepared = load_csv(csv);
    EXPECT_EQ(prepared.steps(), 2);
    EXPECT_EQ(prepared.scenario_file->checksum(), text::checksum(csv));
    expect_factors(prepared, "load.a", 0, {0.5, 1.5});
    expect_factors(prepared, "load.b", 1, {1.2, 0.625});
    expect_factors(prepared, "pvsystem.abc", 1, {0.25, 1.5});
    expect_factors(prepared, "pvsystem.b", 1, {1, 1});
    const CaseMaker maker(prepared);
    DevicePowers powers;
    maker.draw(1, 1, powers);
    EXPECT_EQ(maker.make_case(1, powers, 1).source_cost, -6);
    expect_factors(load_csv("solar\n0.5\n0\n", "horizon.steps = 3"), "pvsystem.a", 2, {0.5, 0});
}

TEST_F(ScenarioSources, ALongCsvFileIsReadAcrossItsBlocks) {
    constexpr int rows = 3000;
    std::string csv = "load,remark\r\n";
    for (int row = 0; row < rows; ++row) {
        csv += std::to_string(row % 17) + ".5," + std::string(400, 'x') + "\r\n";
    }
    std::string wide = "\xFF\xFE";
    for (const char letter : csv) {
        wide += {letter, '\0'};
    }
    for (const std::string& bytes : {csv, wide}) {
        const auto file = read_scenario_csv(folder_.write("long.csv", bytes));
        ASSERT_EQ(file->scenarios(), rows);
        for (int row = 0; row < rows; ++row) {
            ASSERT_EQ(file->row(row, 0).front(), row % 17 + 0.5);
        }
    }
    expect_refusal([&] { load_csv(csv + "oops\r\n"); }, "own.csv:3002: column 'load': 'oops' is not a number");
}

TEST_F(ScenarioSources, AFaultyCsvFileIsRefused) {
    const std::vector<std::pair<std::string, std::string>> faults{
        {"scenario,step,load\n0,0,1\n1,0,1\n0,1,1\n1,1,1\n", "own.csv:4: column 'scenario': 0 follows 1"},
        {"scenario,step,load\na,0,1\nb,0,1\na,1,1\n", "own.csv:4: column 'step': expected step 0, found 1"},
        {"step,load\n0,1\n1,1\n0,1\n", "own.csv:4: the scenario that ends here has 1 steps, but the first has 2"},
        {"scenario,load\n0,1\n0,1\n", "needs a column 'step'"},
        {"lod\n1\n", "did you mean 'load'?"},
        {"load,load\n1,1\n", "two columns"},
        {"scenario,step\n0,0\n", "it has no values"},
        {"load.c\n1\n", "own.csv:1: 'load.c': no load in service has this name"},
        {"load\n1\n450\n", "own.csv:3: column 'load': 450 is not a multiplier"},
        {"load,solar\n1,1\n1,\n", "the cell is empty"},
        {"", "the file is empty"}};
    for (const auto& fault : faults) {
        expect_refusal([&] { load_csv(fault.first); }, fault.second);
    }
    expect_refusal([&] { load_csv("step,load\n0,1\n1,1\n", "horizon.steps = 3"); }, "but the study has 3");
}

TEST_F(ScenarioSources, AnHdf5FileHasADatasetForEachColumn) {
    const auto load_hdf5 = [&](const std::vector<double>& own) {
        hdf5::File file = hdf5::File::create(folder_.path() / "own.h5");
        file.add_dataset("load", hdf5::Type::float32, {2, 3});
        file.write("load", 0, std::vector{0.5, 0.75, 1.0, 1.25, 1.5, 1.75});
        file.add_dataset("Load.b", hdf5::Type::float64, {std::ssize(own)});
        file.write("Load.b", 0, own);
        file.close();
        return load("scenarios.file = 'own.h5'");
    };
    const PreparedStudy prepared = load_hdf5({2, 0.5});
    EXPECT_EQ(prepared.steps(), 3);
    expect_factors(prepared, "load.a", 1, {0.75, 1.5});
    expect_factors(prepared, "load.b", 2, {2, 0.875});
    expect_refusal([&] { load_hdf5({1, 1, 1}); }, "it has 2 scenarios, but 'Load.b' has 3");
    expect_refusal([&] { load_hdf5({1, no_value}); }, "'Load.b', scenario 1, step 0: nan is not a multiplier");
}

TEST_F(ScenarioSources, ATopologyThatCutsSomethingOffIsNamed) {
    const std::string first = "[[topology]]\nname = 'normal'\n[[topology]]\n";
    expect_refused(first + "name = 'dark'\nopen = 'ab'", "study.toml:4: topology 'dark': it leaves a device unserved");
    expect_refused(first + "name = 'dark'\nopen = 'ab'", "load.b");
    expect_refused(first + "name = 'bare'\nopen = 'cap'", "topology 'bare': it cuts off capacitor.cap");
    expect_refused(first + "name = 'Normal'", "another topology has this name");
    EXPECT_EQ(load("switches.open = 'ab'\n[[topology]]\nname = 'tied'\nclose = 'tie'").topology_count(), 1);
}

TEST_F(ScenarioSources, FlowsOfTopologiesAreThoseOfSwitchedStudies) {
    expect_as_with_switches(Job::flow, "");
}

TEST_F(ScenarioSources, OptimaOfTopologiesAreThoseOfSwitchedStudies) {
    expect_as_with_switches(Job::solve, "");
}

TEST_F(ScenarioSources, StorageInTopologiesRunsAsInSwitchedStudies) {
    expect_as_with_switches(Job::solve, "storage = [{bus = 'b', kw = 100, kwh = 200}]\n");
}

TEST_F(ScenarioSources, SchedulesOfTopologiesAreThoseOfSwitchedStudies) {
    expect_as_with_switches(Job::solve, "controls.capacitors = 'discrete'\n");
}

TEST_F(ScenarioSources, FixedTapsAreThoseOfTheFirstTopology) {
    folder_.write("ring.dss", std::string(ring) + "edit regcontrol.reg bus=b.1 r=0 x=0\n");
    const auto settled = [&](const std::string& text, int topology) {
        PreparedStudy prepared = load(text);
        hold_controls(prepared);
        return prepared.topology(topology).problem.settings.ratios;
    };
    EXPECT_NE(settled("", 0), settled("switches.open = 'ab'\nswitches.close = 'tie'", 0));
    EXPECT_EQ(settled("", 0), settled(std::string(two_topologies), 1));
}

TEST_F(ScenarioSources, OneScenarioAloneHasItsFiguresAndItsNumber) {
    folder_.write("own.csv", "load,price\n1,2\n0.8,3\n");
    const std::string keys = "horizon.steps = 2\nscenarios.count = 3\nscenarios.load_sigma = 0.1\n"
                             "scenarios.file = 'own.csv'\n";
    for (const Job job : {Job::solve, Job::flow}) {
        const auto all = run(job, keys + std::string(two_topologies), 2);
        const std::string only = keys + "scenarios.only = 7\n" + std::string(two_topologies);
        const auto alone = run(job, only);
        const auto whole = hdf5::File::open(all);
        const auto one = hdf5::File::open(alone);
        for (const Column& column : columns_of(job, load(only))) {
            const std::string& name = column.dataset->name;
            EXPECT_TRUE(std::ranges::equal(values(whole, name, 7), one.numbers(name), is_same)) << name;
        }
        for (const auto& [name, value] : {std::pair{"scenario", 7}, {"draw", 1}, {"file_row", 1}, {"topology", 1}}) {
            EXPECT_EQ(one.numbers(name), std::vector<double>(1, value)) << name;
        }
        const std::string script = export_dss(all, 7, 1);
        EXPECT_EQ(export_dss(alone, 7, 1), script);
        EXPECT_EQ(export_dss(alone, 0, 1), script);
        EXPECT_NE(script.find("Close line.tie"), std::string::npos);
        EXPECT_EQ(script.find("line.stub"), std::string::npos);
        expect_refusal([&] { export_dss(alone, 1, 0); }, "from 7 to 7");
    }
}

} // namespace
} // namespace voltcone
