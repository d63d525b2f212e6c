#include "solver/run/run_robust.hpp"

#include "solver/results/bytes.hpp"
#include "solver/results/schedule_bytes.hpp"
#include "solver/robust/problem_of_study.hpp"
#include "solver/run/horizons.hpp"
#include "solver/run/team.hpp"

namespace voltcone {
namespace {

/// The leader searches, unless an earlier run has, and tells the others.
robust::RobustSchedule find_once(const robust::RobustScheduler& scheduler, const robust::Scenarios& scenarios,
                                 const RunOptions& options) {
    std::string finding = options.finding.value_or("");
    if (finding.empty() && (options.team == nullptr || options.team->is_leader())) {
        const robust::RobustSchedule found = scheduler.find(scenarios, options.threads);
        ByteWriter bytes;
        put_schedule(bytes, found.steps);
        bytes.put(found.timetable);
        finding = bytes.finish();
        if (options.keep_finding) {
            options.keep_finding(finding);
        }
    }
    if (options.team != nullptr) {
        finding = options.team->broadcast(std::move(finding));
    }
    ByteReader bytes(finding);
    return {get_schedule(bytes), bytes.get<discrete::Timetable>()};
}

} // namespace

robust::Scenarios scenarios_of(const PreparedStudy& prepared, const CaseMaker& maker) {
    const auto topology = [&prepared](std::int64_t scenario) { return prepared.scenario(scenario).topology; };
    const auto cases = [&maker](std::int64_t scenario) { return maker.cases_of(scenario); };
    return {prepared.total_scenarios(), static_cast<std::size_t>(prepared.steps()), topology, cases};
}

RunResult run_robust(const PreparedStudy& prepared, const RunOptions& options) {
    const CaseMaker maker(prepared);
    const robust::RobustScheduler scheduler(robust::problem_of_study(prepared),
                                            scheduling_of(prepared, prepared.total_scenarios() * prepared.steps()),
                                            maker.base_case(), *options.backend);
    robust::RobustSchedule schedule = find_once(scheduler, scenarios_of(prepared, maker), options);
    RunResult result =
        run_horizons(prepared, maker, options, [&](std::span<const Case> cases, std::int64_t scenario, int threads) {
            return scheduler.evaluate(schedule, prepared.scenario(scenario).topology, cases, threads);
        });
    result.schedule = std::move(schedule.steps);
    return result;
}

} // namespace voltcone
