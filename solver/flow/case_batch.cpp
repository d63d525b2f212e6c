#include "solver/flow/case_batch.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone {
namespace {

constexpr double least_losses = 1e-6; // One watt.
constexpr double least_price = 1e-6;
const ConvexCost no_cost;
/// The kernels make this many iterations between two updates of the droops.
constexpr int sweeps_per_droop = 2;

} // namespace

double total_size(std::span<const Multiplier> multipliers) {
    double sum = 0;
    for (const Multiplier& multiplier : multipliers) {
        sum += std::abs(multiplier.value);
    }
    return sum;
}

std::vector<Multiplier> sparse(std::span<const double> multipliers) {
    std::vector<Multiplier> result;
    for (int k = 0; k < std::ssize(multipliers); ++k) {
        if (multipliers[k] != 0) {
            result.push_back({k, multipliers[k]});
        }
    }
    return result;
}

std::vector<RegulatedCoil> regulated_coils(const Problem& problem) {
    std::vector<int> regulator_of_tap(problem.network.taps.size(), none);
    for (int r = 0; r < std::ssize(problem.regulators); ++r) {
        for (const int tap : problem.regulators[r].taps) {
            regulator_of_tap[tap] = r;
        }
    }
    std::vector<RegulatedCoil> coils;
    for (int b = 0; b < std::ssize(problem.network.branches); ++b) {
        const std::vector<int>& taps = problem.network.branches[b].taps;
        for (int row = 0; row < std::ssize(taps); ++row) {
            if (taps[row] != none && regulator_of_tap[taps[row]] != none) {
                coils.push_back({b, row, regulator_of_tap[taps[row]]});
            }
        }
    }
    return coils;
}

CaseBatch::CaseBatch(const Problem& problem, const FlowModel& model, FlowBatch::Factor factor)
    : problem_(problem), flow_(model, problem.regulators.empty() ? factor : FlowBatch::Factor::by_lane),
      regulated_(regulated_coils(problem)), lanes_(width()), magnitude_(problem.limits.size(), width()),
      violation_(1, width()), costs_(2, width()), multipliers_(problem.limits.size(), width()),
      node_dual_(2 * (problem.network.nodes.size() + 1), width()), leg_dual_(2 * problem.network.legs.size(), width()),
      leg_injection_(leg_dual_.size(), width()), gradient_(2 * problem.network.devices.size(), width()),
      pending_(1, width()), change_(1, width()), count_(1, width()), unit_(width(), 1) {
    for (int k = 0; k < std::ssize(problem.limits); ++k) {
        if (has_cost(problem.limits[k].cost)) {
            costed_.push_back(k);
        }
    }
    for (Lane& lane : lanes_) {
        lane.settings = model.settings();
    }
}

void CaseBatch::load(int lane, const Case& data) {
    Lane& state = lanes_[lane];
    state.data = &data;
    state.costless = false;
    state.outputs_cost = true;
    state.adjoint_started = false;
    state.multipliers.clear();
    state.ranges.clear();
    for (const Regulator& regulator : problem_.regulators) {
        state.ranges.emplace_back(regulator.min_ratio, regulator.max_ratio);
    }
    flow_.restart(lane);
    flow_.set_powers(lane, data.power);
    if (const Settings& wanted = data.settings ? *data.settings : flow_.model().settings(); state.settings != wanted) {
        state.settings = wanted;
        flow_.set_settings(lane, state.settings);
    }
    state.dispatch.resize(data.capability.size());
    for (int k = 0; k < std::ssize(data.capability); ++k) {
        probe_output(lane, k, nearest_output(data.capability[k], data.capability[k].max_real));
    }
    state.droop_prices.assign(data.droops.size(), 0);
    state.droops_move = false;
    if (!data.droops.empty() && !droops_) {
        droops_.emplace(problem_, flow_.model());
    }
    pending_(0, lane) = 1;
}

void CaseBatch::set_dispatch(int lane, std::span<const Complex> dispatch) {
    for (int k = 0; k < std::ssize(dispatch); ++k) {
        probe_output(lane, k, nearest_output(data(lane).capability[k], dispatch[k]));
    }
    for (const Droop& droop : data(lane).droops) { // Only where it starts.
        if (droop.inverter < std::ssize(dispatch)) {
            probe_output(lane, droop.inverter,
                         {0, std::clamp(dispatch[droop.inverter].imag(), droop.min_reactive, droop.max_reactive)});
        }
    }
}

void CaseBatch::probe_output(int lane, int inverter, Complex output) {
    lanes_[lane].dispatch[inverter] = output;
    flow_.set_power(lane, problem_.inverters[inverter], -output);
    pending_(0, lane) = 1;
}

void CaseBatch::set_ranges(int lane, const std::vector<RatioRange>& ranges) {
    if (!ranges.empty()) {
        lanes_[lane].ranges = ranges;
    }
}

void CaseBatch::set_ratios(int lane, std::span<const double> ratios) {
    if (ratios.empty()) {
        return;
    }
    for (std::size_t r = 0; r < ratios.size(); ++r) {
        for (const int tap : problem_.regulators[r].taps) {
            lanes_[lane].settings.ratios[tap] = ratios[r];
        }
    }
    flow_.set_settings(lane, lanes_[lane].settings);
    pending_(0, lane) = 1;
}

void CaseBatch::set_multipliers(int lane, std::span<const Multiplier> multipliers) {
    std::vector<Multiplier> sorted(multipliers.begin(), multipliers.end());
    std::ranges::stable_sort(sorted, {}, &Multiplier::limit);
    std::vector<Multiplier>& merged = lanes_[lane].multipliers;
    merged.clear();
    for (const Multiplier& multiplier : sorted) {
        if (!merged.empty() && merged.back().limit == multiplier.limit) {
            merged.back().value += multiplier.value;
        } else {
            merged.push_back(multiplier);
        }
    }
    pending_(0, lane) = 1;
}

void CaseBatch::set_multipliers(int lane, std::span<const double> multipliers) {
    set_multipliers(lane, sparse(multipliers));
}

void CaseBatch::drop_costs(int lane, bool keep_outputs) {
    lanes_[lane].outputs_cost = keep_outputs;
    lanes_[lane].costless = true;
    lanes_[lane].adjoint_started = false;
    pending_(0, lane) = 1;
}

void CaseBatch::go_on(int lane) {
    flow_.go_on(lane);
    pending_(0, lane) = 1;
}

void CaseBatch::start_from(int lane, const CaseBatch& other, int other_lane) {
    flow_.restart(lane, other.flow_.leg_voltages(other_lane));
    for (std::size_t i = 0; i < leg_dual_.size(); ++i) {
        leg_dual_(i, lane) = other.leg_dual_(i, other_lane);
    }
    change_(0, lane) = other.change_(0, other_lane);
    unit_[lane] = other.unit_[other_lane];
    lanes_[lane].adjoint_started = other.lanes_[other_lane].adjoint_started;
    pending_(0, lane) = 1;
}

void CaseBatch::settle_droops(const FlowOptions& options) {
    std::vector<int> open;
    for (int lane = 0; lane < width(); ++lane) {
        if (flow_.is_pending(lane)) {
            open.push_back(lane);
        }
    }
    for (int made = 0; !open.empty() && made < options.max_iterations; made += sweeps_per_droop) {
        for (const int lane : open) {
            flow_.go_on(lane);
        }
        flow_.solve({options.tolerance, sweeps_per_droop});
        std::erase_if(open, [&](int lane) {
            Lane& state = lanes_[lane];
            if (!std::isfinite(std::norm(flow_.source_power(lane)))) {
                return true;
            }
            const std::vector<Droop>& droops = state.data->droops;
            const auto [vars, error] = droops_->next_vars(droops, flow_, lane, state.dispatch);
            state.droops_move = error > options.tolerance;
            if (converged(lane) || made + sweeps_per_droop >= options.max_iterations) {
                return true;
            }
            for (std::size_t k = 0; k < droops.size(); ++k) {
                probe_output(lane, droops[k].inverter, {0, vars[k]});
            }
            return false;
        });
    }
}

void CaseBatch::solve_flow(const FlowOptions& options) {
    droops_ ? settle_droops(options) : flow_.solve(options);
    flow_.model().backend().flow->measure(flow_.circuit(), flow_.state(), {magnitude_.data(), violation_.data()});
}

void CaseBatch::prepare_adjoint(int lane) {
    Lane& state = lanes_[lane];
    const double source_cost = state.costless ? 0 : state.data->source_cost;
    const double loss_cost = state.costless ? 0 : state.data->loss_cost;
    multipliers_.fill_lane(lane, 0);
    double size = std::abs(source_cost) + std::abs(loss_cost);
    const auto add = [&](int limit, double value) {
        multipliers_(limit, lane) += value;
        size += std::abs(value);
    };
    for (const Multiplier& multiplier : state.multipliers) {
        add(multiplier.limit, multiplier.value);
    }
    for (std::size_t k = 0; k < state.droop_prices.size(); ++k) {
        for (const auto& [limit, weight] : droops_->voltage_of(state.data->droops[k])) {
            add(limit, state.droop_prices[k] * weight / (2 * magnitude(lane, limit)));
        }
    }
    if (!state.costless) {
        for (const int k : costed_) {
            const VoltageCost& cost = problem_.limits[k].cost;
            add(k, cost.reference_weight * (1 - cost.reference / magnitude(lane, k)));
        }
        for (const auto& [k, cost] : state.data->limit_costs) {
            add(k, cost.smooth_slope(square(lane, k)));
        }
    }
    // A power of two, so that the change of unit is exact.
    const double unit = size > 0 && std::isfinite(size) ? std::exp2(std::ilogb(size)) : 1;
    if (unit != 1) {
        for (std::size_t k = 0; k < multipliers_.size(); ++k) {
            multipliers_(k, lane) /= unit;
        }
    }
    costs_(0, lane) = source_cost / unit;
    costs_(1, lane) = loss_cost / unit;
    const bool resumes = state.adjoint_started && std::isfinite(change_(0, lane)) && change_(0, lane) < 1;
    if (!resumes || unit != unit_[lane]) {
        for (int leg = 0; leg < std::ssize(problem_.network.legs); ++leg) {
            leg_dual_.set_complex(leg, lane,
                                  resumes ? leg_dual_.complex(leg, lane) * (unit_[lane] / unit)
                                          : flow_.leg_voltage(lane, leg) * (costs_(0, lane) + costs_(1, lane)));
        }
    }
    unit_[lane] = unit;
    state.adjoint_started = true;
}

// A droop that is not at an end makes its vars stationary, by a price on its voltage.
void CaseBatch::settle_droop_prices(const FlowOptions& options) {
    std::vector<int> open;
    for (int lane = 0; lane < width(); ++lane) {
        if (pending_(0, lane) != 0 && converged(lane)) {
            open.push_back(lane);
        }
    }
    for (int made = 0; !open.empty() && made < options.max_iterations; made += sweeps_per_droop) {
        for (const int lane : open) {
            pending_(0, lane) = 1;
        }
        run_adjoint({options.tolerance, sweeps_per_droop});
        std::erase_if(open, [&](int lane) {
            Lane& state = lanes_[lane];
            std::vector<double> gradients;
            for (const Droop& droop : state.data->droops) {
                gradients.push_back(gradient(lane, droop.inverter).imag());
            }
            auto [prices, error] =
                droops_->next_prices(state.data->droops, state.dispatch, gradients, state.droop_prices);
            if (!(error > options.tolerance * unit_[lane] ||
                  change_(0, lane) > options.tolerance * options.tolerance)) {
                return true;
            }
            state.droop_prices = std::move(prices);
            return false;
        });
    }
}

void CaseBatch::solve_adjoint(const FlowOptions& options) {
    droops_ ? settle_droop_prices(options) : run_adjoint(options);
}

void CaseBatch::run_adjoint(const FlowOptions& options) {
    for (int lane = 0; lane < width(); ++lane) {
        if (pending_(0, lane) != 0 && converged(lane)) {
            prepare_adjoint(lane);
        } else {
            pending_(0, lane) = 0;
        }
    }
    flow_.model().backend().flow->adjoint(
        flow_.circuit(), flow_.state(), adjoint_state(),
        {options.tolerance, options.max_iterations, pending_.data(), change_.data(), count_.data()});
}

kernels::AdjointState CaseBatch::adjoint_state() {
    return {costs_.data(),    multipliers_.data(),   node_dual_.data(),
            leg_dual_.data(), leg_injection_.data(), gradient_.data()};
}

double CaseBatch::power_cost(int lane) const {
    return data(lane).source_cost * flow_.source_power(lane).real() + data(lane).loss_cost * flow_.losses(lane).real();
}

const ConvexCost& CaseBatch::output_cost(int lane, int inverter) const {
    const std::vector<ConvexCost>& costs = data(lane).output_costs;
    return costs.empty() || !lanes_[lane].outputs_cost ? no_cost : costs[inverter];
}

const ConvexCost* CaseBatch::own_cost(int lane, int limit) const {
    const std::vector<LimitCost>& costs = data(lane).limit_costs;
    const auto found = std::ranges::lower_bound(costs, limit, {}, &LimitCost::limit);
    return found != costs.end() && found->limit == limit ? &found->cost : nullptr;
}

const ConvexCost& CaseBatch::limit_cost(int lane, int limit) const {
    const ConvexCost* cost = own_cost(lane, limit);
    return cost == nullptr || lanes_[lane].costless ? no_cost : *cost;
}

double CaseBatch::output_costs(int lane) const {
    double sum = 0;
    for (int k = 0; k < std::ssize(data(lane).output_costs); ++k) {
        sum += output_cost(lane, k).value(dispatch(lane)[k].real());
    }
    return sum;
}

double CaseBatch::voltage_costs(int lane) const {
    double sum = 0;
    for (const int k : costed_) {
        sum += cost_of(problem_.limits[k].cost, magnitude(lane, k));
    }
    return sum;
}

double CaseBatch::objective(int lane) const {
    double sum = power_cost(lane) + output_costs(lane) + voltage_costs(lane);
    for (const auto& [k, cost] : data(lane).limit_costs) {
        sum += cost.value(square(lane, k));
    }
    return sum;
}

double CaseBatch::loss_cost(int lane) const {
    double floor = 0; // What the voltages' own tolerance is worth.
    for (const int k : costed_) {
        floor +=
            voltage_tolerance * (problem_.limits[k].cost.band_weight + 0.01 * problem_.limits[k].cost.reference_weight);
    }
    double price = std::abs(data(lane).source_cost) + std::abs(data(lane).loss_cost);
    for (const auto& [k, cost] : data(lane).limit_costs) {
        if (problem_.limits[k].form) { // The rest of the source's price.
            price += std::abs(cost.slope(square(lane, k)));
        } else {
            floor += voltage_tolerance * 2 * cost.steepest(2);
        }
    }
    return std::max(std::max(price, least_price) * std::max(flow_.losses(lane).real(), least_losses), floor);
}

double CaseBatch::accuracy(int lane) const {
    double changeable = loss_cost(lane) + voltage_costs(lane);
    for (const auto& [k, cost] : data(lane).limit_costs) {
        changeable += problem_.limits[k].form ? 0 : 0.01 * cost.steepest(2);
    }
    if (data(lane).source_cost == 0) { // The losses may still be paid for, through the outputs.
        double price = 0;
        for (int k = 0; k < std::ssize(data(lane).output_costs); ++k) {
            price = std::max(price, std::abs(output_cost(lane, k).slope(dispatch(lane)[k].real())));
        }
        changeable = std::max(changeable, 0.01 * price * flow_.losses(lane).real());
    }
    return problem_.tolerance * changeable;
}

/// What stands in the Lagrangian for a limit and its cost: at most that cost wherever the limit holds.
double CaseBatch::limit_term(int lane, int limit) const {
    double mu = limit_price(lane, limit);
    for (std::size_t k = 0; k < lanes_[lane].droop_prices.size(); ++k) { // Their part belongs to no limit.
        for (const auto& [read, weight] : droops_->voltage_of(data(lane).droops[k])) {
            mu -= read == limit ? droop_price(lane, static_cast<int>(k)) * weight / (2 * magnitude(lane, limit)) : 0;
        }
    }
    const VoltageLimit& priced = problem_.limits[limit];
    return mu * square(lane, limit) + least_net_cost(priced.low, priced.high,
                                                     lanes_[lane].costless ? VoltageCost{} : priced.cost,
                                                     limit_cost(lane, limit), mu);
}

double CaseBatch::lagrangian(int lane) const {
    double sum = (lanes_[lane].costless ? 0 : power_cost(lane)) + output_costs(lane);
    for_priced_limits(lane, [&](int limit) { sum += limit_term(lane, limit); });
    return sum;
}

double CaseBatch::complementarity(int lane) const {
    double sum = 0;
    for_priced_limits(lane, [&](int k) {
        sum += std::abs(cost_of(problem_.limits[k].cost, magnitude(lane, k)) +
                        limit_cost(lane, k).value(square(lane, k)) - limit_term(lane, k));
    });
    return sum;
}

Complex CaseBatch::dual(int lane, int node) const {
    return node_dual_.complex(flow_.model().elimination().position(node), lane);
}

Complex CaseBatch::price(int lane, int node) const {
    const Complex voltage = flow_.voltage(lane, node);
    return (std::conj(dual(lane, node)) * voltage / std::max(std::norm(voltage), 1e-24) - costs_(1, lane)) *
           unit_[lane];
}

std::vector<CaseBatch::Coil> CaseBatch::coils(int lane) const {
    std::vector<Coil> result;
    for (const RegulatedCoil& regulated : regulated_) {
        const Branch& branch = problem_.network.branches[regulated.branch];
        Coil& coil = result.emplace_back();
        for (int row = 0; row < branch.incidence.rows(); ++row) {
            const double ratio = branch.taps[row] == none ? 1 : settings(lane).ratios[branch.taps[row]];
            Complex voltage;
            Complex dual_voltage;
            for (int end = 0; end < std::ssize(branch.nodes); ++end) {
                voltage += branch.incidence(row, end) * flow_.voltage(lane, branch.nodes[end]) / ratio;
                dual_voltage += branch.incidence(row, end) * dual(lane, branch.nodes[end]) / ratio;
            }
            coil.current += branch.series(regulated.row, row) * voltage;
            coil.dual_current += std::conj(branch.series(row, regulated.row)) * dual_voltage;
            if (row == regulated.row) {
                std::tie(coil.ratio, coil.voltage, coil.dual_voltage) = std::tuple(ratio, voltage, dual_voltage);
            }
        }
    }
    return result;
}

// The Lagrangian holds Re((N w)^H series (N V)), and a ratio divides its rows of N.
std::vector<double> CaseBatch::ratio_gradients(int lane) const {
    std::vector<double> gradients(problem_.regulators.size());
    const std::vector<Coil> all = coils(lane);
    for (std::size_t k = 0; k < all.size(); ++k) {
        const Complex sum =
            std::conj(all[k].dual_voltage) * all[k].current + std::conj(all[k].dual_current) * all[k].voltage;
        gradients[regulated_[k].regulator] -= sum.real() / all[k].ratio * unit_[lane];
    }
    return gradients;
}

std::vector<double> CaseBatch::passing_powers(int lane) const {
    std::vector<double> powers(problem_.regulators.size());
    const std::vector<Coil> all = coils(lane);
    for (std::size_t k = 0; k < all.size(); ++k) {
        powers[regulated_[k].regulator] += std::abs(all[k].voltage * all[k].current);
    }
    return powers;
}

CaseResult CaseBatch::result(int lane) const {
    CaseResult result;
    result.settings = settings(lane);
    result.dispatch = dispatch(lane);
    result.droops = data(lane).droops;
    result.converged = converged(lane);
    result.voltage = flow_.voltages(lane);
    result.source_current = flow_.source_currents(lane);
    result.marginal_price.resize(result.voltage.size());
    if (!result.converged) {
        result.violation = infinity;
        return result;
    }
    result.objective = objective(lane);
    result.loss_cost = loss_cost(lane);
    result.source = flow_.source_power(lane);
    result.losses = flow_.losses(lane).real();
    result.violation = violation(lane);
    for (int node = 0; node < std::ssize(result.voltage); ++node) {
        result.marginal_price[node] = price(lane, node);
    }
    return result;
}

} // namespace voltcone
