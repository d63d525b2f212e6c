// Operating limits: their forms against OpenDSS and sums by hand, and their rows in the relaxation against Newton's
// method.
#include "model/formulation/feeder_tree.hpp"
#include "model/formulation/local_cost.hpp"
#include "model/study/case_maker.hpp"
#include "model/study/limits.hpp"
#include "model/study/operating_limits.hpp"
#include "solver/conic/conic_solver.hpp"
#include "solver/controls/controlled_flow.hpp"
#include "solver/optimiser.hpp"
#include "solver/run/load_study.hpp"
#include "tests/support/backend.hpp"
#include "tests/support/files.hpp"

#include <algorithm>
#include <gtest/gtest.h>
#include <map>
#include <numbers>

namespace voltcone {
namespace {

/// A regulator; a cable; a very short line to a bus with its phases in the other order; a delta-wye bank; a four-wire
/// line; and a centre tap.
constexpr std::string_view feeder_text = R"(
new circuit.limits basekv=12.47 pu=1.02 bus1=s r1=0.1 x1=0.4 r0=0.2 x0=0.9
new line.head bus1=s bus2=a r1=0.6 x1=1.2 r0=1.4 x0=3.5 c1=0 c0=0 normamps=200
new transformer.reg phases=1 buses=[a.1 r.1] kvs=[7.2 7.2] kvas=[1500 1500] xhl=0.1 %loadloss=0.01 taps=[1 1.05]
new regcontrol.reg transformer=reg winding=2
new line.lateral phases=1 bus1=r.1 bus2=q.1 r1=1 x1=1 r0=1 x0=1 c1=0 c0=0
new line.cable bus1=a bus2=b r1=0.5 x1=0.4 r0=1.2 x0=0.9 c1=900 c0=900 normamps=150
new line.short bus1=b bus2=c.1.3.2 r1=1e-5 x1=1e-5 r0=2e-5 x0=2e-5 c1=0 c0=0
new capacitor.c bus1=c kv=12.47 kvar=300
new transformer.dy buses=[a y] conns=[delta wye] kvs=[12.47 4.16] kvas=[1000 1000] xhl=5
new line.four phases=4 bus1=y.1.2.3.0 bus2=n.1.2.3.4 r1=0.2 x1=0.3 r0=0.3 x0=0.9 c1=0 c0=0
new transformer.ct phases=1 windings=3 buses=[a.2 x.1.0 x.0.2] kvs=[7.2 0.12 0.12] kvas=[50 50 50] xhl=2 xht=2 xlt=1.4
new load.q phases=1 bus1=q.1 kv=7.2 kw=400 kvar=150
new load.c bus1=c kv=12.47 kw=900 kvar=750
new load.c12 phases=1 bus1=c.1.2 conn=delta kv=12.47 kw=120 kvar=30
new load.n1 phases=1 bus1=n.1.4 kv=2.4 kw=200 kvar=80
new load.n2 phases=1 bus1=n.2.4 kv=2.4 kw=90 kvar=10
new load.x1 phases=1 bus1=x.1 kv=0.12 kw=12 kvar=4
new load.x12 phases=1 bus1=x.1.2 kv=0.24 kw=15 kvar=5
new pvsystem.c bus1=c kv=12.47 kva=700 pmpp=300 vminpu=0.8 vmaxpu=1.2
new pvsystem.b bus1=b kv=12.47 kva=200 pmpp=100 vminpu=0.8 vmaxpu=1.2
new pvsystem.q phases=1 bus1=q.1 kv=7.2 kva=300 pmpp=100 vminpu=0.8 vmaxpu=1.2
batchedit load..* vminpu=0.8 vmaxpu=1.2
set voltagebases=[12.47 4.16 0.208] controlmode=off
calcvoltagebases
)";

/// A line without resistance and of 0.1 pu reactance, rated 2 MVA, to a load of 1 MW.
constexpr std::string_view case_text = R"(function mpc = two
mpc.version = '2';
mpc.baseMVA = 1;
mpc.bus = [1 3 0 0 0 0 1 1 0 10 1 1.1 0.9; 2 1 1 0 0 0 1 1 0 10 1 1.1 0.9];
mpc.gen = [1 0 0 Inf -0.5 1 1 1 0.8 0];
mpc.branch = [1 2 0 0.1 0 2 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 3 1 20 0];
)";

PreparedStudy study_of(const std::vector<std::string>& keys, std::string_view text = feeder_text,
                       const std::string& name = "feeder.dss") {
    const testing::ScratchFolder folder;
    return load_study(folder.write(name, text), keys);
}

struct Reading {
    double value = 0;
    double rating = 0;
    double magnitude = 0;
};

std::map<std::string, Reading> readings(const PreparedStudy& prepared) {
    const FlowResult flow = ControlledFlow(prepared.feeder, prepared.network()).base_case();
    std::map<std::string, Reading> found;
    for (const VoltageLimit& limit : operating_limits(prepared.problem)) {
        const Reading reading{operating_value(limit, flow.voltage, flow.source_current), limit.form->rating,
                              limit_magnitude(limit, flow.voltage, flow.source_current)};
        EXPECT_TRUE(found.emplace(limit.form->name, reading).second) << limit.form->name;
    }
    return found;
}

void expect_values(const std::map<std::string, Reading>& found, const std::map<std::string, double>& expected,
                   double tolerance = 1e-5) {
    for (const auto& [name, value] : expected) {
        ASSERT_TRUE(found.contains(name)) << name;
        EXPECT_NEAR(found.at(name).value, value, tolerance * value) << name;
    }
}

bool warns_of(const PreparedStudy& prepared, std::string_view words) {
    return std::ranges::any_of(prepared.warnings,
                               [&](const auto& warning) { return warning.text.find(words) != std::string::npos; });
}

// The figures for the feeder are OpenDSS's: its elements' currents, losses and powers, and its buses' sequences.
TEST(OperatingLimits, CurrentsAreThoseOfOpenDss) {
    const auto found = readings(study_of({"limits.current=0.5"}));
    expect_values(found, {{"line.head.1", 107.43155},
                          {"line.cable.2", 28.82597},
                          {"line.cable.2 end 2", 30.40782},
                          {"line.short.3", 41.17577},
                          {"line.four.4", 91.86946},
                          {"transformer.reg.1 winding 1", 47.29712},
                          {"transformer.reg.1 winding 2", 45.04479},
                          {"transformer.dy.2 winding 1", 7.22972},
                          {"transformer.dy.2 winding 2", 37.5365},
                          {"transformer.ct.1 winding 1", 3.90289},
                          {"transformer.ct.1 winding 2", 169.1395},
                          {"transformer.ct.1 winding 3", 65.03348}});
    EXPECT_FALSE(found.contains("line.head.1 end 2"));
    EXPECT_NEAR(found.at("line.head.1").magnitude, 1.0743155, 1e-5);
    EXPECT_NEAR(found.at("transformer.dy.1 winding 1").rating, 50.929053 / 2, 1e-5);
    EXPECT_NEAR(found.at("transformer.dy.1 winding 2").rating, 550 / (4.16 * std::numbers::sqrt3), 1e-9);
    EXPECT_NEAR(found.at("transformer.ct.1 winding 1").rating, 7.638889 / 2, 1e-5);
}

TEST(OperatingLimits, LossesAndNeutralCurrentsAreThoseOfOpenDss) {
    const auto found = readings(study_of({"limits.line_loss_kw=10", "limits.neutral_amps=50"}));
    expect_values(found, {{"line.head", 10.0990045},
                          {"line.cable", 1.935587},
                          {"line.four", 3.6954826},
                          {"line.head.n", 47.106623},
                          {"line.four.n", 91.86946}});
    // By hand: r1 times the sum of the squared currents, and (r0 - r1) / 3 times the square of their sum.
    const double squares = 45.11244 * 45.11244 + 33.96325 * 33.96325 + 41.17577 * 41.17577;
    expect_values(found, {{"line.short", 1e-8 * (squares + 1.321866 * 1.321866 / 3)}});
    EXPECT_NEAR(found.at("line.head").magnitude - 1, 0.0099, 1e-4);
}

TEST(OperatingLimits, UnbalanceIsThatOfOpenDssInEitherOrderOfPhases) {
    const auto found = readings(study_of({"limits.unbalance_percent=1.8"}));
    expect_values(found, {{"a", 0.643801}, {"b", 0.6764423}, {"c", 0.6764432}, {"n", 1.8213857}});
    EXPECT_NEAR(found.at("n").magnitude - 1, 1.8213857 / 1.8 - 1, 2e-4);
    EXPECT_FALSE(found.contains("x"));
}

TEST(OperatingLimits, PowerFactorsAreThoseOfOpenDss) {
    const auto found = readings(study_of({"limits.source_power_factor=0.82", "limits.capacitor_power_factor=0.8"}));
    expect_values(found, {{"vsource.source.1 lagging", 0.83000919},
                          {"vsource.source.2 lagging", 0.80669489},
                          {"c.1 lagging", 0.78025178},
                          {"c.3 lagging", 0.8058182},
                          {"c.2 leading", 0.90116945}});
    EXPECT_EQ(found.size(), 12);
    for (const auto& [name, reading] : found) {
        EXPECT_EQ(reading.magnitude > 1, name == "vsource.source.2 lagging" || name == "c.1 lagging") << name;
    }
}

TEST(OperatingLimits, BalancedCaseHasItsRatingAndItsSlacksLimits) {
    const PreparedStudy prepared = study_of(
        {"limits.current=1", "controls.generators=dispatch", "limits.unbalance_percent=2"}, case_text, "two.m");
    const double current = 1 / std::sqrt((1 + std::sqrt(1 - 4 * 0.01)) / 2); // From v^4 - v^2 + (x p)^2 = 0.
    const auto found = readings(prepared);
    expect_values(found, {{"line.1_2.1", current * 100 / std::numbers::sqrt3},
                          {"vsource.source pmax", 1000},
                          {"vsource.source qmin", 100 * current * current}});
    EXPECT_NEAR(found.at("line.1_2.1").magnitude, current / 2, 1e-8);
    EXPECT_NEAR(signed_square(found.at("vsource.source pmax").magnitude), 1 + 2 * 0.2, 1e-8);
    EXPECT_LT(found.at("vsource.source pmin").magnitude, 1);
    EXPECT_LT(found.at("vsource.source qmin").magnitude, 1);
    EXPECT_FALSE(found.contains("vsource.source qmax"));
    EXPECT_NEAR(found.at("vsource.source cost").magnitude, 1, 1e-8);
    EXPECT_EQ(source_cost_limit(prepared.problem), std::ssize(prepared.problem.limits) - 1);
    EXPECT_TRUE(warns_of(prepared, "limits.unbalance_percent limits nothing"));
}

TEST(OperatingLimits, TablesOverrideTheKeysAndRefuseWhatCannotBeLimited) {
    const auto found = readings(study_of({"limits.current=1", "branch=[{name='Line.C*', amps=30}]"}));
    EXPECT_EQ(found.at("line.cable.1").rating, 30);
    EXPECT_EQ(found.at("line.head.1").rating, 200);
    EXPECT_THROW(study_of({"branch=[{name='line.none', amps=30}]"}), InputError);
    EXPECT_THROW(study_of({"branch=[{name='transformer.dy', loss_kw=3}]"}), InputError);

    const std::string crowded = std::string(feeder_text) + "new load.a phases=1 bus1=a.1 kv=7.2 kw=1\n" +
                                "new load.r phases=1 bus1=r.1 kv=7.2 kw=1\n";
    EXPECT_TRUE(warns_of(study_of({"limits.current=1"}, crowded), "transformer.reg: its current cannot be limited"));
    EXPECT_THROW(study_of({"branch=[{name='transformer.reg', amps=30}]"}, crowded), InputError);
}

TEST(LocalCost, IsExactBetweenTheNeighboursOfTheNearestKink) {
    const ConvexCost cost{1, -2, 0.5, {{3, 1}, {-9, 4}, {1, 2}, {2, 0.5}, {2, 0.25}, {9, 7}}};
    const LocalCost local = local_cost(cost, 1.8, -5, 5);
    EXPECT_EQ(std::pair(local.low, local.high), std::pair(1.0, 3.0));
    for (const double w : {1.0, 1.5, 2.0, 2.5, 3.0}) {
        const RangeCost& own = local.range;
        EXPECT_NEAR(local.constant + local.rate * w + own.slope * std::max(0.0, w - own.band_high) +
                        own.curvature * (w - own.centre) * (w - own.centre) / 2,
                    cost.value(w), 1e-12);
    }
}

struct Posed {
    Problem problem;
    Case data;
};

/// Each PV system may give any real power up to what it has.
Posed posed(std::vector<std::string> keys) {
    keys.insert(keys.end(), {"limits.voltage=[0.9, 1.1]", "controls.inverters=var+curtail"});
    const PreparedStudy prepared = study_of(keys);
    return {prepared.problem, CaseMaker(prepared).base_case()};
}

/// Returns what ADMM finds from a plain power flow.
ConicResult expect_newtons_optimum(const Posed& posed) {
    const auto& [problem, data] = posed;
    const kernels::Backend& backend = testing::tested_backend();
    const CaseResult newton = Optimiser(problem, data, backend).solve({&data, 1}).front();
    ConicResult admm = ConicSolver(problem, data, backend).solve({&data, 1}).front();
    EXPECT_LE(newton.violation, voltage_tolerance);
    EXPECT_LE(admm.violation, voltage_tolerance);
    EXPECT_NEAR(admm.objective, newton.objective, 1e-3 * newton.loss_cost);
    EXPECT_LT(admm.iterations, ConicOptions{}.max_iterations);
    return admm;
}

void expect_to_bind(const Posed& posed) {
    const ConicResult result = expect_newtons_optimum(posed);
    const auto forms = std::ssize(operating_limits(posed.problem));
    EXPECT_GT(*std::max_element(result.multipliers.end() - forms, result.multipliers.end()), 0);
}

TEST(RelaxedLimits, FormsFitTheSectionsButForARegulatorAtAJunction) {
    const Problem problem =
        posed({"limits.current=1", "limits.line_loss_kw=10", "limits.neutral_amps=50", "limits.unbalance_percent=2",
               "limits.source_power_factor=0.8", "limits.capacitor_power_factor=0.8"})
            .problem;
    const FeederTree tree = build_feeder_tree(problem).value();
    for (std::size_t k = 0; k < problem.limits.size(); ++k) {
        if (const auto& form = problem.limits[k].form) {
            EXPECT_EQ(tree.products[k].empty(), form->name == "transformer.reg.1 winding 1") << form->name;
        }
    }
}

TEST(RelaxedLimits, CurrentAndLossLimitsRunGeneratorsThatCostMoreThanTheSource) {
    for (const char* table : {"branch=[{name='line.cable', amps=42}]", "branch=[{name='line.head', loss_kw=9}]"}) {
        SCOPED_TRACE(table);
        Posed dear = posed({table});
        dear.data.output_costs.assign(dear.data.capability.size(), {.linear = 1.2});
        expect_to_bind(dear);
    }
}

TEST(RelaxedLimits, PowerFactorAndUnbalanceLimitsBind) {
    for (const char* key :
         {"limits.source_power_factor=0.993", "limits.capacitor_power_factor=0.98", "limits.unbalance_percent=1.6"}) {
        SCOPED_TRACE(key);
        expect_to_bind(posed({key}));
    }
}

TEST(RelaxedLimits, OutputsStopWhereTheirCostMeetsThePrice) {
    Posed costed = posed({});
    // The first stops between its ends, the second at a kink, and the third at nothing.
    costed.data.output_costs = {{.linear = 0.8, .quadratic = 0.6},
                                {.linear = 0.5, .kinks = {{0.02, 0.1}, {0.04, 0.7}, {0.07, 1}, {0.03, 0.1}}},
                                {.linear = 2}};
    const ConicResult result = expect_newtons_optimum(costed);
    EXPECT_NEAR(result.dispatch[0].real(), 0.18, 0.02);
    EXPECT_NEAR(result.dispatch[1].real(), 0.04, 1e-5);
    EXPECT_NEAR(result.dispatch[2].real(), 0, 1e-5);
}

TEST(RelaxedLimits, StorageWithoutVarsChargesWhileThatPays) {
    Posed store = posed({});
    store.problem.network.devices[store.problem.inverters[0]].kind = Device::Kind::storage;
    store.data.capability[0] = {.min_real = -0.3, .max_real = 0.3, .apparent = 0.3};
    store.data.output_costs = {{.linear = 1.3, .quadratic = 1, .kinks = {{0, 0.2}}}, {}, {}};
    const ConicResult result = expect_newtons_optimum(store);
    EXPECT_NEAR(result.dispatch[0].real(), -0.13, 0.02);
    EXPECT_EQ(result.dispatch[0].imag(), 0);
}

TEST(RelaxedLimits, VoltagesPayForPassingAPeak) {
    Posed peaked = posed({});
    for (int k = 0; k < std::ssize(peaked.problem.limits); ++k) {
        peaked.data.limit_costs.push_back({k, {.kinks = {{1.02, 0.01}, {0.98, 0.005}}}});
    }
    expect_newtons_optimum(peaked);
}

} // namespace
} // namespace voltcone
