// The ADMM kernels on each back end, on the IEEE 123-node feeder. An item is one lane's share of a call.
// Eigen's projection of the same blocks, one at a time, is the peer for the projections.
#include "kernels/device.hpp"
#include "model/study/case_maker.hpp"
#include "solver/conic/anderson.hpp"
#include "solver/conic/checker.hpp"
#include "solver/run/load_study.hpp"

#include <Eigen/Eigenvalues>
#include <benchmark/benchmark.h>
#include <filesystem>
#include <iostream>

namespace voltcone {
namespace {

using kernels::Backend;
using Block = Eigen::Matrix<Complex, 6, 6>;

/// Near the optimum a block has one positive eigenvalue; far from it, any number.
Block sample_block(bool rank_one) {
    const Block noise = Block::Random() * (rank_one ? 0.005 : 1);
    Block block = noise + noise.adjoint() - Block::Identity();
    block(0, 0) += 2;
    return block;
}

void project(benchmark::State& state, const Backend& backend, bool rank_one) {
    kernels::LaneArray<double> input(36, backend.width);
    for (int lane = 0; lane < backend.width; ++lane) {
        const Block y = sample_block(rank_one);
        for (int i = 0; i < 6; ++i) {
            for (int j = 0; j < i; ++j) {
                input(i * i + 2 * j, lane) = std::sqrt(2.0) * y(i, j).real();
                input(i * i + 2 * j + 1, lane) = std::sqrt(2.0) * y(i, j).imag();
            }
            input(i * i + 2 * i, lane) = y(i, i).real();
        }
    }
    const kernels::Buffer<kernels::BlockData> block{{.size = 6}};
    kernels::LaneArray<double> work;
    for ([[maybe_unused]] auto step : state) {
        work = input;
        backend.conic->project_blocks(block.data(), 1, work.data());
    }
    state.SetItemsProcessed(state.iterations() * backend.width);
}

void project_in_eigen(benchmark::State& state) {
    const Block y = sample_block(true);
    for ([[maybe_unused]] auto step : state) {
        const Eigen::SelfAdjointEigenSolver<Block> parts(y);
        const Block scaled = parts.eigenvectors() * parts.eigenvalues().cwiseMax(0).cast<Complex>().asDiagonal();
        Block z = scaled.lazyProduct(parts.eigenvectors().adjoint());
        benchmark::DoNotOptimize(z);
    }
    state.SetItemsProcessed(state.iterations());
}

enum class Step { start, iterate, accelerate };

void run_step(benchmark::State& state, const PreparedStudy* study, const Backend& backend, bool shared, Step step) {
    const Problem& problem = study->problem;
    const Case data = CaseMaker(*study).base_case();
    const FlowModel model(problem.network, problem.settings, backend, problem.limits);
    const FeederTree tree = build_feeder_tree(problem).value();
    const Stiffness stiffness = feeder_stiffness(problem, tree);
    const ConicOptions options;
    Search search(problem, stiffness, options, data, {});
    Checker(problem, model).check(std::array{&search});

    const TangentProgram program(problem, tree, data, search.point());
    const Layout layout(program.program(), backend.in_waves);
    Linearisation point;
    program.linearise(data, search.point(), point);
    const SharedFactor factor =
        factor_shared(layout, backend, Metric(stiffness, program.program(), point, loose_weights(stiffness)));
    Admm admm(layout, backend, stiffness.gamma, shared ? &factor : nullptr);
    const auto start = [&] {
        Linearisation copy = point;
        admm.load(0, factor.metric, copy, search.point().dispatch, search.scaling(point));
        admm.start(1);
    };
    start();
    Anderson anderson(backend, {&admm.iterates()}, 6, 1);
    anderson.restart();
    for ([[maybe_unused]] auto pass : state) {
        step == Step::start ? start() : step == Step::iterate ? admm.iterate() : anderson.accelerate();
    }
    state.SetItemsProcessed(state.iterations() * backend.width);
}

void register_all(const PreparedStudy& study) {
    benchmark::RegisterBenchmark("project_6x6/eigen", project_in_eigen);
    std::vector<Backend> backends = kernels::cpu_backends();
    const kernels::DeviceRequest request{kernels::bytes_per_node * study.network().nodes.size(), 1 << 20};
    if (const kernels::OpenDevice gpu = kernels::open_cuda(request); gpu.backend != nullptr) {
        backends.push_back(*gpu.backend);
    }
    for (const Backend& backend : backends) {
        const auto add = [&](const std::string& name, auto&&... arguments) {
            benchmark::RegisterBenchmark((name + "/" + std::string(backend.name)).c_str(), arguments...)->UseRealTime();
        };
        add("project_6x6_rank_one", project, backend, true);
        add("project_6x6_jacobi", project, backend, false);
        add("start_shared", run_step, &study, backend, true, Step::start);
        add("factor_and_start_by_lane", run_step, &study, backend, false, Step::start);
        add("iterate_shared", run_step, &study, backend, true, Step::iterate);
        add("iterate_by_lane", run_step, &study, backend, false, Step::iterate);
        add("accelerate", run_step, &study, backend, true, Step::accelerate);
    }
}

} // namespace
} // namespace voltcone

/// After Google Benchmark's own flags, it takes a study or feeder in place of the example.
int main(int argc, char** argv) try {
    benchmark::Initialize(&argc, argv);
    voltcone::PreparedStudy study = voltcone::load_study(argc > 1 ? argv[1] : "data/ieee123/pv.dss");
    voltcone::hold_controls(study);
    voltcone::register_all(study);
    benchmark::RunSpecifiedBenchmarks();
    return 0;
} catch (const std::exception& error) {
    std::cerr << "conic_kernels: " << error.what() << '\n';
    return 1;
}
