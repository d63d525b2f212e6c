#include "solver/robust/replay.hpp"

#include "solver/local_solver.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone::robust {
namespace {

Problem without_regulators(Problem problem) {
    problem.regulators.clear();
    return problem;
}

/// PV starts with all the sun of its own case, since a case that holds its limits may be left at its start.
std::vector<Complex> first_dispatch(const Problem& problem, const Case& data, const CommonStep& step) {
    std::vector<Complex> dispatch = step.start;
    for (std::size_t k = 0; k < dispatch.size(); ++k) {
        if (problem.network.devices[problem.inverters[k]].kind == Device::Kind::pv) {
            dispatch[k] = output_at(data.capability[k], {1, dispatch[k].imag()});
        }
    }
    return dispatch;
}

} // namespace

Replay::Replay(Problem problem, const Case& reference, const CommonStep& typical, const kernels::Backend& backend)
    : problem_(without_regulators(std::move(problem))),
      flow_(problem_.network, problem_.settings, backend, problem_.limits) {
    const Case held = held_case(reference, typical);
    adapts_ = !free_controls(problem_, held).empty();
    model_ = adapts_ ? reference_model(problem_, flow_, held) : nullptr;
}

void Replay::visit(const CommonSchedule& schedule, std::span<const Case> cases, Effort effort,
                   const std::function<void(std::size_t, const CaseBatch&, int)>& take) const {
    CaseBatch batch(problem_, flow_, FlowBatch::Factor::by_lane);
    Newton newton(batch, model_);
    std::vector<Case> held(batch.width());
    // Returns the cases that pass a limit.
    const auto pass = [&](const std::vector<std::size_t>& order, bool dispatches) {
        std::vector<std::size_t> outside;
        for (std::size_t first = 0; first < order.size(); first += held.size()) {
            const int count = static_cast<int>(std::min(held.size(), order.size() - first));
            for (int lane = 0; lane < count; ++lane) {
                const CommonStep& step = schedule[order[first + lane] % schedule.size()];
                held[lane] = held_case(cases[order[first + lane]], step);
                batch.load(lane, held[lane]);
                batch.set_dispatch(lane, first_dispatch(problem_, held[lane], step));
            }
            if (dispatches) {
                newton.run(count);
            }
            batch.solve_flow();
            if (effort == Effort::optimal) {
                batch.solve_adjoint();
            }
            for (int lane = 0; lane < count; ++lane) {
                take(order[first + lane], batch, lane);
                if (!batch.converged(lane) || batch.violation(lane) > voltage_tolerance / 10) {
                    outside.push_back(order[first + lane]);
                }
            }
        }
        return outside;
    };
    std::vector<std::size_t> by_step; // So that a lane seldom changes its settings.
    for (std::size_t step = 0; step < schedule.size(); ++step) {
        for (std::size_t k = step; k < cases.size(); k += schedule.size()) {
            by_step.push_back(k);
        }
    }
    const std::vector<std::size_t> outside = pass(by_step, adapts_ && effort == Effort::optimal);
    if (adapts_ && effort == Effort::within_limits) {
        pass(outside, true);
    }
}

std::vector<CaseResult> Replay::run(const CommonSchedule& schedule, std::span<const Case> cases, Effort effort) const {
    std::vector<CaseResult> results(cases.size());
    visit(schedule, cases, effort, [&](std::size_t k, const CaseBatch& batch, int lane) {
        CaseResult& result = results[k] = batch.result(lane);
        result.status = holds_limits(result) ? Status::feasible : Status::undecided;
        if (result.converged && !holds_limits(result)) {
            result.conflicts = conflicting_limits(batch, lane);
        }
        if (effort != Effort::optimal || !holds_limits(result)) {
            drop_prices(result);
        }
    });
    return results;
}

std::vector<Margins> Replay::margins(const CommonSchedule& schedule, std::span<const Case> cases) const {
    std::vector<Margins> all(cases.size());
    visit(schedule, cases, Effort::within_limits, [&](std::size_t k, const CaseBatch& batch, int lane) {
        auto& [lower, upper] = all[k] = {};
        lower.excess = batch.converged(lane) ? -infinity : infinity;
        for (int limit = 0; batch.converged(lane) && limit < std::ssize(problem_.limits); ++limit) {
            const double magnitude = batch.magnitude(lane, limit);
            if (const double excess = problem_.limits[limit].low - magnitude; excess > lower.excess) {
                lower = {excess, limit};
            }
            if (const double excess = magnitude - problem_.limits[limit].high; excess > upper.excess) {
                upper = {excess, limit};
            }
        }
    });
    return all;
}

} // namespace voltcone::robust
