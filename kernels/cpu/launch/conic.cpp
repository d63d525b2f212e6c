#include "kernels/conic/admm.hpp"
#include "kernels/conic/anderson.hpp"
#include "kernels/conic/start.hpp"
#include "kernels/cpu/lanes.hpp"

namespace voltcone::kernels::VOLTCONE_ISA {
namespace {

constexpr Lanes<double> lanes;

class CpuConic final : public ConicKernels {
  public:
    void project_blocks(const BlockData* blocks, int count, double* vector) const override {
        voltcone::kernels::project_blocks(lanes, blocks, count, vector);
    }

    void factor(const ProgramLayout& program, const FactorJob& job) const override {
        factor_normal(lanes, program, job);
    }

    void solve(const TilePattern& pattern, const MetricData& metric, double* rows) const override {
        metric.by_lane ? solve_normal<true>(lanes, pattern, metric.factor, rows)
                       : solve_normal<false>(lanes, pattern, metric.factor, rows);
    }

    void start(const ProgramLayout& program, const MetricData& metric, const AdmmState& state,
               const StartJob& job) const override {
        metric.by_lane ? start_admm<true>(lanes, program, metric, state, job)
                       : start_admm<false>(lanes, program, metric, state, job);
    }

    void iterate(const ProgramLayout& program, const MetricData& metric, const AdmmState& state,
                 double relaxation) const override {
        metric.by_lane ? iterate_admm<true>(lanes, program, metric, state, relaxation)
                       : iterate_admm<false>(lanes, program, metric, state, relaxation);
    }

    void read(const ProgramLayout& program, const MetricData& metric, const AdmmState& state,
              const ReadJob& job) const override {
        metric.by_lane ? read_admm<true>(lanes, program, metric, state, job)
                       : read_admm<false>(lanes, program, metric, state, job);
    }

    void record(const AndersonJob& job) const override { record_step(lanes, job); }
    void mix(const AndersonJob& job) const override { mix_steps(lanes, job); }
};

// See flow.cpp.
constexpr CpuConic conic;

} // namespace

extern const ConicKernels* const conic_kernels;
const ConicKernels* const conic_kernels = &conic;

} // namespace voltcone::kernels::VOLTCONE_ISA
