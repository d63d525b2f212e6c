#include "solver/discrete/relaxed_problem.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <span>

namespace voltcone::discrete {
namespace {

using NodePairs = std::vector<std::pair<int, int>>;

/// Whether the node's voltage is settled with every bank open.
bool is_held(const Network& network, int node) {
    const auto touches = [node](const auto& element) { return std::ranges::count(element.nodes, node) > 0; };
    return node == ground || std::ranges::any_of(network.sources, touches) ||
           std::ranges::any_of(network.branches,
                               [&](const Branch& branch) { return branch.capacitor == none && touches(branch); });
}

/// The nodes across which a step has equal, pure susceptances. Empty if it is anything else.
NodePairs plain_legs(const Network& network, const Branch& step) {
    if (step.series.size() == 0 || step.series(0, 0).imag() <= 0 || !step.shunt.isZero(0)) {
        return {};
    }
    NodePairs legs;
    for (int row = 0; row < step.series.rows(); ++row) {
        std::vector<int> ends;
        Complex sum;
        for (int end = 0; end < std::ssize(step.nodes); ++end) {
            if (const Complex entry = step.incidence(row, end); entry == 1.0 || entry == -1.0) {
                ends.push_back(step.nodes[end]);
                sum += entry;
            } else if (entry != 0.0) {
                return {};
            }
        }
        for (int column = 0; column < step.series.cols(); ++column) {
            if (step.series(row, column) != Complex(0, row == column ? step.series(0, 0).imag() : 0)) {
                return {};
            }
        }
        if (ends.size() != 2 || sum != 0.0 || ends[0] == ends[1]) {
            return {};
        }
        const auto [to, from] = std::minmax(ends[0], ends[1]);
        if (!is_held(network, from) || !is_held(network, to) ||
            (to != ground && network.nodes[from].bus != network.nodes[to].bus)) {
            return {};
        }
        legs.emplace_back(from, to);
    }
    return legs;
}

const VoltageLimit* limit_across(const std::vector<VoltageLimit>& limits, int a, int b) {
    const auto found = std::ranges::find_if(
        limits, [&](const VoltageLimit& limit) { return std::minmax(limit.from, limit.to) == std::minmax(a, b); });
    return found == limits.end() ? nullptr : &*found;
}

} // namespace

RelaxedProblem::RelaxedProblem(const Problem& held, const SwitchingPlan& plan) : plan_(plan), problem_(held) {
    const Curve square{{0, 0, 1}, std::nullopt};
    problem_.network.responses.push_back({{infinity, square, square}});
    for (const Switch& device : plan.switches) {
        if (device.is_regulator()) {
            problem_.regulators.push_back({device.taps, 1 + device.step * device.low, 1 + device.step * device.high});
            for (const int tap : device.taps) {
                problem_.settings.ratios[tap] = 1 + device.step * device.present;
            }
        }
        for (const int bank : device.banks) {
            if (!relax_bank(bank)) {
                is_relaxation_ = false;
            }
        }
    }
}

/// A bank that cannot be relaxed stays as it is.
bool RelaxedProblem::relax_bank(int bank) {
    Network& network = problem_.network;
    NodePairs legs;
    std::vector<double> ratings(network.capacitors[bank].steps);
    for (const Branch& branch : network.branches) {
        if (branch.capacitor == bank) {
            const NodePairs own = plain_legs(network, branch);
            if (own.empty() || (!legs.empty() && own != legs)) {
                return false;
            }
            legs = own;
            ratings[branch.step] += branch.series(0, 0).imag();
        }
    }
    if (legs.empty()) {
        return false;
    }
    const bool across_phases = legs.front().second != ground && !network.nodes[legs.front().first].neutral &&
                               !network.nodes[legs.front().second].neutral;
    const double rated_voltage = across_phases ? std::numbers::sqrt3 : 1;
    Device device;
    device.name = "capacitor." + network.capacitors[bank].name;
    device.kind = Device::Kind::generator;
    device.response = static_cast<int>(network.responses.size()) - 1;
    for (std::size_t step = 0; step < ratings.size(); ++step) {
        ratings[step] *= rated_voltage * rated_voltage * static_cast<double>(legs.size());
        device.power -= Complex(0, problem_.settings.closed[bank][step] ? ratings[step] : 0);
        problem_.settings.closed[bank][step] = false;
    }
    device.inverter = InverterRating{.apparent = std::accumulate(ratings.begin(), ratings.end(), 0.0)};
    for (const auto& [from, to] : legs) {
        device.legs.push_back(static_cast<int>(network.legs.size()));
        network.legs.push_back({from, to, static_cast<int>(network.devices.size()), rated_voltage});
        imply_limit(network.legs.back());
    }
    problem_.inverters.push_back(static_cast<int>(network.devices.size()));
    network.devices.push_back(std::move(device));
    banks_[bank] = {static_cast<int>(problem_.inverters.size()) - 1, std::move(ratings)};
    return true;
}

/// Every leg needs a limit. Where the study has none, this one follows from those to ground, and so forbids nothing.
void RelaxedProblem::imply_limit(const Leg& leg) {
    if (limit_across(problem_.limits, leg.from, leg.to) != nullptr) {
        return;
    }
    double high = 0;
    for (const int node : {leg.from, leg.to}) {
        const VoltageLimit* limit = limit_across(problem_.limits, node, ground);
        high += node == ground ? 0 : limit != nullptr ? limit->high * limit->base : infinity;
    }
    is_relaxation_ = is_relaxation_ && std::isfinite(high);
    problem_.limits.push_back(
        {VoltageLimit::Kind::across, leg.from, leg.to, leg.rated_voltage, 0, high / leg.rated_voltage});
}

Case RelaxedProblem::relax(Case data) const {
    for (const Device& device : std::span(problem_.network.devices).last(banks_.size())) {
        const double rating = device.inverter.value_or(InverterRating{}).apparent;
        data.power.push_back(device.power);
        data.capability.push_back({.max_reactive = rating, .apparent = rating});
    }
    data.output_costs.resize(data.output_costs.empty() ? 0 : data.capability.size());
    return data;
}

std::vector<double> RelaxedProblem::positions(const CaseResult& result) const {
    std::vector<double> fractional;
    for (int d = 0; d < plan_.size(); ++d) {
        const Switch& device = plan_.switches[d];
        double position = device.present;
        if (result.converged && device.is_regulator()) {
            position = (result.settings.ratios[device.taps.front()] - 1) / device.step;
        } else if (result.converged && banks_.contains(device.banks.front())) {
            const Bank& bank = banks_.at(device.banks.front());
            double left = result.dispatch[bank.inverter].imag();
            position = 0;
            for (const double rating : bank.ratings) {
                position += rating > 0 ? std::clamp(left / rating, 0.0, 1.0) : 0;
                left -= rating;
            }
        }
        fractional.push_back(position);
    }
    return fractional;
}

} // namespace voltcone::discrete
