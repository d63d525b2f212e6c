#include "solver/coupled/separate_steps.hpp"

#include "solver/coupled/peaks.hpp"
#include "solver/coupled/stores.hpp"

#include <algorithm>

namespace voltcone::coupled {
namespace {

void add_limit_cost(Case& data, int limit, const ConvexCost& cost) {
    auto place = std::ranges::lower_bound(data.limit_costs, limit, {}, &LimitCost::limit);
    if (place == data.limit_costs.end() || place->limit != limit) {
        place = data.limit_costs.insert(place, {limit, {}});
    }
    place->cost += cost;
}

void price_stores(std::vector<Case>& cases, const Coupling& coupling, const Prices& prices) {
    for (std::size_t t = 0; t < cases.size(); ++t) {
        for (std::size_t s = 0; s < coupling.stores.size(); ++s) {
            const Store& store = coupling.stores[s];
            cases[t].output_costs.resize(cases[t].capability.size());
            cases[t].output_costs[store.inverter] +=
                energy_cost(store, cases[t].capability[store.inverter], prices.energy[s][t]);
        }
    }
}

void hold_stores(std::vector<Case>& cases, const Coupling& coupling, const HorizonPoint& point) {
    for (std::size_t t = 0; t < cases.size(); ++t) {
        for (const Store& store : coupling.stores) {
            Capability& set = cases[t].capability[store.inverter];
            set.min_real = set.max_real = point.steps[t].dispatch[store.inverter].real();
        }
    }
}

/// The highest and the next highest square of a limit.
std::pair<double, double> two_highest(const Squares& squares, int limit) {
    std::pair highest{0.0, 0.0};
    for (const std::vector<double>& step : squares) {
        highest = {std::max(highest.first, step[limit]),
                   std::max(highest.second, std::min(highest.first, step[limit]))};
    }
    return highest;
}

} // namespace

PricedSteps priced_steps(const Problem& problem, std::span<const Case> cases, const Coupling& coupling,
                         const Prices& prices) {
    PricedSteps priced{{cases.begin(), cases.end()}, Peaks(problem, coupling.peak_weight, cases.size()).constant()};
    price_stores(priced.cases, coupling, prices);
    for (std::size_t s = 0; s < coupling.stores.size(); ++s) {
        priced.constant += least_energy_term(coupling.stores[s], prices.energy[s]);
    }
    for (std::size_t t = 0; t < prices.peak.size(); ++t) {
        for (const auto& [limit, price] : prices.peak[t]) {
            add_limit_cost(priced.cases[t], limit, {0, price});
        }
    }
    return priced;
}

std::vector<Case> surrogate_steps(const Problem& problem, std::span<const Case> cases, const Coupling& coupling,
                                  const HorizonOptimum& optimum, Surrogate kind) {
    std::vector<Case> result(cases.begin(), cases.end());
    if (kind == Surrogate::priced) {
        price_stores(result, coupling, optimum.point.prices);
    } else {
        hold_stores(result, coupling, optimum.point);
    }
    const Peaks peaks(problem, coupling.peak_weight, cases.size());
    const double even = peaks.price() / static_cast<double>(cases.size());
    for (std::size_t i = 0; i < peaks.limits().size(); ++i) {
        const int limit = peaks.limits()[i];
        const auto [peak, next] = optimum.converged ? two_highest(optimum.squares, limit) : std::pair(0.0, 0.0);
        for (std::size_t t = 0; t < cases.size(); ++t) {
            ConvexCost cost{0, even};
            if (optimum.converged && kind == Surrogate::held) {
                const double price = optimum.point.prices.peak[t][i].value;
                cost = {0, price, 0, {{peak, price + even}}};
            } else if (optimum.converged && kind == Surrogate::capped) {
                cost = {0, 0, 0, {{optimum.squares[t][limit] == peak ? next : peak, peaks.price()}}};
            }
            add_limit_cost(result[t], limit, cost);
        }
    }
    return result;
}

} // namespace voltcone::coupled
