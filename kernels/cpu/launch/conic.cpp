#include "kernels/conic/admm.hpp"
#include "kernels/conic/anderson.hpp"
#include "kernels/conic/start.hpp"
#include "kernels/cpu/lanes.hpp"

namespace voltcone::kernels::VOLTCONE_ISA {
namespace {

using L = Lanes<double>;
constexpr L lanes;

} // namespace

extern const ConicKernels conic_kernels;
const ConicKernels conic_kernels{
    .project_blocks = [](const BlockData* blocks, int count,
                         double* vector) { project_blocks(lanes, blocks, count, vector); },
    .factor = [](const ProgramLayout& program, const FactorJob& job) { factor_normal(lanes, program, job); },
    .solve =
        [](const TilePattern& pattern, const MetricData& metric, double* rows) {
            (metric.by_lane ? solve_normal<true, L> : solve_normal<false, L>)(lanes, pattern, metric.factor, rows);
        },
    .start =
        [](const ProgramLayout& program, const MetricData& metric, const AdmmState& state, const StartJob& job) {
            (metric.by_lane ? start_admm<true, L> : start_admm<false, L>)(lanes, program, metric, state, job);
        },
    .iterate =
        [](const ProgramLayout& program, const MetricData& metric, const AdmmState& state, double relaxation) {
            (metric.by_lane ? iterate_admm<true, L> : iterate_admm<false, L>)(lanes, program, metric, state,
                                                                              relaxation);
        },
    .read =
        [](const ProgramLayout& program, const MetricData& metric, const AdmmState& state, const ReadJob& job) {
            (metric.by_lane ? read_admm<true, L> : read_admm<false, L>)(lanes, program, metric, state, job);
        },
    .record = [](const AndersonJob& job) { record_step(lanes, job); },
    .mix = [](const AndersonJob& job) { mix_steps(lanes, job); },
};

} // namespace voltcone::kernels::VOLTCONE_ISA
