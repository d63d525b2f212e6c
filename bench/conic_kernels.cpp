// The ADMM kernels on each back end, by default on the IEEE 123-node feeder. projection.cpp has the projection alone.
#include "bench/kernel_benchmarks.hpp"
#include "model/study/case_maker.hpp"
#include "solver/conic/anderson.hpp"
#include "solver/conic/checker.hpp"

#include <array>

namespace voltcone {
namespace {

using kernels::Backend;

enum class Step { start, solve, iterate, accelerate, read };

void run_step(benchmark::State& state, const Backend& backend, const PreparedStudy* study, bool shared, Step step) {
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
    // Zeros, which repeated solves cannot make overflow, take as long as any other numbers.
    kernels::LaneArray<double> rows(layout.view().rows.count, backend.width);
    for ([[maybe_unused]] auto pass : state) {
        switch (step) {
        case Step::start:
            start();
            break;
        case Step::solve:
            backend.conic->solve(layout.view().pattern, {.factor = factor.factor.data()}, rows.data());
            break;
        case Step::iterate:
            admm.iterate();
            break;
        case Step::accelerate:
            anderson.accelerate();
            break;
        case Step::read:
            admm.finish();
            break;
        }
    }
}

void add_all(const Backend& backend, const PreparedStudy* study) {
    add_benchmark("start_shared", backend, run_step, study, true, Step::start);
    add_benchmark("factor_and_start_by_lane", backend, run_step, study, false, Step::start);
    add_benchmark("solve_shared", backend, run_step, study, true, Step::solve);
    add_benchmark("iterate_shared", backend, run_step, study, true, Step::iterate);
    add_benchmark("iterate_by_lane", backend, run_step, study, false, Step::iterate);
    add_benchmark("record_and_mix", backend, run_step, study, true, Step::accelerate);
    add_benchmark("read", backend, run_step, study, true, Step::read);
}

} // namespace
} // namespace voltcone

int main(int argc, char** argv) {
    return voltcone::run_on_study(argc, argv, voltcone::add_all);
}
