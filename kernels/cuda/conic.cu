// ADMM with a thread per lane. Compiled, but not yet launched by the program.
#include "kernels/conic/admm.hpp"
#include "kernels/conic/anderson.hpp"
#include "kernels/conic/start.hpp"
#include "kernels/cuda/lanes.hpp"

namespace voltcone::kernels::cuda {

__global__ void factor_conic(ProgramLayout program, FactorJob job) {
    factor_normal(this_lane(), program, job);
}

__global__ void start_conic(ProgramLayout program, MetricData metric, AdmmState state, StartJob job) {
    metric.by_lane ? start_admm<true>(this_lane(), program, metric, state, job)
                   : start_admm<false>(this_lane(), program, metric, state, job);
}

__global__ void iterate_conic(ProgramLayout program, MetricData metric, AdmmState state, double relaxation) {
    metric.by_lane ? iterate_admm<true>(this_lane(), program, metric, state, relaxation)
                   : iterate_admm<false>(this_lane(), program, metric, state, relaxation);
}

__global__ void read_conic(ProgramLayout program, MetricData metric, AdmmState state, ReadJob job) {
    metric.by_lane ? read_admm<true>(this_lane(), program, metric, state, job)
                   : read_admm<false>(this_lane(), program, metric, state, job);
}

__global__ void record_anderson(AndersonJob job) {
    record_step(this_lane(), job);
}

__global__ void mix_anderson(AndersonJob job) {
    mix_steps(this_lane(), job);
}

} // namespace voltcone::kernels::cuda
