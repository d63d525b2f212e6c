// What the builder decides beyond admittances; tests/solver/circuits/ checks those through the power flow.
#include "model/build/build_network.hpp"

#include "model/build/schedule.hpp"
#include "model/dss/reader.hpp"
#include "tests/support/files.hpp"
#include "tests/support/refusal.hpp"

#include <algorithm>
#include <cmath>
#include <gtest/gtest.h>

namespace voltcone {
namespace {

using Names = std::vector<std::string>;

Feeder feeder_with(const std::string& commands) {
    const testing::ScratchFolder scratch;
    return read_dss(
        scratch.write("test.dss", "New Circuit.test basekv=12.47 bus1=s\nNew Line.sa bus1=s bus2=a\n" + commands));
}

std::string refusal_of(const std::string& commands) {
    return testing::refusal_of([&] { build_network(feeder_with(commands)); });
}

template <class Item, class Test>
Names names_where(const std::vector<Item>& items, Test test) {
    Names names;
    for (const Item& item : items) {
        if (test(item)) {
            names.push_back(item.name);
        }
    }
    return names;
}

double line_kv(const Network& network, const std::string& bus) {
    return std::sqrt(3) *
           network.buses.at(std::ranges::find(network.buses, bus, &Bus::name) - network.buses.begin()).base_kv;
}

const std::string service = "New Transformer.t phases=1 windings=3 buses=[a.1 x.1.0 x.0.2] kvs=[7.2 0.12 0.12]\n";

TEST(BuildNetwork, RefusesDevicesThatCannotDrawTheirPower) {
    const std::string lateral = "New Line.ab bus1=a.1 bus2=b.1 phases=1\n";
    const std::vector<std::pair<std::string, std::string>> cases{
        {"New Line.xy bus1=x bus2=y\nNew Load.l bus1=y", "test.dss:4: load.l: bus y is on an island"},
        {"New Load.l bus1=a\nOpen Line.sa 1", "load.l: bus a is on an island"},
        {lateral + "New PVSystem.p bus1=b.2 phases=1", "pvsystem.p: no source reaches phase 2 of bus b"},
        {lateral + "New Load.l bus1=b.1.3 phases=1 conn=delta", "load.l: no source reaches phase 3 of bus b"},
        {lateral + "New Load.l bus1=b.1.3 phases=1\nNew Load.m like=l bus1=b.1.3", "load.l: no source reaches phase 3"},
        {lateral + "New Line.bc bus1=b bus2=c\nNew Load.l bus1=c", "load.l: no source reaches phase 2 of bus c"},
        {"New Load.l bus1=a\nOpen Line.sa 2 3", "load.l: no source reaches phase 3 of bus a"},
        {"New Line.ab bus1=a.1.1 bus2=b.1.2 phases=2\nNew Load.l bus1=b.1.2 phases=1",
         "load.l: there is no voltage between"},
        {"New Load.l bus1=a.2.2 phases=1", "load.l: both ends of its phase 1"},
        {"New Line.short bus1=a bus2=b r1=0 x1=0 r0=0 x0=0", "line.short: its impedance is zero"},
        {"New Transformer.t buses=[a b] xhl=0 %loadloss=0", "transformer.t"},
        {"New PVSystem.p bus1=a balanced=yes", "pvsystem.p"},
        {"Disable Vsource.source", "no voltage source"}};
    for (const auto& [commands, message] : cases) {
        EXPECT_NE(refusal_of(commands).find(message), std::string::npos) << commands << "\n" << refusal_of(commands);
    }
}

TEST(BuildNetwork, LeavesOutADeadSectionWithItsTapsAndCapacitors) {
    std::vector<feeder::Warning> warnings;
    const Network network = build_network(feeder_with("New Line.tie bus1=a bus2=b switch=yes\nOpen Line.tie 2\n"
                                                      "New Transformer.t buses=[b c]\nNew RegControl.t transformer=t\n"
                                                      "New Capacitor.dead bus1=c\nNew Capacitor.live bus1=a\n"),
                                          warnings);
    EXPECT_EQ(names_where(network.buses, [](const Bus&) { return true; }), (Names{"s", "a"}));
    EXPECT_TRUE(network.taps.empty() && network.settings.ratios.empty());
    EXPECT_EQ(names_where(network.capacitors, [](const auto&) { return true; }), Names{"live"});
    EXPECT_EQ(network.branches.back().capacitor, 0);
    ASSERT_EQ(warnings.size(), 1U);
    EXPECT_NE(warnings[0].text.find("node b.1"), std::string::npos);
}

TEST(BuildNetwork, FindsUngroundedBusesAndNeutrals) {
    const Network network = build_network(
        feeder_with(service + "New Transformer.delta buses=[a.1.2.3.4 d] conns=[wye delta]\nNew Line.de bus1=d bus2=e\n"
                              "New Transformer.regrounds buses=[e g] conns=[delta wye]\n"
                              "New Transformer.floats buses=[e f.1.2.3.4] conns=[delta wye] ppm_antifloat=0\n"
                              "New Transformer.earthed buses=[e h.1.2.3.4] conns=[delta wye] wdg=2 rneut=20\n"
                              "New Capacitor.star bus1=g bus2=g.4.4.4\nNew Load.star bus1=g.1.2.3.5\n"));
    EXPECT_EQ(names_where(network.buses, [](const Bus& bus) { return !bus.grounded; }), (Names{"d", "e", "f"}));
    EXPECT_EQ(names_where(network.nodes, [](const Node& node) { return node.neutral; }),
              (Names{"a.4", "g.4", "g.5", "f.4", "h.4"}));
}

TEST(BuildNetwork, TakesVoltageBasesFromTheListOrElseFromRatings) {
    const std::string circuit = service + "New Transformer.u buses=[a b] kvs=[12.47 4.16] taps=[1 1.08]\n";
    const Network listed = build_network(feeder_with(circuit + "Set VoltageBases=[12.47 4.16 4.6 0.208 0.24]\nCalcV"));
    EXPECT_NEAR(line_kv(listed, "b"), 4.6, 1e-12);
    EXPECT_NEAR(line_kv(listed, "x"), 0.208, 1e-12);
    const Network rated = build_network(feeder_with(circuit));
    EXPECT_NEAR(line_kv(rated, "a"), 12.47, 1e-12);
    EXPECT_NEAR(line_kv(rated, "b"), 4.16, 1e-12);
    EXPECT_NEAR(line_kv(rated, "x"), 0.208, 1e-12);
}

TEST(BuildNetwork, KeepsTheBasesOfTheLastCalculationAndWarnsOfUnfitOnes) {
    const std::string circuit = "New Transformer.u buses=[a b] kvs=[12.47 4.16]\n";
    const auto edited = feeder_with(circuit + "Set VoltageBases=[12.47 4.16 4.6]\nCalcV\nTransformer.u.taps=[1 1.08]");
    EXPECT_NEAR(line_kv(build_network(edited), "b"), 4.16, 1e-12);
    std::vector<feeder::Warning> warnings;
    build_network(feeder_with(circuit + "Set VoltageBases=[12.47]\nCalcV"), warnings);
    ASSERT_EQ(warnings.size(), 1U);
    EXPECT_NE(warnings[0].text.find("bus b"), std::string::npos);
}

TEST(BuildNetwork, AZipLoadDropsOutSmoothlyAtItsCutOff) {
    const Network network = build_network(feeder_with("New Load.l bus1=a model=8 zipv=[0 0 1 0 0 1 0.8] vminpu=0.7\n"
                                                      "New Load.m like=l bus1=a"));
    ASSERT_EQ(network.responses.size(), 1U);
    for (int k = 0; k < 500; ++k) {
        const double v = 0.775 + k * 1e-4;
        EXPECT_NEAR(response_at(network.responses[0], v).real(), (1 + std::tanh(500 * (v - 0.8))) / 2, 2e-3) << v;
    }
}

TEST(Schedule, AppliesProfilesAndRandomFactors) {
    const Feeder feeder =
        feeder_with("New Load.l bus1=a kw=100 kvar=50\nNew Load.f bus1=a kw=100 kvar=0 status=fixed\n"
                    "New PVSystem.p bus1=a kva=100 pmpp=120 irradiance=0.5 kvarmaxabs=30\nSet LoadMult=2");
    const Schedule schedule(feeder, build_network(feeder),
                            {.steps = 2, .minutes = 60, .load = {0.5, 3}, .solar = {2, 1}});
    DevicePowers powers;
    const auto expect_kva = [&](int device, Complex kva) {
        EXPECT_LT(std::abs(powers.power[device] * base_kva - kva), 1e-9);
    };
    schedule.fill(0, {}, powers);
    expect_kva(0, {100, 50});
    expect_kva(2, -100);
    EXPECT_DOUBLE_EQ(powers.available[2].real, 0.12);
    EXPECT_DOUBLE_EQ(powers.available[2].max_absorbed, 0.03);
    schedule.fill(1, std::vector{0.5, 1.1, 1.9}, powers);
    expect_kva(0, {300, 150});
    expect_kva(1, 110);
    EXPECT_DOUBLE_EQ(powers.available[2].real, 0.1);
}

} // namespace
} // namespace voltcone
