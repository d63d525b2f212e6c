// Each device that this build and this machine have, against the CPU.
#include "kernels/conic/jobs.hpp"
#include "kernels/device.hpp"
#include "model/formulation/feeder_tree.hpp"
#include "solver/conic/conic_solver.hpp"
#include "solver/flow/certificate.hpp"
#include "solver/run/load_study.hpp"
#include "solver/run/run.hpp"
#include "tests/support/files.hpp"
#include "tests/support/random_problem.hpp"

#include <gtest/gtest.h>

#include <numeric>

namespace voltcone::testing {
namespace {

const kernels::Backend& cpu() {
    return kernels::cpu_backends().front();
}

TEST(Waves, KeepItemsThatClashInTheirOrder) {
    const std::vector<std::vector<int>> places{{0}, {1}, {0, 1}, {2}, {1}, {}};
    const WaveTable table(6, 3, [&](int item) { return places[item]; });
    const kernels::Waves waves = table.view();
    ASSERT_EQ(waves.count, 3);
    EXPECT_EQ(std::vector(waves.start, waves.start + 4), (std::vector{0, 4, 5, 6}));
    EXPECT_EQ(std::vector(waves.items, waves.items + 6), (std::vector{0, 1, 3, 5, 2, 4}));
    EXPECT_EQ(WaveTable::in_any_order(100, 101, [](int item) { return std::vector{item, item + 1}; }).view().count, 2);
}

TEST(Waves, ALongLineIsEliminatedInFewAndWithLittleFill) {
    constexpr int size = 4096;
    std::vector<int> groups(size);
    std::iota(groups.begin(), groups.end(), 0);
    std::vector<Elimination::Edge> edges;
    for (int node = 1; node < size; ++node) {
        edges.emplace_back(node - 1, node);
    }
    // Each wave leaves two thirds, and 1.5 to the power of 21 is more than the size.
    const Elimination shallow(groups, edges, {0}, true);
    EXPECT_LE(shallow.pattern().waves.count, 21 + 2);
    EXPECT_LE(shallow.pattern().entries, 2 * size);
    EXPECT_EQ(shallow.position(0), size - 1);
}

TEST(DeviceLanes, FollowTheCasesAndTheMemory) {
    constexpr std::size_t megabyte = 1 << 20;
    EXPECT_EQ(kernels::lanes_for({megabyte, 1, 1}, 1000 * megabyte), 32);
    EXPECT_EQ(kernels::lanes_for({megabyte, 200, 2}, 1000 * megabyte), 128);
    EXPECT_EQ(kernels::lanes_for({megabyte, 100'000, 2}, 1000 * megabyte), 320);
    EXPECT_EQ(kernels::lanes_for({1, 100'000'000, 1}, 1000 * megabyte), 8192);
    EXPECT_EQ(kernels::lanes_for({megabyte, 100, 1}, 40 * megabyte), 0);
}

using Open = kernels::OpenDevice (*)(const kernels::DeviceRequest&);

class OnDevice : public ::testing::TestWithParam<Open> {
  protected:
    void SetUp() override {
        const kernels::OpenDevice opened = GetParam()({.warp = 8});
        if (opened.backend == nullptr) {
            EXPECT_FALSE(opened.obstacle.empty());
            GTEST_SKIP() << opened.obstacle;
        }
        device_ = opened.backend;
    }

    static Summary solve(const std::string& study, const std::vector<std::string>& keys,
                         const kernels::Backend& backend) {
        PreparedStudy prepared = load_study(source_file("data/studies/" + study), keys);
        hold_controls(prepared);
        RunOptions options;
        options.backend = &backend;
        options.threads = 2;
        return run_solve(prepared, options).summary;
    }

    void expect_as_on_the_cpu(const std::string& study, const std::vector<std::string>& keys) const {
        const Summary expected = solve(study, keys, cpu());
        const Summary found = solve(study, keys, *device_);
        EXPECT_EQ(found.status, expected.status);
        EXPECT_NEAR(found.mean.objective, expected.mean.objective, 1e-3 * expected.mean.loss_cost);
        EXPECT_LE(found.mean.lower_bound, expected.mean.objective + 1e-6 * expected.mean.loss_cost);
        EXPECT_LE(found.gap, 2 * expected.gap + 1e-5);
    }

    const kernels::Backend* device_ = nullptr;
};

/// Of random dispatches, which finish at different sweeps.
std::vector<CaseResult> flows_and_bounds(const RandomProblem& base, const kernels::Backend& backend) {
    std::mt19937 random(5);
    std::vector<Case> cases;
    const FlowModel model(base.problem.network, base.problem.settings, backend, base.problem.limits);
    CaseBatch batch(base.problem, model);
    Certificate certificate(batch);
    std::vector<CaseResult> results;
    cases.reserve(32);
    while (results.size() < 32) {
        const int count = std::min(batch.width(), 32);
        for (int lane = 0; lane < count; ++lane) {
            batch.load(lane, cases.emplace_back(vary(base, random)));
            batch.set_dispatch(lane, random_dispatch(cases.back(), random));
            batch.set_multipliers(lane, std::vector{Multiplier{4, uniform(random, -0.02, 0.02)}});
        }
        batch.solve_flow();
        batch.solve_adjoint();
        for (int lane = 0; lane < count; ++lane) {
            results.push_back(batch.result(lane));
            results.back().lower_bound = certificate.evaluate(lane, {1e-2, 1e-2, 1e-2, 1e-2, 0});
        }
    }
    return results;
}

TEST_P(OnDevice, FindsTheSameFlowsPricesAndBounds) {
    for (const RandomProblem& base :
         {random_problem(1, {.buses = 40}), random_problem(2, {.buses = 25, .ties = 3, .regulator = true})}) {
        const std::vector<CaseResult> expected = flows_and_bounds(base, cpu());
        const std::vector<CaseResult> found = flows_and_bounds(base, *device_);
        for (std::size_t k = 0; k < expected.size(); ++k) {
            ASSERT_TRUE(found[k].converged);
            EXPECT_NEAR(found[k].objective, expected[k].objective, 1e-7);
            EXPECT_NEAR(found[k].lower_bound, expected[k].lower_bound, 1e-6);
            for (std::size_t node = 0; node < expected[k].voltage.size(); ++node) {
                EXPECT_LT(std::abs(found[k].voltage[node] - expected[k].voltage[node]), 1e-8);
                EXPECT_LT(std::abs(found[k].marginal_price[node] - expected[k].marginal_price[node]), 1e-7);
            }
        }
    }
}

/// The first with a block that a device gives to its dense libraries.
RandomProblem mesh_with_a_large_block() {
    const auto is_large = [](const Section& section) { return section.size() >= kernels::least_large_size; };
    for (unsigned seed = 1; seed < 100; ++seed) {
        RandomProblem mesh = random_problem(seed, {.ties = 1, .curved_loads = false, .delta_loads = false});
        if (const auto tree = build_feeder_tree(mesh.problem); tree && std::ranges::any_of(tree->sections, is_large)) {
            return mesh;
        }
    }
    throw std::logic_error("no random mesh has a large block");
}

TEST_P(OnDevice, RunsAdmmOnTreesAndOnTheCliquesOfMeshes) {
    for (const RandomProblem& base : {random_problem(3, {.buses = 20}), mesh_with_a_large_block()}) {
        const ConicResult expected = ConicSolver(base.problem, base.data, cpu()).solve({&base.data, 1}).front();
        const ConicResult found = ConicSolver(base.problem, base.data, *device_).solve({&base.data, 1}).front();
        EXPECT_EQ(found.iterations, expected.iterations);
        EXPECT_NEAR(found.objective, expected.objective, 1e-7);
        for (std::size_t k = 0; k < expected.dispatch.size(); ++k) {
            EXPECT_LT(std::abs(found.dispatch[k] - expected.dispatch[k]), 1e-5);
        }
    }
}

TEST_P(OnDevice, GivesACaseTheSameBitsWithAnyNumberOfLanes) {
    const std::vector<std::string> keys{"horizon.steps=3", "scenarios.count=10", "scenarios.load_sigma=0.1"};
    const Summary narrow = solve("demo.toml", keys, *device_);
    const Summary wide = solve("demo.toml", keys, *GetParam()({.cases = 64}).backend);
    EXPECT_EQ(wide.mean.objective, narrow.mean.objective);
    EXPECT_EQ(wide.mean.lower_bound, narrow.mean.lower_bound);
}

TEST_P(OnDevice, SolvesADayWithLimitsGeneratorsAndVehicles) {
    expect_as_on_the_cpu("ieee13_dispatch.toml", {});
}

TEST_P(OnDevice, SchedulesTaps) {
    expect_as_on_the_cpu("case33_schedule.toml", {"horizon.steps=2", "solver.tap_boxes=1"});
}

TEST_P(OnDevice, RefusesAnArrayThatItCannotReach) {
    const kernels::Buffer<kernels::BlockData> blocks{{.size = 1}};
    std::vector<double> on_the_host(device_->width);
    EXPECT_THROW(device_->conic->project_blocks(blocks.data(), 1, on_the_host.data()), std::logic_error);
}

INSTANTIATE_TEST_SUITE_P(Devices, OnDevice, ::testing::Values(kernels::open_emulated, kernels::open_cuda),
                         [](const auto& tested) { return tested.index == 0 ? "emulated" : "cuda"; });

} // namespace
} // namespace voltcone::testing
