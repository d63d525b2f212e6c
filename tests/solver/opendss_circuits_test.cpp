// Each circuit in circuits/ isolates one feature. Beside it are OpenDSS's values, a row for each:
// "step kind name real imaginary". tests/crosscheck/store_circuit_flows.py writes them.
#include "model/build/build_network.hpp"
#include "model/dss/reader.hpp"
#include "solver/controls/controlled_flow.hpp"
#include "tests/support/files.hpp"

#include <algorithm>
#include <fstream>
#include <gtest/gtest.h>

namespace voltcone {
namespace {

const std::filesystem::path folder = testing::source_file("tests/solver/circuits");

std::vector<std::string> circuit_names() {
    std::vector<std::string> names;
    for (const auto& entry : std::filesystem::directory_iterator(folder)) {
        if (entry.path().extension() == ".dss") {
            names.push_back(entry.path().stem().string());
        }
    }
    std::ranges::sort(names);
    return names;
}

std::vector<FlowResult> solve_steps(const Feeder& feeder, const Network& network) {
    Timeline timeline;
    if (feeder.options.mode != feeder::Options::Mode::snapshot) {
        timeline.steps = feeder.options.steps;
        timeline.minutes = feeder.options.step_seconds / 60;
        timeline.follows_shapes = true;
    }
    const Schedule schedule(feeder, network, timeline);
    std::vector<FlowResult> results(timeline.steps);
    FlowJob job;
    job.steps = timeline.steps;
    job.fill = [&](int, int step, DevicePowers& powers) { schedule.fill(step, {}, powers); };
    job.deliver = [&](int, int step, const FlowResult& result) { results[step] = result; };
    ControlledFlow(feeder, network).run(job);
    return results;
}

template <class Item>
std::size_t index_of(const std::vector<Item>& items, const std::string& name, std::string Item::*key) {
    return std::ranges::find(items, name, key) - items.begin();
}

void expect_value(const Network& network, const FlowResult& result, const std::string& kind, const std::string& name,
                  Complex expected) {
    if (kind == "node") {
        const std::size_t node = index_of(network.nodes, name, &Node::name);
        // Only stray admittances fix the voltage to ground of an ungrounded bus, so rounding shows there.
        const double tolerance = network.buses[network.nodes.at(node).bus].grounded ? 2e-8 : 1e-6;
        EXPECT_LT(std::abs(result.voltage[node] - expected), tolerance) << result.voltage[node];
    } else if (kind == "source") {
        EXPECT_LT(std::abs(result.source * base_kva - expected), 2e-3) << result.source * base_kva;
    } else if (kind == "tap") {
        EXPECT_NEAR(result.settings.ratios.at(index_of(network.taps, name, &Tap::transformer)), expected.real(), 1e-6);
    } else {
        const auto& closed = result.settings.closed.at(index_of(network.capacitors, name, &CapacitorBank::name));
        EXPECT_EQ(std::ranges::count(closed, true), expected.real());
    }
}

class Circuit : public ::testing::TestWithParam<std::string> {};

TEST_P(Circuit, MatchesOpenDss) {
    const Feeder feeder = read_dss(folder / (GetParam() + ".dss"), settle_controls);
    const Network network = build_network(feeder);
    const auto results = solve_steps(feeder, network);
    for (const FlowResult& result : results) {
        ASSERT_TRUE(result.converged);
        EXPECT_TRUE(result.hunting.empty());
    }
    std::ifstream rows(folder / (GetParam() + ".expected"));
    std::size_t voltages = 0;
    int step = 0;
    double real = 0;
    double imaginary = 0;
    for (std::string kind, name; rows >> step >> kind >> name >> real >> imaginary;) {
        SCOPED_TRACE("step " + std::to_string(step) + ", " + kind + " " + name);
        expect_value(network, results.at(step), kind, name, {real, imaginary});
        voltages += kind == "node" ? 1 : 0;
    }
    EXPECT_EQ(voltages, results.size() * network.nodes.size());
}

INSTANTIATE_TEST_SUITE_P(Stored, Circuit, ::testing::ValuesIn(circuit_names()),
                         [](const auto& circuit) { return circuit.param; });

} // namespace
} // namespace voltcone
