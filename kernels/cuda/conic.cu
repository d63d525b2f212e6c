// ADMM and its acceleration on a device.
#include "kernels/conic/admm.hpp"
#include "kernels/conic/anderson.hpp"
#include "kernels/conic/start.hpp"
#include "kernels/cuda/projections.hpp"

namespace voltcone::kernels::VOLTCONE_SYSTEM {
namespace {

class DeviceConic final : public ConicKernels {
  public:
    explicit DeviceConic(int width) : width_(width) {}

    void project_blocks(const BlockData* blocks, int count, double* vector) const override {
        Call call({blocks, vector});
        kernels::project_blocks(team(call), blocks, count, vector);
        call.finish();
    }

    void factor(const ProgramLayout& program, const FactorJob& job) const override {
        Call call({job.probes, job.scales, job.factor, job.workspace});
        factor_normal(team(call, program), program, job);
        call.finish();
    }

    void solve(const TilePattern& pattern, const MetricData& metric, double* rows) const override {
        Call call({pattern.start, pattern.row, pattern.waves.items, metric.factor, rows});
        metric.by_lane ? solve_normal<true>(team(call), pattern, metric.factor, rows)
                       : solve_normal<false>(team(call), pattern, metric.factor, rows);
        call.finish();
    }

    void start(const ProgramLayout& program, const MetricData& metric, const AdmmState& state,
               const StartJob& job) const override {
        Call call({job.states, job.values, job.penalty});
        const Team all = team(call, program, metric, state);
        metric.by_lane ? start_admm<true>(all, program, metric, state, job)
                       : start_admm<false>(all, program, metric, state, job);
        call.finish();
    }

    void iterate(const ProgramLayout& program, const MetricData& metric, const AdmmState& state,
                 double relaxation) const override {
        Call call({});
        const Team all = team(call, program, metric, state);
        metric.by_lane ? iterate_admm<true>(all, program, metric, state, relaxation)
                       : iterate_admm<false>(all, program, metric, state, relaxation);
        call.finish();
    }

    void read(const ProgramLayout& program, const MetricData& metric, const AdmmState& state,
              const ReadJob& job) const override {
        Call call({job.values, job.multipliers, job.rank_ratio});
        const Team all = team(call, program, metric, state);
        metric.by_lane ? read_admm<true>(all, program, metric, state, job)
                       : read_admm<false>(all, program, metric, state, job);
        call.finish();
    }

    void record(const AndersonJob& job) const override {
        Call call({job.iterate, job.origin, job.images, job.residuals, job.per_slot});
        record_step(team(call), job);
        call.finish();
    }

    void mix(const AndersonJob& job) const override {
        Call call({job.iterate, job.origin, job.images, job.per_slot, job.products, job.remembered});
        mix_steps(team(call), job);
        call.finish();
    }

  private:
    Team team(Call& call, const ProgramLayout& program = {}, const MetricData& metric = {},
              const AdmmState& state = {}) const {
        const TilePattern& pattern = program.pattern;
        call.use({program.blocks, program.fans, program.moments, program.terms, program.targets, program.first_target});
        call.use({program.block_waves.items, program.scalar_waves.items, program.large_blocks.items});
        call.use({program.rows.start, program.rows.index, program.rows.value});
        call.use({program.columns.start, program.columns.index, program.columns.value});
        call.use({pattern.start, pattern.row, pattern.updates, pattern.first_update, pattern.waves.items});
        call.use({metric.probes, metric.scales, metric.factor});
        call.use({state.rhs, state.bounds, state.range_costs, state.iterate, state.cost, state.columns, state.rows});
        return {&call, width_, width_};
    }

    int width_;
};

} // namespace

std::shared_ptr<const ConicKernels> make_conic_kernels(int width) {
    return std::make_shared<const DeviceConic>(width);
}

} // namespace voltcone::kernels::VOLTCONE_SYSTEM
