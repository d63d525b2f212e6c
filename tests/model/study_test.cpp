#include "model/build/build_network.hpp"
#include "model/read_feeder.hpp"
#include "model/study/added_pv.hpp"
#include "model/study/case_maker.hpp"
#include "model/study/draws.hpp"
#include "model/study/limits.hpp"
#include "tests/support/files.hpp"
#include "tests/support/refusal.hpp"

#include <gtest/gtest.h>

#include <numbers>

namespace voltcone {
namespace {

constexpr const char* small_feeder = R"(
new circuit.small basekv=12.47 bus1=src
new line.a bus1=src bus2=mid length=1
new line.b bus1=mid bus2=end length=1
new load.wye bus1=end kv=12.47 kw=300 kvar=100
new load.across phases=1 bus1=end.1.2 conn=delta kv=12 kw=50 kvar=10
new pvsystem.sun bus1=end kv=12.47 pmpp=120 kva=100 irradiance=0.5 kvarmax=70 kvarmaxabs=90 %cutin=0 %cutout=0
new transformer.t buses=[mid float] conns=[wye delta] kvs=[12.47 0.48] kvas=[500 500]
new load.float bus1=float conn=delta kv=0.48 kw=30 kvar=10
new transformer.ct phases=1 windings=3 buses=[mid.1 home.1.0 home.0.2] kvs=[7.2 0.12 0.12] kvas=[25 25 25]
set voltagebases=[12.47 0.48 0.208]
calcvoltagebases
)";

class StudyTest : public ::testing::Test {
  protected:
    StudyTest() { folder_.write("feeder.dss", small_feeder); }

    Study read(const std::string& text, const std::vector<std::string>& overrides = {}) const {
        return read_study(folder_.write("study.toml", "feeder = 'feeder.dss'\n" + text), overrides);
    }

    PreparedStudy prepare(const std::string& text, const std::vector<std::string>& overrides = {}) const {
        Study study = read(text, overrides);
        Feeder feeder = read_feeder(study.feeder);
        const Network network = build_network(feeder);
        std::vector<Complex> voltage;
        for (const Node& node : network.nodes) {
            const double turn = network.buses[node.bus].name == "home" ? 1.0 / 2 : -1.0 / 3;
            voltage.push_back(std::polar(1.0, 2 * std::numbers::pi * turn * (node.conductor - 1)));
        }
        add_pv_systems(feeder, study.pv, network, voltage);
        return prepare_study(std::move(study), std::move(feeder));
    }

    void expect_refused(const std::string& text, const std::string& message,
                        const std::vector<std::string>& overrides = {}) const {
        EXPECT_TRUE(testing::is_refused([&] { prepare(text, overrides); }, message)) << text;
    }

    testing::ScratchFolder folder_;
};

int device_named(const PreparedStudy& prepared, const std::string& name) {
    const auto& devices = prepared.network().devices;
    return static_cast<int>(std::ranges::find(devices, name, &Device::name) - devices.begin());
}

Case case_at(const PreparedStudy& prepared, std::int64_t scenario, std::int64_t step) {
    return CaseMaker(prepared).case_of(scenario, step);
}

TEST_F(StudyTest, ABareFeederHasEveryDefault) {
    const Study bare = read_study(folder_.path() / "feeder.dss");
    EXPECT_EQ(to_toml(bare), to_toml(read("")));
    EXPECT_EQ(bare.horizon.steps, 1);
    EXPECT_EQ(bare.limits.voltage.low, 0.95);
    EXPECT_EQ(bare.limits.voltage_across.high, 1.2);
    EXPECT_EQ(bare.controls.inverters, InverterMode::var);
    EXPECT_EQ(bare.solver.gap, 1e-3);
}

TEST_F(StudyTest, ErrorsNameTheLineTheKeyAndTheCause) {
    const std::vector<std::pair<std::string, std::string>> cases{
        {"[horizon]\nstep = 3", "study.toml:3: unknown key 'horizon.step'; did you mean 'horizon.steps'?"},
        {"[senarios]\ncount = 3", "did you mean 'scenarios'?"},
        {"[solver]\nseed = 3", "did you mean 'scenarios.seed'?"},
        {"[horizon]\nsteps = 2.5", "study.toml:3: horizon.steps: expected a whole number, found 2.5"},
        {"[horizon]\nsteps = 1000001", "must be at most 1000000"},
        {"[horizon]\nminutes = 0", "must be above 0"},
        {"[horizon]\nminutes = '15'", "expected a number, found the text '15'"},
        {"[horizon]\nminutes = nan", "expected a number"},
        {"[horizon]\nprofiles = 'absent.csv'", "study.toml:3"},
        {"[horizon]\nprofiles = \"days\\may.csv\"", "single quotes"},
        {"horizon = 24", "expected a table"},
        {"[limits]\nvoltage = [1.05, 0.95]", "must be below the high end"},
        {"[limits]\nvoltage = [114, 126]", "must be at most 2"},
        {"[limits]\nvoltage = 0.95", "expected [low, high]"},
        {"[controls]\ninverters = 'vars'", "did you mean 'var'?"},
        {"[controls]\nswitching_minutes = 90", "study.toml:3: controls.switching_minutes: 90 is not a whole number"},
        {"[controls]\ntaps = 'continuous'\nmax_tap_changes = 4", "continuous taps have no steps to count"},
        {"[scenarios]\ncount = 0", "must be at least 1"},
        {"[horizon]\nsteps = 1000000\n[scenarios]\ncount = 100000", "more than the limit"},
        {"[pv]\nbus = 'end'", "[[pv]]"},
        {"[[pv]]\nbus = 'end'\nkw = 1", "study.toml:2: pv.0.kva: this key is required"},
        {"[[pv]]\nbus = 'end'\nkw = 1\nkva = 1\nnam = 'x'", "did you mean 'pv.0.name'?"},
        {"[horizon\n", "study.toml:2"},
    };
    for (const auto& [text, message] : cases) {
        expect_refused(text, message);
    }
    EXPECT_THROW(read_study(folder_.write("empty.toml", "")), InputError);
}

TEST_F(StudyTest, OverridesSetAnyKeyWithOrWithoutQuotes) {
    const Study study = read("[scenarios]\ncount = 5\n[[pv]]\nbus = 'end'\nkw = 1\nkva = 2",
                             {"scenarios.count=1e3", "controls.inverters=var+curtail", "limits.voltage=0.9,1.1",
                              "limits.voltage_across = [0.7, 1.3]", "pv.0.bus=mid.1", "pv.0.name=\"roof\"",
                              "scenarios.load_sigma=.25", "scenarios.seed=9007199254740993"});
    EXPECT_EQ(study.scenarios.count, 1000);
    EXPECT_EQ(study.scenarios.seed, 9007199254740993);
    EXPECT_EQ(study.scenarios.load_sigma, 0.25);
    EXPECT_EQ(study.controls.inverters, InverterMode::var_curtail);
    EXPECT_EQ(study.limits.voltage.high, 1.1);
    EXPECT_EQ(study.limits.voltage_across.low, 0.7);
    EXPECT_EQ(study.pv.at(0).bus, "mid.1");
    EXPECT_EQ(study.pv.at(0).name, "roof");
    EXPECT_EQ(read("", {"pv=[{bus=18, kw=4, kva=5}]"}).pv.at(0).bus, "18");
    expect_refused("", "--set: unknown key 'scenario.count'; did you mean 'scenarios.count'?", {"scenario.count=2"});
    expect_refused("", "expected KEY=VALUE", {"scenarios.count"});
    expect_refused("", "expected a number, found the text 'many'", {"scenarios.count=many"});
    expect_refused("", "expected pv.N.KEY", {"pv.0.kw=3"});
}

TEST_F(StudyTest, TheResolvedTextReadsBackAsTheSameStudy) {
    folder_.write("a \"day\".csv", "load\n0.5\n");
    const std::string text = to_toml(read("[horizon]\nminutes = 0.1\nprofiles = 'a \"day\".csv'\n"
                                          "[[pv]]\nbus = 'end.1'\nkw = 1e-5\nkva = 2\nconnection = 'wye'"));
    const Study again = read_study(folder_.write("elsewhere/resolved.toml", text));
    EXPECT_EQ(to_toml(again), text);
    EXPECT_EQ(again.horizon.minutes, 0.1);
    EXPECT_EQ(again.pv.at(0).connection, PvConnection::wye);
}

TEST_F(StudyTest, ProfilesScaleLoadsSunAndCost) {
    folder_.write("day.csv", "time;Load;solar;price\n00:00;0,5;0;0\n01:00;1,5;1,2;-0,25\n");
    const PreparedStudy prepared = prepare("[horizon]\nprofiles = 'day.csv'\n[objective]\nsource = 2\nlosses = 3");
    ASSERT_EQ(prepared.steps(), 2);
    const int load = device_named(prepared, "load.wye");
    EXPECT_NEAR(case_at(prepared, 0, 0).power[load].real(), 0.150, 1e-15);
    EXPECT_EQ(case_at(prepared, 0, 0).source_cost, 0);
    const Case second = case_at(prepared, 0, 1);
    EXPECT_NEAR(second.power[load].imag(), 0.150, 1e-15);
    EXPECT_NEAR(second.power[device_named(prepared, "pvsystem.sun")].real(), -0.072, 1e-15);
    EXPECT_EQ(second.source_cost, -0.5);
    EXPECT_EQ(second.loss_cost, 3);
}

TEST_F(StudyTest, ProfilesMustFitTheHorizon) {
    const std::string horizon = "[horizon]\nprofiles = 'day.csv'\n";
    folder_.write("day.csv", "load\n1\n2\n");
    expect_refused(horizon + "steps = 3", "3 steps need a row each");
    EXPECT_EQ(prepare(horizon + "steps = 1").warnings.size(), prepare(horizon).warnings.size() + 1);
    folder_.write("day.csv", "load,sollar\n1,1\n");
    expect_refused(horizon, "did you mean 'solar'?");
    folder_.write("day.csv", "load,solar\n1,1\n#N/A,1\n1,1\n");
    expect_refused(horizon, "day.csv:3");
    folder_.write("day.csv", "load,solar\n1,1\n1,850\n");
    expect_refused(horizon, "day.csv:3: solar: 850 is not a multiplier");
}

TEST_F(StudyTest, AHorizonWithoutProfilesFollowsTheLoadShapes) {
    folder_.write("feeder.dss", std::string(small_feeder) + "new loadshape.s npts=3 interval=1 mult=[0.2 0.4 0.8]\n"
                                                            "edit load.wye daily=s\n");
    const PreparedStudy prepared = prepare("[horizon]\nsteps = 3");
    EXPECT_NEAR(case_at(prepared, 0, 1).power[device_named(prepared, "load.wye")].real(), 0.120, 1e-15);
    EXPECT_NEAR(CaseMaker(prepared).base_case().power[device_named(prepared, "load.wye")].real(), 0.300, 1e-15);
}

TEST_F(StudyTest, CapabilityFollowsTheModeTheSunAndTheRatings) {
    const Capability var = case_at(prepare(""), 0, 0).capability.at(0);
    EXPECT_NEAR(var.min_real, 0.06, 1e-15);
    EXPECT_EQ(var.min_real, var.max_real);
    EXPECT_NEAR(var.max_reactive, 0.07, 1e-15);
    EXPECT_NEAR(var.min_reactive, -0.08, 1e-15);

    const Capability curtail = case_at(prepare("", {"controls.inverters=var+curtail"}), 0, 0).capability.at(0);
    EXPECT_EQ(curtail.min_real, 0);
    EXPECT_NEAR(curtail.min_reactive, -0.09, 1e-15);

    folder_.write("noon.csv", "solar\n2\n");
    const Capability clipped = case_at(prepare("[horizon]\nprofiles = 'noon.csv'"), 0, 0).capability.at(0);
    EXPECT_EQ(clipped.max_real, clipped.apparent);
    EXPECT_EQ(clipped.max_reactive, 0);

    EXPECT_TRUE(case_at(prepare("", {"controls.inverters=fixed"}), 0, 0).capability.empty());
}

TEST_F(StudyTest, LimitsFollowTheBusAndItsGround) {
    const PreparedStudy prepared = prepare("[[pv]]\nbus = 'home'\nkw = 4\nkva = 5");
    std::map<std::string, VoltageLimit> rows;
    for (const VoltageLimit& limit : prepared.problem.limits) {
        rows[limit_name(prepared.network(), limit)] = limit;
    }
    EXPECT_EQ(prepared.problem.limits.size(), 3 + 4 + 3 + 3); // mid, end, float, home
    EXPECT_FALSE(rows.contains("src.1"));
    EXPECT_EQ(rows.at("mid.2").low, 0.90);
    EXPECT_EQ(rows.at("end.3").low, 0.95);
    EXPECT_EQ(rows.at("end.1-end.2").kind, VoltageLimit::Kind::across);
    EXPECT_NEAR(rows.at("end.1-end.2").base, 12 / (12.47 / std::numbers::sqrt3), 1e-12);
    EXPECT_EQ(rows.at("float.1-float.3").kind, VoltageLimit::Kind::served);
    EXPECT_EQ(rows.at("float.1-float.3").base, std::numbers::sqrt3);
    EXPECT_EQ(rows.at("home.2").high, 1.05);
    EXPECT_NEAR(rows.at("home.1-home.2").base, 2, 1e-12);
    EXPECT_EQ(prepare("[[pv]]\nbus = 'src'\nkw = 4\nkva = 5").problem.limits.size(), 3 + 3 + 4 + 3 + 2);
}

TEST(Limits, ANeutralHasNoneAndALegToItHasItsOwn) {
    Network network;
    network.buses = {{"b", 0.23, true, {0, 1}, {}}};
    network.nodes = {{"b.1", 0, 1, false}, {"b.4", 0, 4, true}};
    network.legs = {{0, 1, 0, 1.0}, {1, 0, 1, 1.0}};
    const auto rows = voltage_limits(network, {});
    ASSERT_EQ(rows.size(), 2);
    EXPECT_EQ(limit_name(network, rows[0]), "b.1");
    EXPECT_EQ(limit_name(network, rows[1]), "b.1-b.4");
    EXPECT_EQ(rows[1].low, 0.8);
}

TEST_F(StudyTest, AddedPvIsConnectedAsItsBusAllows) {
    const auto added = [&](const std::string& keys) {
        const PreparedStudy prepared = prepare("[[pv]]\nkw = 4\nkva = 5\n" + keys);
        const feeder::PvSystem& pv = prepared.feeder.pv_systems.back();
        return pv.name + " " + terminal_name(prepared.feeder, pv.terminal) + " " + std::to_string(pv.phases) +
               (pv.connection == feeder::Connection::delta ? " delta " : " wye ") +
               std::to_string(std::lround(pv.kv * 1000));
    };
    EXPECT_EQ(added("bus = 'END'"), "pv_end end.1.2.3.0 3 wye 12470");
    EXPECT_EQ(added("bus = 'end.2'\nname = 'Roof'"), "roof end.2.0 1 wye 7200");
    EXPECT_EQ(added("bus = 'end.3.1'\nconnection = 'delta'"), "pv_end_3_1 end.3.1 1 delta 12470");
    EXPECT_EQ(added("bus = 'float'"), "pv_float float.1.2.3 3 delta 480");
    EXPECT_EQ(added("bus = 'home'"), "pv_home home.1.2 1 delta 240");

    const std::string pv = "[[pv]]\nkw = 4\nkva = 5\n";
    expect_refused(pv + "bus = 'flaot'", "study.toml:2: [[pv]] at 'flaot': the feeder has no energised bus");
    expect_refused(pv + "bus = 'home.3'", "no phase '3', only 1, 2");
    expect_refused(pv + "bus = 'end.1.1'", "named twice");
    expect_refused(pv + "bus = 'float.1'", "no ground");
    expect_refused(pv + "bus = 'end'\nname = 'sun'", "another PV system is named 'sun'");
    expect_refused(pv + "bus = 'end'\nname = 'a b'", "only letters");
}

TEST_F(StudyTest, ADrawDependsOnlyOnSeedScenarioStepAndName) {
    const std::string random = "[horizon]\nsteps = 4\n[scenarios]\ncount = 9\nload_sigma = 0.1\nsolar_sigma = 0.2\n";
    const auto drawn = [](const PreparedStudy& prepared, int scenario, int step) {
        const Case made = case_at(prepared, scenario, step);
        return std::pair(made.power[device_named(prepared, "load.float")],
                         made.power[device_named(prepared, "pvsystem.sun")]);
    };
    const PreparedStudy first = prepare(random);
    EXPECT_NE(drawn(first, 7, 2), drawn(first, 7, 3));
    EXPECT_NE(drawn(first, 7, 2), drawn(first, 8, 2));
    EXPECT_NE(drawn(first, 7, 2), drawn(prepare(random + "seed = 2"), 7, 2));

    std::string larger = small_feeder;
    folder_.write("feeder.dss", larger.insert(larger.find("new load.wye"), "new load.more bus1=mid kv=12.47\n"));
    EXPECT_EQ(drawn(first, 7, 2), drawn(prepare(random, {"scenarios.count=500", "horizon.steps=3"}), 7, 2));
}

TEST(Draws, AreIndependentStandardNormals) {
    constexpr int count = 200'000;
    const std::uint64_t a = element_key("load.s1a");
    const std::uint64_t b = element_key("load.s1b");
    double mean = 0;
    double square = 0;
    double beyond_two = 0;
    double with_neighbours = 0;
    double cut = 0;
    for (int k = 0; k < count; ++k) {
        const Draws draws(1, k / 24, k % 24);
        const double x = draws.normal(a);
        mean += x / count;
        square += x * x / count;
        beyond_two += x > 2 ? 1.0 / count : 0;
        with_neighbours += x *
                           (draws.normal(b) + Draws(1, k / 24 + 1, k % 24).normal(a) +
                            Draws(1, k / 24, k % 24 + 1).normal(a) + Draws(2, k / 24, k % 24).normal(a)) /
                           count;
        cut += draws.factor(a, 1) == 0 ? 1.0 / count : 0;
    }
    const double error = 4 / std::sqrt(count);
    EXPECT_NEAR(mean, 0, error);
    EXPECT_NEAR(square, 1, error * std::numbers::sqrt2);
    EXPECT_NEAR(with_neighbours, 0, error * 2);
    EXPECT_NEAR(beyond_two, 0.02275, error * 0.15);
    EXPECT_NEAR(cut, 0.15866, error * 0.37);
}

// A seed names the same scenarios in every version. The value is from the stated algorithm, worked in Python.
TEST(Draws, NeverChange) {
    EXPECT_NEAR(Draws(1, 7, 12).normal(element_key("load.671")), 2.4376603902316587, 1e-14);
}

constexpr const char* three_regulators = R"(
new transformer.ra phases=1 bank=b1 buses=[end.1 up.1] kvs=[7.2 7.2] xhl=0.1
new transformer.rb phases=1 bank=b1 buses=[end.2 up.2] kvs=[7.2 7.2] xhl=0.1 wdg=2 maxtap=1.05
new transformer.far phases=1 buses=[up.1 top.1] kvs=[7.2 7.2] xhl=0.1
new regcontrol.ra transformer=ra winding=2
new regcontrol.rb transformer=rb winding=2
new regcontrol.far transformer=far winding=2
calcvoltagebases
)";

TEST_F(StudyTest, RegulatorsMoveAloneByBankOrAsTheTablesSay) {
    folder_.write("feeder.dss", std::string(small_feeder) + three_regulators);
    const std::string free = "[controls]\ntaps = 'continuous'\n";
    EXPECT_TRUE(prepare("").problem.regulators.empty());
    EXPECT_EQ(prepare(free).problem.regulators.size(), 3U);

    const auto banks = prepare(free, {"controls.ganged=true"}).problem.regulators;
    ASSERT_EQ(banks.size(), 2U);
    EXPECT_EQ(banks[0].taps, (std::vector{0, 1}));
    EXPECT_EQ(banks[0].max_ratio, 1.05);

    const auto chosen = prepare(free + "[[regulator]]\nname = 'B1'\nganged = true\nrange = [0.97, 1.2]\n"
                                       "[[regulator]]\nname = ['f*r']\nfixed = true\n")
                            .problem.regulators;
    ASSERT_EQ(chosen.size(), 1U);
    EXPECT_EQ(std::pair(chosen[0].min_ratio, chosen[0].max_ratio), std::pair(0.97, 1.05));

    expect_refused(free + "[[regulator]]\nname = 'farr'", "did you mean 'far'");
    expect_refused(free + "[[regulator]]\nname = 'rb'\nrange = [1.06, 1.1]", "no ratio lies within");
    expect_refused(free + "ganged = 1", "true or false");
}

TEST_F(StudyTest, IndependentPhasesShareTheRatingAndTheSun) {
    const std::string text = "[scenarios]\nsolar_sigma = 0.2\n";
    const PreparedStudy split =
        prepare(text + "[[inverter]]\nname = 'sun'\nindependent_phases = true\nmin_power_factor = 0.8");
    const Capability whole = case_at(prepare(text), 0, 0).capability.at(0);
    const Case parts = case_at(split, 0, 0);
    ASSERT_EQ(parts.capability.size(), 3U);
    for (const Capability& part : parts.capability) {
        EXPECT_NEAR(3 * part.max_real, whole.max_real, 1e-12);
        EXPECT_NEAR(3 * part.apparent, 0.1, 1e-12);
        EXPECT_NEAR(part.max_ratio, 0.75, 1e-12);
    }
    EXPECT_NEAR(split.network().legs.back().rated_voltage, 1, 1e-12);
    EXPECT_EQ(split.network().devices.back().name, "pvsystem.sun_3");
    expect_refused("[[inverter]]\nname = 'moon'", "no PV system has this name");
}

TEST_F(StudyTest, ChosenBusesHaveTheirOwnBand) {
    const PreparedStudy prepared =
        prepare("[objective]\nvoltage_band = 500\n[[band]]\nbus = ['mid', 'fl*']\nrange = [0.99, 1.01]");
    for (const VoltageLimit& limit : prepared.problem.limits) {
        const std::string& bus = prepared.network().buses[prepared.network().nodes[limit.from].bus].name;
        const bool is_priced = limit.kind != VoltageLimit::Kind::across && bus != "home";
        EXPECT_EQ(limit.cost.band_weight, is_priced ? 0.5 : 0) << bus;
        EXPECT_TRUE(!is_priced || limit.cost.band_low == (bus == "end" ? 0.97 : 0.99)) << bus;
    }
    EXPECT_EQ(read_study(folder_.write("again.toml", to_toml(prepared.study))).band.at(0).bus, (Names{"mid", "fl*"}));
}

TEST_F(StudyTest, AHighLegIsLimitedAboutItsOwnVoltage) {
    folder_.write("feeder.dss", R"(
new circuit.delta basekv=12.47 bus1=src
new transformer.light phases=1 windings=3 buses=[src.1 t.1.0 t.0.2] kvs=[7.2 0.12 0.12] kvas=[50 50 50]
new transformer.power phases=1 buses=[src.2 t.2.3] kvs=[7.2 0.24] kvas=[25 25]
new load.motor bus1=t conn=delta kv=0.24 kw=10
set voltagebases=[12.47 0.208]
calcvoltagebases
)");
    const PreparedStudy prepared = prepare("");
    std::vector<double> bases;
    for (const VoltageLimit& limit : prepared.problem.limits) {
        if (limit.kind == VoltageLimit::Kind::served) {
            bases.push_back(limit.base);
        }
    }
    EXPECT_EQ(bases, (std::vector{1.0, 1.0, std::numbers::sqrt3}));
}

} // namespace
} // namespace voltcone
