#include "solver/compensator/plant.hpp"

#include "solver/discrete/flow_subproblems.hpp"
#include "solver/discrete/plan_of_study.hpp"
#include "solver/local_solver.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone::compensator {
namespace {

discrete::Positions positions_of(const discrete::SwitchingPlan& plan, const CaseResult& result) {
    discrete::Positions positions;
    for (const discrete::Switch& device : plan.switches) {
        if (result.settings.ratios.empty()) {
            positions.push_back(device.present);
        } else if (device.is_regulator()) {
            const double ratio = result.settings.ratios[device.taps.front()];
            positions.push_back(static_cast<int>(std::lround((ratio - 1) / device.step)));
        } else {
            positions.push_back(
                static_cast<int>(std::ranges::count(result.settings.closed[device.banks.front()], true)));
        }
    }
    return positions;
}

Problem narrowed(Problem problem, double margin) {
    for (VoltageLimit& limit : problem.limits) {
        if (!limit.form && limit.low > 0 && limit.high - limit.low > 4 * margin) {
            limit.low += margin;
            limit.high -= margin;
        }
    }
    return problem;
}

std::vector<Case> cases_at(const Plant& plant, std::vector<Case> cases, const discrete::Timetable& timetable) {
    for (std::size_t step = 0; step < cases.size(); ++step) {
        cases[step].settings = discrete::settings_at(plant.problem(), plant.plan(), timetable[step]);
    }
    return cases;
}

} // namespace

Plant::Plant(const PreparedStudy& prepared, const discrete::SchedulerOptions& options, const Case& reference,
             const kernels::Backend& backend)
    : problem_(prepared.problem), reference_(reference), plan_(discrete::plan_of_study(prepared)),
      controllers_(controllers_of(prepared, plan_)),
      flow_(problem_.network, problem_.settings, backend, problem_.limits),
      scheduler_(problem_, plan_, options, reference, backend) {}

Day Plant::schedule(std::span<const Case> cases, Coupling coupling, int threads) const {
    Day day{{cases.begin(), cases.end()}, std::move(coupling), {}, {}, {}};
    for (discrete::ScheduledStep& step : scheduler_.solve(cases, threads, day.coupling)) {
        day.timetable.push_back(positions_of(plan_, step.result));
        step.result.voltage = step.result.marginal_price = std::vector<Complex>();
        day.bounds.push_back(std::move(step.result));
    }
    day.dispatch = discrete::continuous_parts(problem_, day.bounds);
    return day;
}

Day Plant::redispatch(Day day, discrete::Timetable timetable, double margin, int threads) const {
    day.timetable = std::move(timetable);
    const Problem problem = narrowed(problem_, margin);
    if (day.coupling.empty()) {
        const FlowModel flow(problem.network, problem.settings, flow_.backend(), problem.limits);
        discrete::FlowSubproblems steps(problem, plan_, flow, day.cases, day.timetable, day.dispatch, threads);
        steps.solve(day.timetable);
        day.dispatch = discrete::continuous_parts(problem, steps.results(day.timetable));
    } else {
        day.dispatch = coupled::HorizonSolver(problem, reference_, flow_.backend())
                           .optimise(cases_at(*this, day.cases, day.timetable), day.coupling, threads, day.dispatch)
                           .point.steps;
        std::ranges::for_each(day.dispatch, [](OperatingPoint& step) { step.multipliers.clear(); });
    }
    return day;
}

std::vector<discrete::ScheduledStep> Plant::results(const Day& day, const discrete::Timetable& timetable) const {
    const std::vector<Case> cases = cases_at(*this, day.cases, timetable);
    CaseBatch batch(problem_, flow_, FlowBatch::Factor::by_lane);
    std::vector<CaseResult> flows;
    for (int first = 0; first < std::ssize(cases); first += batch.width()) {
        const int count = std::min(batch.width(), static_cast<int>(cases.size()) - first);
        for (int lane = 0; lane < count; ++lane) {
            batch.load(lane, cases[first + lane]);
            batch.set_dispatch(lane, day.dispatch[first + lane].dispatch);
        }
        batch.solve_flow();
        batch.solve_adjoint();
        for (int lane = 0; lane < count; ++lane) {
            CaseResult& flow = flows.emplace_back(batch.result(lane));
            flow.status = holds_limits(flow) ? Status::feasible : Status::undecided;
        }
    }
    return scheduler_.conclude(timetable, std::move(flows), day.bounds, !day.coupling.empty());
}

} // namespace voltcone::compensator
