#include "solver/run/record_batch.hpp"

namespace voltcone {

std::vector<BaselineStep> take_baseline(Baseline& baseline, Chunk& open) {
    if (open.range().first == 0 && !baseline.obstacle().empty()) {
        open.note(0, "no comparison with the feeder's own controls: " + baseline.obstacle());
    }
    return baseline.take(open.range());
}

void record_batch(const PreparedStudy& prepared, const std::vector<BaselineStep>& own_controls, TopologyBatch& batch,
                  const std::vector<CaseResult>& results, Chunk& open) {
    std::vector<StepCourse> course = has_course(prepared) ? course_of(prepared, results) : std::vector<StepCourse>();
    for (std::size_t row = 0; row < results.size(); ++row) {
        const std::int64_t number = batch.numbers[row];
        const CaseResult& result = results[row];
        std::vector<Complex>& power = batch.cases[row].power;
        VoltageExtremes extremes;
        if (result.converged) {
            for (std::size_t inverter = 0; inverter < result.dispatch.size(); ++inverter) {
                power[prepared.problem.inverters[inverter]] = -result.dispatch[inverter];
            }
            extremes = voltage_extremes(prepared.problem.limits, result.voltage, result.source_current);
        } else {
            open.note(number, "the power flow diverges for every dispatch that was tried");
        }
        CaseRecord record{prepared,
                          result,
                          power,
                          batch.available[row],
                          static_cast<int>(result.status),
                          extremes,
                          batch.moves.empty() ? StepMoves{} : batch.moves[row]};
        record.indices = result.converged ? prepared.meter.measure(result.voltage) : VoltageIndices{};
        record.baseline = own_controls[number - open.range().first];
        record.course = course.empty() ? StepCourse{} : std::move(course[row]);
        open.record(number, record);
    }
}

} // namespace voltcone
