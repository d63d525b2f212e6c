#include "solver/optimiser.hpp"

#include "solver/flow/certificate.hpp"
#include "solver/newton/newton.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone {

struct Optimiser::Shared {
    const Problem& problem;
    FlowModel flow;
    std::shared_ptr<const LocalModel> model;

    Shared(const Problem& p, const Case& reference, const kernels::Backend& backend)
        : problem(p), flow(p.network, p.settings, backend, p.limits) {
        CaseBatch batch(problem, flow);
        CaseBatch probes(problem, flow);
        batch.load(0, reference);
        batch.solve_flow();
        if (batch.converged(0)) {
            model = std::make_shared<const LocalModel>(build_local_model(batch, 0, probes));
        }
    }
};

Optimiser::Optimiser(const Problem& problem, const Case& reference, const kernels::Backend& backend)
    : shared_(std::make_unique<const Shared>(problem, reference, backend)) {}

Optimiser::~Optimiser() = default;

std::vector<CaseResult> Optimiser::solve(std::span<const Case> cases) const {
    const Problem& problem = shared_->problem;
    CaseBatch batch(problem, shared_->flow);
    Certificate certificate(batch);
    Newton newton(batch, shared_->model);
    std::vector<CaseResult> results;
    for (std::size_t first = 0; first < cases.size(); first += batch.width()) {
        const int count = static_cast<int>(std::min<std::size_t>(batch.width(), cases.size() - first));
        for (int lane = 0; lane < count; ++lane) {
            batch.load(lane, cases[first + lane]);
        }
        const std::vector<int> steps = newton.run(count);
        std::vector<std::optional<Certificate::Request>> requests(count);
        for (int lane = 0; lane < count; ++lane) {
            CaseResult& result = results.emplace_back(batch.result(lane));
            result.newton_steps = steps[lane];
            if (result.violation <= voltage_tolerance) {
                requests[lane] = {result.objective, result.objective - problem.tolerance * result.loss_cost};
            } else if (result.converged) {
                batch.drop_costs(lane);
                requests[lane] = {1e-9, 1e-9};
            }
        }
        batch.solve_adjoint({.tolerance = 1e-8});
        const std::vector<double> bounds = certificate.prove(requests);
        for (int lane = 0; lane < count; ++lane) {
            CaseResult& result = results[first + lane];
            if (result.violation <= voltage_tolerance) {
                result.lower_bound = bounds[lane];
                result.status = relative_gap(result.objective, result.lower_bound, result.loss_cost) <= problem.gap
                                    ? Status::optimal
                                    : Status::feasible;
            } else if (bounds[lane] > 0) {
                result.status = Status::infeasible;
            }
        }
    }
    return results;
}

} // namespace voltcone
