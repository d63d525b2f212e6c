// The kernels of the power flow, its adjoint and the bound on each back end, by default on the IEEE 123-node feeder.
// They are driven through the solver's classes, so a time includes the host's work around the launch.
#include "bench/kernel_benchmarks.hpp"
#include "model/study/case_maker.hpp"
#include "solver/flow/certificate.hpp"

namespace voltcone {
namespace {

using kernels::Backend;
using Factor = FlowBatch::Factor;

constexpr FlowOptions one_sweep{.max_iterations = 1};

/// Lanes whose loads lie between 80% and 100% of the feeder's own, with their flows and adjoints solved.
class Solved {
  public:
    Solved(const Backend& backend, const PreparedStudy& study, Factor factor)
        : model_(study.network(), study.problem.settings, backend, study.problem.limits),
          cases_(backend.width, CaseMaker(study).base_case()), batch_(study.problem, model_, factor) {
        for (int lane = 0; lane < backend.width; ++lane) {
            for (Complex& power : cases_[lane].power) {
                power *= 1 - 0.2 * lane / backend.width;
            }
        }
        load();
        batch_.solve_flow();
        batch_.solve_adjoint();
    }

    CaseBatch& batch() { return batch_; }

    void load() {
        for (int lane = 0; lane < batch_.width(); ++lane) {
            batch_.load(lane, cases_[lane]);
        }
    }

  private:
    FlowModel model_;
    std::vector<Case> cases_;
    CaseBatch batch_;
};

/// The legs' responses and one solve with the sparse LU factors.
void sweep(benchmark::State& state, const Backend& backend, const PreparedStudy* study, Factor factor) {
    Solved solved(backend, *study, factor);
    FlowBatch& flow = solved.batch().flow();
    for ([[maybe_unused]] auto pass : state) {
        for (int lane = 0; lane < flow.width(); ++lane) {
            flow.go_on(lane);
        }
        flow.solve(one_sweep);
    }
}

void factor_and_sweep(benchmark::State& state, const Backend& backend, const PreparedStudy* study) {
    Solved solved(backend, *study, Factor::by_lane);
    FlowBatch& flow = solved.batch().flow();
    for ([[maybe_unused]] auto pass : state) {
        flow.set_settings(0, study->problem.settings);
        flow.solve(one_sweep);
    }
}

/// No lane is pending, so the flow only adds up its powers.
void measure(benchmark::State& state, const Backend& backend, const PreparedStudy* study) {
    Solved solved(backend, *study, Factor::shared);
    for ([[maybe_unused]] auto pass : state) {
        solved.batch().solve_flow();
    }
}

void power_flow(benchmark::State& state, const Backend& backend, const PreparedStudy* study, Factor factor) {
    Solved solved(backend, *study, factor);
    for ([[maybe_unused]] auto pass : state) {
        solved.load();
        solved.batch().solve_flow();
    }
}

void adjoint(benchmark::State& state, const Backend& backend, const PreparedStudy* study, Factor factor) {
    Solved solved(backend, *study, factor);
    for ([[maybe_unused]] auto pass : state) {
        state.PauseTiming();
        solved.load();
        solved.batch().solve_flow();
        state.ResumeTiming();
        solved.batch().solve_adjoint();
    }
}

/// The ranges are narrowed between two rounds. No bound reaches the objective, as the dispatch is not optimal.
void bound(benchmark::State& state, const Backend& backend, const PreparedStudy* study, Factor factor, int rounds) {
    Solved solved(backend, *study, factor);
    Certificate certificate(solved.batch());
    std::vector<std::optional<Certificate::Request>> requests(backend.width);
    for (int lane = 0; lane < backend.width; ++lane) {
        const double objective = solved.batch().objective(lane);
        requests[lane] = {objective, objective};
    }
    for ([[maybe_unused]] auto pass : state) {
        benchmark::DoNotOptimize(certificate.prove(requests, rounds));
    }
}

void add_all(const Backend& backend, const PreparedStudy* study) {
    for (const Factor factor : {Factor::shared, Factor::by_lane}) {
        const std::string kind = factor == Factor::shared ? "_shared" : "_by_lane";
        add_benchmark("sweep" + kind, backend, sweep, study, factor);
        add_benchmark("power_flow" + kind, backend, power_flow, study, factor);
        add_benchmark("adjoint" + kind, backend, adjoint, study, factor);
        add_benchmark("bound" + kind, backend, bound, study, factor, 1);
    }
    add_benchmark("factor_and_sweep_by_lane", backend, factor_and_sweep, study);
    add_benchmark("measure", backend, measure, study);
    add_benchmark("four_bounds_with_narrowing", backend, bound, study, Factor::shared, 4);
}

} // namespace
} // namespace voltcone

int main(int argc, char** argv) {
    return voltcone::run_on_study(argc, argv, voltcone::add_all);
}
