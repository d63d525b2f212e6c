#include "model/study/case_maker.hpp"
#include "solver/results/export_dss.hpp"
#include "solver/run/load_study.hpp"
#include "tests/support/files.hpp"
#include "tests/support/refusal.hpp"
#include "tests/support/studies.hpp"

#include <gtest/gtest.h>

#include <array>
#include <string>
#include <utility>
#include <vector>

namespace voltcone {
namespace {

constexpr const char* circuit = R"(
new circuit.tiny basekv=4.16 bus1=s mvasc3=1e6 mvasc1=1e6
new line.l bus1=s bus2=b r1=0.3 x1=0.6 r0=0.6 x0=1.5 c1=0 c0=0
new load.home bus1=b.1 phases=1 kv=2.4 kw=200 kvar=50
new load.shop bus1=b kv=4.16 kw=600 kvar=200 class=2
new pvsystem.sun bus1=b kv=4.16 pmpp=100 kva=120
new generator.diesel bus1=b kv=4.16 kw=100 kvar=20 kva=110
new storage.battery bus1=b kv=4.16 kwrated=50 kwhrated=200 kwhstored=100 %reserve=10 %effcharge=80 %idlingkw=2
set voltagebases=[4.16]
calcvoltagebases
)";

constexpr const char* matpower = R"(function mpc = tiny
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [1 3 0 0 0 0 1 1 0 12 1 1.1 0.9; 2 2 1 0 0 0 1 1 0 12 1 1.1 0.9];
mpc.branch = [1 2 0.1 0.2 0 0 0 0 0 0 1 -360 360];
mpc.gen = [1 0 0 9 -9 1 10 1 9 0; 2 0.1 0 Inf -0.2 1 10 1 0.5 0.1];
)";

class FleetTest : public ::testing::Test {
  protected:
    PreparedStudy load(const std::string& text, const std::string& feeder = "tiny.dss") const {
        folder_.write("tiny.dss", circuit);
        return load_study(folder_.write("study.toml", "feeder = '" + feeder + "'\n" + text), {});
    }

    PreparedStudy load_matpower(const std::string& gencost, const std::string& text = "") const {
        folder_.write("tiny.m", std::string(matpower) + "mpc.gencost = [" + gencost + "];\n");
        return load("controls.generators = 'dispatch'\n" + text, "tiny.m");
    }

    static Case case_of(const PreparedStudy& prepared, int step = 0, int scenario = 0) {
        return CaseMaker(prepared).case_of(scenario, step);
    }

    Summary run(Job job, const PreparedStudy& prepared) const { return testing::run_to_file(job, prepared, results()); }

    std::filesystem::path results() const { return folder_.path() / "out.h5"; }
    std::vector<double> numbers(const std::string& dataset) const {
        return hdf5::File::open(results()).numbers(dataset);
    }

    testing::ScratchFolder folder_;
};

void expect_near(const std::vector<double>& found, const std::vector<double>& wanted, double tolerance = 1e-9) {
    ASSERT_EQ(found.size(), wanted.size());
    for (std::size_t k = 0; k < found.size(); ++k) {
        EXPECT_NEAR(found[k], wanted[k], tolerance) << "at " << k;
    }
}

std::vector<double> box_of(const Capability& set) {
    return {set.min_real * base_kva, set.max_real * base_kva, set.min_reactive * base_kva, set.max_reactive * base_kva};
}

TEST_F(FleetTest, TheFeedersOwnDevicesAreFixedByDefault) {
    const PreparedStudy prepared = load("[[generator]]\nname = '*'\ncost = 1");
    EXPECT_TRUE(prepared.fleet.members().empty());
    EXPECT_FALSE(prepared.is_coupled());
    EXPECT_TRUE(case_of(prepared).output_costs.empty());
    EXPECT_NE(prepared.warnings.back().text.find("has no effect"), std::string::npos);
}

TEST_F(FleetTest, GeneratorsHaveTheirLimitsAndCosts) {
    const PreparedStudy prepared = load(R"(controls = {inverters = 'var+curtail', generators = 'dispatch'}
        objective.curtailment = 0.5
        generator = [{bus = 'b.2', kw = [10, 80], min_power_factor = 0.8, cost = 0.2, quadratic_cost = 0.001},
                     {name = 'Generator.dies*', cost = 0.3}])");
    const Case data = case_of(prepared);
    ASSERT_EQ(data.capability.size(), 3U);
    EXPECT_EQ(prepared.inverters.size(), 1U);
    expect_near(box_of(data.capability[1]), {0, 100, -40, 40});
    expect_near(box_of(data.capability[2]), {10, 80, -60, 60});
    EXPECT_NEAR(data.capability[1].apparent, 0.11, 1e-12);
    EXPECT_NEAR(data.capability[2].max_ratio, 0.75, 1e-12);
    EXPECT_NEAR(base_kva * data.output_costs[0].value(0.07), 0.5 * 30, 1e-9);
    EXPECT_NEAR(base_kva * data.output_costs[1].value(0.05), 0.3 * 50, 1e-9);
    EXPECT_NEAR(base_kva * data.output_costs[2].value(0.05), 0.2 * 50 + 0.001 * 2500, 1e-9);
}

TEST_F(FleetTest, MatpowerGivesCostsAndLimits) {
    PreparedStudy prepared = load_matpower("2 0 0 3 4 20 7 0 0 0; 1 0 0 3 0.1 5 0.3 7 0.5 13");
    hold_controls(prepared);
    EXPECT_TRUE(prepared.held.empty());
    const Case data = case_of(prepared);
    expect_near(box_of(data.capability.at(0)), {100, 500, -200, 10'000});
    EXPECT_NEAR(base_kva * data.output_costs[0].value(0.2), 6, 1e-9);
    EXPECT_NEAR(base_kva * data.output_costs[0].value(0.4), 10, 1e-9);
    EXPECT_NEAR(base_kva * (data.source_cost * 2 + data.limit_costs.at(0).cost.value(2)), 4 * 4 + 20 * 2 + 7, 1e-9);

    folder_.write("price.csv", "price\n-3\n");
    const Case priced = case_of(load_matpower("2 0 0 3 4 20 7; 2 0 0 3 0 1 0", "horizon.profiles = 'price.csv'"));
    EXPECT_EQ(priced.source_cost, -3);
    EXPECT_TRUE(priced.limit_costs.empty());

    for (const char* cost : {"2 0 0 4 1 0 0 0 0 0", "2 0 0 3 -1 0 0 0 0 0", "1 0 0 3 0 0 1 5 2 6"}) {
        const std::string message =
            testing::refusal_of([&] { load_matpower(std::string("2 0 0 2 1 0 0 0 0 0; ") + cost); });
        EXPECT_NE(message.find("generator.gen2: its cost is"), std::string::npos) << message;
    }
}

TEST_F(FleetTest, StorageBecomesStoresInStepsOfPower) {
    const PreparedStudy prepared = load(R"(horizon = {steps = 4, minutes = 30}
        controls = {inverters = 'fixed', storage = 'dispatch'}
        storage = [{bus = 'b', kw = 100, kwh = 400, kva = 125, soc = [0.2, 0.8], final_soc = 0.6}])");
    const std::vector<Store> stores = CaseMaker(prepared).coupling(0).stores;
    ASSERT_EQ(stores.size(), 2U);
    const auto figures = [](const Store& s) {
        return std::vector{s.initial, s.low, s.high, s.final_low, s.charge_efficiency, s.discharge_efficiency, s.idle};
    };
    expect_near(figures(stores[0]), {0.2, 0.04, 0.4, 0.2, 0.8, 0.9, 0.001});
    expect_near(figures(stores[1]), {0.4, 0.16, 0.64, 0.48, 0.95, 0.95, 0});
    expect_near(box_of(case_of(prepared).capability.at(stores[1].inverter)), {-100, 100, -125, 125});
}

TEST_F(FleetTest, AFlexibleLoadHasAWindowThatWrapsAndChargesOnArrival) {
    const PreparedStudy prepared = load(R"(horizon.steps = 6
        scenarios.load_sigma = 0.3
        flexible = [{bus = 'b.3', kwh = 20, kw = 10, count = 3, window = [4.5, 2]}])");
    const Fleet::Flexible& vehicles = prepared.fleet.flexible.at(0);
    EXPECT_NEAR(vehicles.store.final_low, 0.06, 1e-12);
    const std::array<double, 6> caps{30, 30, 0, 0, 15, 30};
    for (int step = 0; step < 6; ++step) {
        expect_near(box_of(case_of(prepared, step).capability[vehicles.inverter]), {-caps[step], 0, 0, 0});
    }
    run(Job::flow, prepared);
    expect_near(numbers("flexible_kw"), {15, 0, 0, 0, 15, 30});
    EXPECT_FALSE(hdf5::File::open(results()).has("storage"));
}

TEST_F(FleetTest, BadTablesAreRefusedWithTheirCause) {
    const std::vector<std::pair<const char*, const char*>> cases{
        {"generator = [{bus = 'b'}]", "needs kw"},
        {"generator = [{kw = [0, 1]}]", "needs a bus"},
        {"generator = [{bus = '', name = 'diesel'}]", "it is empty"},
        {"generator = [{name = 'deisel'}]", "diesel"},
        {"generator = [{bus = 'b', name = 'diesel', kw = [0, 1]}]", "another generator"},
        {"generator = [{bus = 'b', kw = [2, 1]}]", "must not be above"},
        {"generator = [{bus = 'b', kw = [50, 60], kva = 40}]", "no output lies"},
        {"generator = [{bus = 'b', kw = [0, 1], fixed = true}]", "always dispatched"},
        {"storage = [{bus = 'b', kw = 10}]", "needs kw and kwh"},
        {"storage = [{bus = 'b', kw = 10, kwh = 100, final_soc = 0.6}]", "leaves it with 59.5"},
        {"storage = [{bus = 'b', kw = 10, kwh = 100, soc = [0.2, 0.9], initial_soc = 0.1}]", "must lie within soc"},
        {"flexible = [{bus = 'b', kwh = 8, kw = 7}]", "8 kWh do not fit into 1 hours at 7 kW"},
        {"flexible = [{bus = 'b', kwh = 8, window = [18, 6]}]", "within the horizon"},
        {"flexible = [{bus = 'b', kwh = 8, window = [1, 1]}]", "window is empty"},
        {"svc = [{bus = 'b.4', kvar = [-1, 1]}]", "no phase"},
        {"svc = [{bus = 'b', kvar = [-1, 1], slopes = []}]", "at least one"},
        {"load = [{name = '*'}]", "either a built-in type"},
        {"load = [{name = '*', zip = [1, 0, 0]}]", "a list of 6 numbers"},
        {"load = [{name = '*', zip = [1, 0, 0, 4.06, -6.65, 4.49]}]", "add up to 1.9"},
        {"load = [{class = 3, type = 'commercial'}]", "of class 3"},
        {"objective.sweep = [0, 1]", "objective.peak_voltage"},
    };
    for (const auto& entry : cases) {
        const std::string message = testing::refusal_of([&] { load(entry.first); });
        EXPECT_NE(message.find(entry.second), std::string::npos) << message;
        EXPECT_NE(message.find("study.toml:2"), std::string::npos) << message;
    }
}

TEST_F(FleetTest, ZipLoadsFollowTheirPolynomial) {
    const PreparedStudy prepared =
        load("load = [{name = '*', type = 'residential'}, {class = 2, zip = [1, 0, 0, 0, 1, 0]}]");
    const auto factors = [&](int device) {
        const Complex f = response_at(prepared.network().responses[prepared.network().devices[device].response], 0.9);
        return std::vector{f.real(), f.imag()};
    };
    expect_near(factors(0), {0.9505, 0.7906});
    expect_near(factors(1), {0.81, 0.9});

    folder_.write("tiny.m", matpower);
    const Summary summary = run(Job::flow, load("load = [{name = 2, zip = [0, 1, 0, 0, 1, 0]}]", "tiny.m"));
    EXPECT_LT(numbers("voltage_pu").at(1), 1.001);
    EXPECT_NEAR(summary.mean.load_kwh, 1000 * numbers("voltage_pu").at(1), 1e-9);
}

TEST_F(FleetTest, EachWeightOfASweepIsAScenarioWithTheSameDraws) {
    const PreparedStudy prepared = load(R"(scenarios = {count = 2, load_sigma = 0.1}
        objective = {source = 2, losses = 4, peak_voltage = 100, sweep = [0, 0.25, 1]})");
    EXPECT_EQ(prepared.scenario_count(), 6);
    EXPECT_EQ(case_of(prepared, 0, 3).power, case_of(prepared, 0, 5).power);
    EXPECT_NE(case_of(prepared, 0, 2).power, case_of(prepared, 0, 3).power);
    const Case data = case_of(prepared, 0, 4);
    expect_near({data.source_cost, data.loss_cost, CaseMaker(prepared).coupling(4).peak_weight}, {1.5, 3, 0.025});

    const Summary summary = run(Job::solve, prepared);
    expect_near(numbers("sweep_weight"), {0, 0.25, 1, 0, 0.25, 1});
    expect_near(numbers("draw"), {0, 0, 0, 1, 1, 1});
    const std::vector<double> losses = numbers("losses_kw");
    EXPECT_NEAR(summary.sweep.at(1).mean.losses_kwh, (losses[1] + losses[4]) / 2, 1e-9);
    const std::vector<double> v = numbers("voltage_pu"); // The source's three nodes, then the three that are served.
    EXPECT_NEAR(numbers("peak_pu")[0], (v[3] + v[4] + v[5]) / 3, 1e-12);
    const double peak = numbers("baseline_peak_pu")[2];
    EXPECT_NEAR(numbers("baseline_objective")[2], 100 * 3 * (1 + peak * peak) / 2, 0.05);
}

TEST_F(FleetTest, TheBaselinePaysForGeneratorsAndBalancesItsEnergy) {
    const Summary summary = run(Job::solve, load("generator = [{bus = 'b', kw = [30, 90], cost = 2}]"));
    const Totals& own = summary.baseline.mean;
    EXPECT_NEAR(own.objective, own.source_kwh + 2 * 30, 1e-6);
    const double supplied = 100 + 100 + 30 - 1; // By the PV system, the generators and the idle battery.
    EXPECT_NEAR(own.load_kwh, own.source_kwh + supplied - own.losses_kwh, 1e-2);
}

TEST_F(FleetTest, ACourseTracesEnergyAndPicksTheSteadiestSlope) {
    const PreparedStudy prepared = load(R"(horizon.steps = 2
        controls.inverters = 'fixed'
        storage = [{bus = 'b', kw = 100, kwh = 400, charge_efficiency = 0.9, discharge_efficiency = 0.8}]
        svc = [{bus = 'b', kvar = [-100, 200], ganged = true}])");
    std::vector<CaseResult> steps(2);
    steps[0].dispatch = {-0.1, {0, 0.2}};
    steps[1].dispatch = {0.04, {0, -0.1}};
    steps[0].voltage.assign(6, 0.98);
    steps[1].voltage.assign(6, 1.01);
    steps[0].converged = steps[1].converged = true;
    const std::vector<StepCourse> course = course_of(prepared, steps);
    expect_near({course[0].stored.at(0), course[1].stored.at(0)}, {0.29, 0.24});
    expect_near({course[0].svc_slope.at(0), course[0].svc_reference.at(0), course[1].svc_reference.at(0)},
                {0.02, 1, 1});
}

TEST_F(FleetTest, TheExportAndTheStoredStudyReproduceTheResult) {
    const PreparedStudy prepared = load(R"(controls = {generators = 'dispatch', storage = 'dispatch'}
        generator = [{bus = 'b.1.2', connection = 'delta', kw = [20, 90], kvar = [-30, 30], cost = 0.5}]
        storage = [{bus = 'b.2', kw = 40, kwh = 100, final_soc = 0.7}, {name = 'battery', kw = 80, final_soc = 0.1}]
        flexible = [{bus = 'b.3', kwh = 25}]
        svc = [{bus = 'b', kvar = [-90, 90]}]
        load = [{name = 'home', type = 'residential'}])");
    run(Job::solve, prepared);
    EXPECT_EQ(hdf5::File::open(results()).texts("svc"), (std::vector<std::string>{"svc_b_1", "svc_b_2", "svc_b_3"}));
    const std::vector<double> voltage = numbers("voltage_pu");
    const std::string stored = hdf5::File::open(results()).text_attribute("/", "study");
    EXPECT_EQ(to_toml(load_study(folder_.write("stored.toml", stored), {}).study), stored);

    folder_.write("replay.dss", circuit + export_dss(results(), 0, 0));
    run(Job::flow, load("", "replay.dss"));
    expect_near(numbers("voltage_pu"), voltage, 1e-7);
}

} // namespace
} // namespace voltcone
