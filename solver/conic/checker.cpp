#include "solver/conic/checker.hpp"

#include <algorithm>

namespace voltcone {
namespace {

/// Of the certificate. A case that goes on gets one, which is enough where the relaxation is exact.
constexpr int thorough_rounds = 40;
constexpr int infeasibility_rounds = 8;

} // namespace

void Checker::check(std::span<Search* const> searches) {
    for (std::size_t first = 0; first < searches.size(); first += batch_.width()) {
        const auto some = searches.subspan(first, std::min<std::size_t>(batch_.width(), searches.size() - first));
        for (int lane = 0; lane < std::ssize(some); ++lane) {
            load(lane, *some[lane]);
        }
        batch_.solve_flow();
        batch_.solve_adjoint({.tolerance = 1e-8});
        for (int lane = 0; lane < std::ssize(some); ++lane) {
            judge(lane, *some[lane]);
        }
        prove(some, 1, [](const Search& search) { return search.is_worth_proving(); });
        prove(some, thorough_rounds, [](const Search& search) { return search.is_finished() && !search.is_proved(); });
        prove_infeasible(some);
    }
}

void Checker::load(int lane, Search& search) {
    batch_.load(lane, search.data());
    if (const std::vector<Complex>& voltage = search.point().voltage; !voltage.empty()) {
        const auto at = [&](int node) { return node == ground ? 0.0 : voltage[node]; };
        leg_voltages_.clear();
        for (const Leg& leg : batch_.problem().network.legs) {
            leg_voltages_.push_back(at(leg.from) - at(leg.to));
        }
        batch_.flow().restart(lane, leg_voltages_);
    }
    if (!search.proposal().dispatch.empty()) {
        batch_.set_dispatch(lane, search.proposal().dispatch);
    }
    batch_.set_multipliers(lane, std::span<const double>(search.proposal().multipliers));
}

void Checker::judge(int lane, Search& search) {
    const Verdict verdict{batch_.objective(lane), batch_.violation(lane), batch_.loss_cost(lane)};
    if (!batch_.converged(lane) || search.is_setback(verdict)) {
        search.reject_proposal();
        return;
    }
    PricedFlow& point = search.point();
    point.dispatch = batch_.dispatch(lane);
    point.multipliers = search.proposal().multipliers;
    point.voltage = batch_.flow().voltages(lane);
    point.price.resize(point.voltage.size());
    for (int node = 0; node < std::ssize(point.price); ++node) {
        point.price[node] = batch_.price(lane, node);
    }
    search.take_verdict(verdict);
}

template <class Wanted>
void Checker::prove(std::span<Search* const> searches, int max_rounds, const Wanted& is_wanted) {
    std::vector<std::optional<Certificate::Request>> requests(searches.size());
    for (int lane = 0; lane < std::ssize(searches); ++lane) {
        if (batch_.converged(lane) && is_wanted(*searches[lane])) {
            requests[lane] = {searches[lane]->ceiling(), searches[lane]->sufficient_bound()};
        }
    }
    if (std::ranges::none_of(requests, [](const auto& request) { return request.has_value(); })) {
        return;
    }
    const std::vector<double> bounds = certificate_.prove(requests, max_rounds);
    for (std::size_t lane = 0; lane < searches.size(); ++lane) {
        if (requests[lane]) {
            searches[lane]->take_bound(bounds[lane]);
        }
    }
}

void Checker::prove_infeasible(std::span<Search* const> searches) {
    std::vector<std::optional<Certificate::Request>> requests(searches.size());
    for (int lane = 0; lane < std::ssize(searches); ++lane) {
        if (batch_.converged(lane) && searches[lane]->seems_infeasible()) {
            requests[lane] = certificate_.refutation(lane);
        }
    }
    if (std::ranges::none_of(requests, [](const auto& request) { return request.has_value(); })) {
        return;
    }
    batch_.solve_adjoint({.tolerance = 1e-8});
    const std::vector<double> bounds = certificate_.prove(requests, infeasibility_rounds);
    for (std::size_t lane = 0; lane < searches.size(); ++lane) {
        if (requests[lane] && bounds[lane] >= requests[lane]->ceiling) {
            searches[lane]->take_proof_of_infeasibility();
        }
    }
}

std::optional<PricedFlow> plain_flow(const Problem& problem, const FlowModel& model, const Case& data) {
    CaseBatch batch(problem, model);
    batch.load(0, data);
    batch.solve_flow();
    if (!batch.converged(0)) {
        return std::nullopt;
    }
    return PricedFlow{batch.dispatch(0), std::vector(problem.limits.size(), 0.0), batch.flow().voltages(0),
                      std::vector<Complex>(problem.network.nodes.size())};
}

} // namespace voltcone
