#include "solver/flow/certificate.hpp"

#include "solver/flow/savings.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace voltcone {
namespace {

constexpr double least_current = 1e-9;
/// Stands for zero, where a leg's current is 0 / 0. Any curve with a finite current draws next to nothing below it.
constexpr double least_voltage = 1e-7;
/// A proof of infeasibility must clear zero by this much of a squared voltage, which is far above its rounding error.
constexpr double proof_margin = 1e-7;

std::vector<std::pair<double, double>> ranges_of_legs(const Problem& problem) {
    const Network& network = problem.network;
    std::vector<std::vector<const VoltageLimit*>> limits_at(network.nodes.size());
    for (const VoltageLimit& limit : problem.limits) {
        if (!limit.form) {
            limits_at[std::max(limit.from, limit.to)].push_back(&limit);
        }
    }
    std::vector<std::pair<double, double>> ranges;
    for (const Leg& leg : network.legs) {
        double low = least_voltage;
        double high = infinity;
        for (const VoltageLimit* limit : limits_at[std::max(leg.from, leg.to)]) {
            if (std::min(limit->from, limit->to) == std::min(leg.from, leg.to)) {
                low = std::max(low, limit->low * limit->base / leg.rated_voltage);
                high = std::min(high, limit->high * limit->base / leg.rated_voltage);
            }
        }
        // Limits that contradict one another permit nothing, which any range contains.
        ranges.emplace_back(low * low, std::max(low, high) * std::max(low, high));
    }
    return ranges;
}

/// Rounding in Y acts as a stray shunt of about this size, whose power the bound gives up.
double rounding_of(const CircuitTables& tables) {
    double largest = std::pow(tables.forms().largest_entry(), 2);
    for (const Branch& branch : tables.network().branches) {
        for (const Complex y : branch.series.reshaped()) {
            largest = std::max(largest, std::norm(y) * std::pow(branch.incidence.cwiseAbs2().maxCoeff(), 2));
        }
    }
    return 2 * std::numeric_limits<double>::epsilon() * std::sqrt(largest);
}

/// The extremes of a response over a range of squared voltages. An inverter's pieces are monotonic, and act on real
/// and reactive power alike.
struct Swing {
    double least = infinity;
    double greatest = -infinity;
    double greatest_current = 0; ///< Of factor^2 / s.
};

Swing swing_of(const Response& response, double low, double high) {
    Swing swing;
    double from = 0;
    for (const ResponsePiece& piece : response) {
        const double to = &piece == &response.back() ? infinity : piece.up_to * piece.up_to;
        if (low <= to && high >= from) {
            for (const double s : {std::max(low, from), std::min(high, to)}) {
                for (const Curve& curve : {piece.real, piece.reactive}) {
                    const double factor = value_at(curve, std::sqrt(s));
                    swing = {std::min(swing.least, factor), std::max(swing.greatest, factor),
                             std::max(swing.greatest_current, factor * factor / std::max(s, 1e-12))};
                }
            }
        }
        from = std::max(from, to);
    }
    return swing;
}

} // namespace

Certificate::Certificate(CaseBatch& batch)
    : batch_(batch), full_range_(ranges_of_legs(batch.problem())), inverter_of_leg_(full_range_.size(), none),
      lanes_(batch.width()), unit_stiffness_(full_range_.size(), batch.width()),
      stiffness_(full_range_.size(), batch.width()), leg_dual_(2 * full_range_.size(), batch.width()),
      secant_(1, batch.width()), range_(leg_dual_.size(), batch.width()), price_(leg_dual_.size(), batch.width()),
      value_(1, batch.width()), room_(1, batch.width()) {
    const Problem& problem = batch.problem();
    rounding_ = rounding_of(batch.flow().model().tables());
    for (int k = 0; k < std::ssize(problem.inverters); ++k) {
        for (const int leg : problem.network.devices[problem.inverters[k]].legs) {
            inverter_of_leg_[leg] = k;
        }
    }
    if (!problem.regulators.empty()) {
        taps_.emplace(batch);
    }
    const Elimination& elimination = taps_ ? taps_->tables().elimination() : batch.flow().model().elimination();
    const std::size_t entries =
        elimination.pattern().entries +
        (elimination.has_waves() ? elimination.pattern().entries : elimination.longest_column());
    matrix_ = kernels::LaneArray<double>(4L * elimination.size() + 8 * entries, batch.width());
    vector_ = kernels::LaneArray<double>(4L * (elimination.size() + 1), batch.width());
    stiffness_.fill(1);
    range_.fill(1);
}

void Certificate::begin(int lane, std::span<const Complex> prices) {
    const Problem& problem = batch_.problem();
    const FlowBatch& flow = batch_.flow();
    const double unit = batch_.unit_[lane];
    const double loss_cost = batch_.costs_(1, lane);
    // A leg whose own price happens to be near zero must still be able to stiffen the form.
    double mean_square = 0;
    for (int d = 0; d < std::ssize(full_range_); ++d) {
        mean_square += std::norm(batch_.leg_dual_.complex(d, lane)) / static_cast<double>(full_range_.size());
    }
    const double least_price =
        std::max({std::abs(batch_.costs_(0, lane)) + std::abs(loss_cost), std::sqrt(mean_square) / 2, 1e-3});
    Lane& state = lanes_[lane];
    state = {.least_price = least_price, .coils = batch_.coils(lane)};
    const auto dual_at = [&](int node) {
        return node == ground ? 0 : std::conj(prices[node] / unit + loss_cost) * flow.voltage(lane, node);
    };
    for (int d = 0; d < std::ssize(full_range_); ++d) {
        const Leg& leg = problem.network.legs[d];
        const Complex omega = prices.empty() ? batch_.leg_dual_.complex(d, lane) : dual_at(leg.from) - dual_at(leg.to);
        leg_dual_.set_complex(d, lane, omega);
        std::tie(range_(2L * d, lane), range_(2L * d + 1, lane)) = full_range_[d];
        const double power = inverter_of_leg_[d] == none ? std::sqrt(std::norm(flow.power(lane, leg.device)))
                                                         : batch_.data(lane).capability[inverter_of_leg_[d]].apparent;
        const double legs = static_cast<double>(problem.network.devices[leg.device].legs.size());
        const double current = std::max(power / legs / leg.rated_voltage, least_current);
        const double price = std::max(std::sqrt(std::norm(omega)), least_price * leg.rated_voltage);
        unit_stiffness_(d, lane) = price / current;
        state.power += power / legs;
        state.worth += price * current * unit;
    }
    state.constant = batch_.lagrangian(lane) - rounding_ * unit;
}

void Certificate::choose(int lane, const BoundRound& round) {
    const std::vector<Leg>& legs = batch_.problem().network.legs;
    for (int d = 0; d < std::ssize(legs); ++d) {
        const bool grounded = legs[d].from == ground || legs[d].to == ground;
        // A load's current is as uncertain as its voltage, so a narrow range affords a stiff leg.
        const double width = std::clamp((range_(2L * d + 1, lane) - range_(2L * d, lane)) / 2, 1e-3, 1.0);
        const double share = inverter_of_leg_[d] != none
                                 ? round.inverter
                                 : (grounded ? round.grounded_load : round.other_load) / (width * width);
        stiffness_(d, lane) = std::clamp(share, grounded ? 1e-7 : 1e-5, 1e3) * unit_stiffness_(d, lane);
    }
    secant_(0, lane) = round.secant;
    if (Lane& state = lanes_[lane]; taps_) {
        state.taps = taps_->assemble(lane, state.coils, round.regulator,
                                     {state.least_price, std::max(1e-2 * state.power, least_current)});
    }
}

// The kernel takes an inverter's legs as loads of its present output. This is the most that another output could save.
double Certificate::inverter_term(int lane, int inverter) const {
    const Network& network = batch_.problem().network;
    const Device& device = network.devices[batch_.problem().inverters[inverter]];
    const Capability& set = batch_.data(lane).capability[inverter];
    const Complex output = batch_.dispatch(lane)[inverter];
    const double share = 1 / static_cast<double>(device.legs.size());
    const double real_reach = std::max(set.max_real - output.real(), output.real() - set.min_real);
    const Complex highest = farthest_output(set, {0, 1});
    const Complex lowest = farthest_output(set, {0, -1});
    const double reactive_reach = std::max(highest.imag() - output.imag(), output.imag() - lowest.imag());
    const double largest_real = std::max(std::abs(set.min_real), std::abs(set.max_real));
    const double largest_reactive = std::max(std::abs(lowest.imag()), std::abs(highest.imag()));
    const double largest = std::min(set.apparent * set.apparent, std::norm(Complex(largest_real, largest_reactive)));
    Complex worth;
    double slack = 0;
    // With the real power held the saving is convex in the reactive power, so one of its two ends saves the most.
    std::array<double, 2> at_ends{};
    for (const int d : device.legs) {
        const Swing swing =
            swing_of(network.responses[device.response], range_(2L * d, lane), range_(2L * d + 1, lane));
        const Complex price = price_.complex(d, lane) * share;
        const double per_rated = share / network.legs[d].rated_voltage;
        worth += price * ((swing.least + swing.greatest) / 2);
        slack += (swing.greatest - swing.least) / 2 *
                     (std::abs(price.real()) * real_reach + std::abs(price.imag()) * reactive_reach) +
                 stiffness_(d, lane) * per_rated * per_rated * swing.greatest_current *
                     std::max(0.0, largest - std::norm(output));
        for (int k = 0; k < 2; ++k) {
            const Complex end = k == 0 ? lowest : highest;
            const double gain = price.imag() * (end.imag() - output.imag());
            at_ends[k] += std::max(gain * swing.least, gain * swing.greatest) +
                          stiffness_(d, lane) * per_rated * per_rated * swing.greatest_current *
                              std::max(0.0, std::norm(end) - std::norm(output));
        }
    }
    if (set.min_real == set.max_real) {
        return -std::max(at_ends[0], at_ends[1]);
    }
    const double unit = batch_.unit_[lane];
    return -best_saving(set, batch_.output_cost(lane, inverter), output, worth * unit) / unit - slack;
}

double Certificate::minimum(int lane) const {
    double sum = value_(0, lane) + lanes_[lane].taps;
    for (int k = 0; std::isfinite(sum) && k < std::ssize(batch_.problem().inverters); ++k) {
        sum += inverter_term(lane, k);
    }
    const double result = lanes_[lane].constant + sum * batch_.unit_[lane];
    return std::isfinite(result) ? result : -infinity;
}

kernels::BoundState Certificate::state() {
    return {stiffness_.data(), leg_dual_.data(), secant_.data(),
            range_.data(),     price_.data(),    matrix_.data(),
            vector_.data(),    value_.data(),    taps_ ? taps_->terms() : kernels::ExtraTerms{}};
}

kernels::Circuit Certificate::circuit() const {
    return taps_ ? taps_->tables().circuit() : batch_.flow().circuit();
}

void Certificate::run_kernel() {
    FlowBatch& flow = batch_.flow();
    flow.model().backend().flow->bound(circuit(), flow.state(), batch_.adjoint_state(), state());
}

double Certificate::evaluate(int lane, const BoundRound& round, std::span<const Complex> prices) {
    begin(lane, prices);
    choose(lane, round);
    run_kernel();
    return minimum(lane);
}

std::optional<Certificate::Request> Certificate::refutation(int lane) {
    const double margin = proof_margin * total_size(batch_.multipliers(lane));
    if (!(margin > 0)) {
        return std::nullopt;
    }
    batch_.drop_costs(lane);
    return Request{margin, margin};
}

std::vector<double> Certificate::prove(std::span<const std::optional<Request>> requests, int max_rounds) {
    FlowBatch& flow = batch_.flow();
    std::vector<double> bounds(requests.size(), -infinity);
    std::vector<StiffnessSearch> searches(requests.size(), StiffnessSearch(taps_.has_value()));
    std::vector<int> open;
    for (int lane = 0; lane < std::ssize(requests); ++lane) {
        if (requests[lane] && batch_.converged(lane)) {
            begin(lane, requests[lane]->prices);
            open.push_back(lane);
        }
    }
    for (int round = 0; round < max_rounds && !open.empty(); ++round) {
        for (const int lane : open) {
            choose(lane, searches[lane].round());
        }
        run_kernel();
        room_.fill(-1);
        std::erase_if(open, [&](int lane) {
            const Request& request = *requests[lane];
            const double least = minimum(lane);
            lanes_[lane].convex = round == 0 ? std::isfinite(least) : lanes_[lane].convex;
            bounds[lane] = std::max(bounds[lane], std::min(least, request.ceiling));
            double width = 0;
            for (std::size_t d = 0; d < full_range_.size(); ++d) {
                width += (range_(2 * d + 1, lane) - range_(2 * d, lane)) / unit_stiffness_(d, lane);
            }
            searches[lane].learn((request.ceiling - least) / lanes_[lane].worth, width);
            if (std::isfinite(least)) {
                room_(0, lane) = (request.ceiling - least) / batch_.unit_[lane];
            }
            return bounds[lane] >= std::min(request.enough, request.ceiling) || searches[lane].done();
        });
        if (!open.empty() && round + 1 < max_rounds) {
            flow.model().backend().flow->narrow(circuit(), flow.state(), state(), room_.data());
        }
    }
    return bounds;
}

} // namespace voltcone
