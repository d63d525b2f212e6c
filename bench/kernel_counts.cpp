// Counts the arithmetic and the memory traffic of one lane in one iteration, by running the kernels on a number type
// that keeps a tally. Usage: kernel_counts [STUDY]
#include "kernels/conic/admm.hpp"
#include "kernels/conic/anderson.hpp"
#include "kernels/flow/power_flow.hpp"
#include "model/study/case_maker.hpp"
#include "solver/conic/conic_solver.hpp"
#include "solver/flow/flow_batch.hpp"
#include "solver/run/load_study.hpp"

#include <fmt/core.h>

#include <cmath>

namespace voltcone::kernels {
namespace {

struct Work {
    double flops = 0;
    double bytes = 0;
    double iterations = 0;
};

Work unused;
Work* tally = &unused;

struct Counted {
    double value;

    static Counted of(double result) {
        ++tally->flops;
        return {result};
    }
    friend Counted operator+(Counted a, Counted b) { return of(a.value + b.value); }
    friend Counted operator-(Counted a, Counted b) { return of(a.value - b.value); }
    friend Counted operator*(Counted a, Counted b) { return of(a.value * b.value); }
    friend Counted operator/(Counted a, Counted b) { return of(a.value / b.value); }
    friend Counted operator-(Counted a) { return {-a.value}; }
    auto operator<=>(const Counted&) const = default;
};

struct CountingLanes {
    using Real = Counted;
    using Mask = bool;
    using Lane = CountingLanes;
    using Total = Real;
    int width = 1;
    int lane = 0;

    Real load(const double* array, int i) const {
        tally->bytes += sizeof(double);
        return {array[i * width + lane]};
    }
    void store(double* array, int i, Real number) const {
        tally->bytes += sizeof(double);
        array[i * width + lane] = number.value;
    }
    static Real all(double x) { return {x}; }
    static Real select(Mask mask, Real a, Real b) { return mask ? a : b; }
    static Real min(Real a, Real b) { return a < b ? a : b; }
    static Real max(Real a, Real b) { return a > b ? a : b; }
    static Real abs(Real x) { return {std::abs(x.value)}; }
    static Real sqrt(Real x) { return Counted::of(std::sqrt(x.value)); }
    static bool any(Mask mask) { return mask; }
};

const Backend& plain = cpu_backends().back();
Work of_admm;
Work of_anderson;
Work of_flow;

/// Runs a kernel on every lane, and counts the first.
template <class Kernel>
void count(Work& work, const Kernel& kernel) {
    for (int lane = 0; lane < plain.width; ++lane) {
        tally = lane == 0 ? &work : &unused;
        kernel(CountingLanes{plain.width, lane});
    }
}

class CountingConic final : public ConicKernels {
  public:
    void project_blocks(const BlockData* blocks, int size, double* vector) const override {
        plain.conic->project_blocks(blocks, size, vector);
    }
    void factor(const ProgramLayout& program, const FactorJob& job) const override {
        plain.conic->factor(program, job);
    }
    void solve(const TilePattern& pattern, const MetricData& metric, double* rows) const override {
        plain.conic->solve(pattern, metric, rows);
    }
    void start(const ProgramLayout& program, const MetricData& metric, const AdmmState& state,
               const StartJob& job) const override {
        plain.conic->start(program, metric, state, job);
    }
    void read(const ProgramLayout& program, const MetricData& metric, const AdmmState& state,
              const ReadJob& job) const override {
        plain.conic->read(program, metric, state, job);
    }

    void iterate(const ProgramLayout& program, const MetricData& metric, const AdmmState& state,
                 double relaxation) const override {
        if (metric.by_lane) {
            return plain.conic->iterate(program, metric, state, relaxation);
        }
        count(of_admm, [&](CountingLanes lanes) { iterate_admm<false>(lanes, program, metric, state, relaxation); });
        ++of_admm.iterations;
    }
    void record(const AndersonJob& job) const override {
        count(of_anderson, [&](CountingLanes lanes) { record_step(lanes, job); });
    }
    void mix(const AndersonJob& job) const override {
        count(of_anderson, [&](CountingLanes lanes) { mix_steps(lanes, job); });
        ++of_anderson.iterations;
    }
};

} // namespace
} // namespace voltcone::kernels

int main(int argc, char** argv) try {
    using namespace voltcone;
    using namespace voltcone::kernels;
    PreparedStudy study = load_study(argc > 1 ? argv[1] : "data/ieee123/pv.dss");
    hold_controls(study);
    const Case data = CaseMaker(study).base_case();
    const CountingConic conic;
    const Backend counting{"counting", plain.width, plain.flow, &conic};
    ConicSolver(study.problem, data, counting).solve({&data, 1});

    const FlowModel model(study.network(), study.problem.settings, plain);
    FlowBatch flow(model);
    LaneArray<double> status(3, plain.width);
    status.fill(1);
    count(of_flow, [&](CountingLanes lanes) {
        sweep_flow<false>(lanes, flow.circuit(), flow.state(), {0, 1, &status(0, 0), &status(1, 0), &status(2, 0)});
    });
    of_flow.iterations = 1;

    fmt::print("| {} nodes, per lane | flops | bytes |\n|---|---|---|\n", study.network().nodes.size());
    for (const auto& [name, work] : {std::pair("a sweep of the power flow", of_flow),
                                     {"an iteration of ADMM", of_admm},
                                     {"a step of Anderson's method", of_anderson}}) {
        fmt::print("| {} | {:.0f} | {:.0f} |\n", name, work.flops / work.iterations, work.bytes / work.iterations);
    }
    return 0;
} catch (const std::exception& error) {
    fmt::print(stderr, "kernel_counts: {}\n", error.what());
    return 1;
}
