#include "model/formulation/leg_tangents.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone {
namespace {

/// Keeps a dead leg or coordinate from dividing by zero.
constexpr double least_square = 1e-12;

Complex between(const std::vector<Complex>& by_node, int from, int to) {
    return (from == ground ? 0.0 : by_node[from]) - (to == ground ? 0.0 : by_node[to]);
}

Complex voltage_of(const Coordinate& coordinate, const PricedFlow& point) {
    return between(point.voltage, coordinate.node, coordinate.minus);
}

Complex reference_voltage(const Section& section, int coordinate, const PricedFlow& point) {
    return voltage_of(section.coordinates[section.coordinates[coordinate].reference], point);
}

Complex quotient(Complex a, Complex b) {
    return a * std::conj(b) / std::max(std::norm(b), least_square);
}

double dot(Complex a, Complex b) {
    return a.real() * b.real() + a.imag() * b.imag();
}

double slope(const Curve& curve, double v) {
    return curve.exponent ? *curve.exponent * std::pow(v, *curve.exponent - 1) : curve.c[1] + 2 * curve.c[2] * v;
}

} // namespace

TangentProgram::TangentProgram(const Problem& problem, const FeederTree& tree, const Case& reference,
                               const PricedFlow& point)
    : problem_(problem), tree_(tree), flow_(build_branch_flow(problem, tree)),
      has_voltage_costs_(std::ranges::any_of(problem.limits, [](const auto& limit) { return has_cost(limit.cost); })),
      state_offset_{0} {
    for (int leg = 0; leg < std::ssize(problem.network.legs); ++leg) {
        add_leg(leg, reference, point);
    }
    for (const Section& section : tree.sections) {
        state_offset_.push_back(state_offset_.back() + section.size());
    }
}

TangentProgram::Tangent TangentProgram::leg_power(int leg, const Case& c, const PricedFlow& point, Complex e) const {
    const Leg& data = problem_.network.legs[leg];
    const Device& device = problem_.network.devices[data.device];
    const Response& response = problem_.network.responses[device.response];
    const int output = flow_.output_of[data.device];
    const double share = 1 / static_cast<double>(device.legs.size());
    const Complex rated = share * (output == none ? c.power[data.device] : -point.dispatch[output]);

    const double square = std::max(std::norm(e), least_square);
    const double v = std::sqrt(square) / data.rated_voltage;
    const auto piece = std::find_if(response.begin(), response.end() - 1, [v](const auto& p) { return v <= p.up_to; });
    const Complex factor = response_at(response, v);
    const Complex by_size(rated.real() * slope(piece->real, v), rated.imag() * slope(piece->reactive, v));
    const double by_output = output == none ? 0 : -share;
    return {.value = {rated.real() * factor.real(), rated.imag() * factor.imag()},
            .by_v = by_size * (v / (2 * square)),
            .by_m = 0,
            .by_p = {by_output * factor.real(), 0},
            .by_q = {0, by_output * factor.imag()}};
}

TangentProgram::Tangent TangentProgram::part_in_balance(const Tangent& power, double weight, bool is_across,
                                                        Complex reference, Complex e) {
    if (!is_across) {
        return {weight * power.value, weight * power.by_v, 0, weight * power.by_p, weight * power.by_q};
    }
    const Complex split = weight * quotient(reference, e);
    const Complex per_v = power.value / std::max(std::norm(e), least_square);
    return {split * power.value, split * (power.by_v - per_v), weight * per_v, split * power.by_p, split * power.by_q};
}

void TangentProgram::add_leg(int leg, const Case& reference, const PricedFlow& point) {
    ConicProgram& program = flow_.program;
    const Leg& data = problem_.network.legs[leg];
    const auto& [s, form] = tree_.legs[leg];
    const Section& section = tree_.sections[s];
    const Complex e = between(point.voltage, data.from, data.to);
    const Tangent power = leg_power(leg, reference, point, e);

    LegTerms& added = legs_.emplace_back(LegTerms{program.moment(s, form, form), flow_.output_of[data.device], {}});
    for (const auto& [k, weight] : tree_.shares[leg]) {
        const int m_column = program.moment(s, section.voltage.row(section.coordinates[k].reference), form);
        const Tangent part =
            part_in_balance(power, weight, m_column != added.v_column, reference_voltage(section, k, point), e);
        added.terms.push_back({k, weight, m_column, part});
        const int row = flow_.balance_row[s] + 2 * k;
        program.add_scaled(row, added.v_column, part.by_v);
        program.add_complex(row, m_column, part.by_m);
        if (added.output != none) {
            program.add_scaled(row, program.outputs[added.output], part.by_p);
            program.add_scaled(row, program.outputs[added.output] + 1, part.by_q);
        }
    }
}

void TangentProgram::linearise(const Case& c, const PricedFlow& point, Linearisation& result) const {
    fill_branch_flow(flow_, problem_, c, result.data);
    result.state.assign(state_offset_.back(), 0);
    result.multipliers.assign(program().rows(), 0);
    linearise_limits(point, result);
    price_balances(c, point, result);
    for (int leg = 0; leg < std::ssize(legs_); ++leg) {
        linearise_leg(leg, c, point, result);
    }
    lift_sections(point, result.state);
}

/// The cost of the distance from a reference voltage enters to second order in the squared voltage.
void TangentProgram::linearise_limits(const PricedFlow& point, Linearisation& result) const {
    result.ranges.resize(problem_.limits.size());
    result.data.range_costs.resize(has_voltage_costs_ ? problem_.limits.size() : 0);
    for (std::size_t k = 0; k < problem_.limits.size(); ++k) {
        const VoltageLimit& limit = problem_.limits[k];
        const double square = std::norm(between(point.voltage, limit.from, limit.to)) / (limit.base * limit.base);
        result.ranges[k] = square;
        result.multipliers[flow_.limit_row[k]] = point.multipliers[k];
        if (has_voltage_costs_) {
            const VoltageCost& cost = limit.cost;
            const double v = std::sqrt(std::max(square, least_square));
            const double rate = cost.reference_weight * (1 - cost.reference / v);
            result.multipliers[flow_.limit_row[k]] += rate;
            result.data.cost[program().ranges[k]] += rate;
            result.data.fixed_cost +=
                cost.reference_weight * (v - cost.reference) * (v - cost.reference) - rate * square;
            result.data.range_costs[k] = {cost.band_low * cost.band_low, cost.band_high * cost.band_high,
                                          cost.band_weight / 2, square,
                                          cost.reference_weight * cost.reference / (2 * v * v * v)};
        }
    }
}

/// A current I drawn at a node costs Re(conj(price) V conj(I)), and a row prices U conj(I).
void TangentProgram::price_balances(const Case& c, const PricedFlow& point, Linearisation& result) const {
    const auto of_current = [&](int node) {
        return node == ground ? 0.0 : std::conj(point.price[node] + c.loss_cost) * point.voltage[node];
    };
    double largest = 0;
    for (std::size_t s = 0; s < tree_.sections.size(); ++s) {
        const Section& section = tree_.sections[s];
        for (int k = 0; k < std::ssize(section.coordinates); ++k) {
            const Coordinate& coordinate = section.coordinates[k];
            const Complex price = quotient(of_current(coordinate.node) - of_current(coordinate.minus),
                                           reference_voltage(section, k, point));
            result.multipliers[flow_.balance_row[s] + 2 * k] = price.real();
            result.multipliers[flow_.balance_row[s] + 2 * k + 1] = -price.imag();
            largest = std::max(largest, std::norm(price));
        }
    }
    result.largest_price = std::sqrt(largest);
}

void TangentProgram::linearise_leg(int leg, const Case& c, const PricedFlow& point, Linearisation& result) const {
    const Leg& data = problem_.network.legs[leg];
    const auto& [v_column, output, terms] = legs_[leg];
    const int s = tree_.legs[leg].section;
    const Section& section = tree_.sections[s];
    const Complex e = between(point.voltage, data.from, data.to);
    const Complex g = output == none ? 0.0 : point.dispatch[output];
    const Tangent power = leg_power(leg, c, point, e);

    // Each term that is added to the cost is zero at the operating point.
    const auto add_cost = [&](int column, double rate, double at) {
        result.data.cost[column] += rate;
        result.data.fixed_cost -= rate * at;
    };
    const auto add_slopes = [&](Complex price, const Tangent& own, const Tangent& less) {
        add_cost(v_column, dot(price, own.by_v - less.by_v), std::norm(e));
        if (output != none) {
            add_cost(program().outputs[output], dot(price, own.by_p - less.by_p), g.real());
            add_cost(program().outputs[output] + 1, dot(price, own.by_q - less.by_q), g.imag());
        }
    };
    add_slopes(-c.loss_cost, power, {});
    result.data.fixed_cost -= c.loss_cost * power.value.real();

    for (const auto& [k, weight, m_column, shared] : terms) {
        const int row = flow_.balance_row[s] + 2 * k;
        const Complex reference = reference_voltage(section, k, point);
        const Complex m = reference * std::conj(e);
        const Tangent own = part_in_balance(power, weight, m_column != v_column, reference, e);
        const Complex rest =
            own.value - shared.by_v * std::norm(e) - shared.by_m * m - shared.by_p * g.real() - shared.by_q * g.imag();
        result.data.rhs[row] -= rest.real();
        result.data.rhs[row + 1] -= rest.imag();

        const Complex price(result.multipliers[row], result.multipliers[row + 1]);
        add_slopes(price, own, shared);
        const Complex by_m = price * std::conj(own.by_m - shared.by_m);
        add_cost(m_column, by_m.real(), m.real());
        add_cost(m_column + 1, by_m.imag(), m.imag());
        result.state[state_offset_[s] + section.input_size() + k] += weight * std::conj(quotient(power.value, e));
    }
}

/// Adds the voltages and the children's currents to the legs' currents, which are there already.
void TangentProgram::lift_sections(const PricedFlow& point, std::vector<Complex>& state) const {
    for (auto s = std::ssize(tree_.sections) - 1; s >= 0; --s) {
        const Section& section = tree_.sections[s];
        Complex* x = &state[state_offset_[s]];
        if (section.parent == none) {
            x[0] = 1;
            continue;
        }
        const Section& parent = tree_.sections[section.parent];
        for (int k = 0; k < section.input_size(); ++k) {
            x[k] = voltage_of(parent.coordinates[section.inputs[k]], point);
            Complex& drawn = state[state_offset_[section.parent] + parent.input_size() + section.inputs[k]];
            for (int j = section.input_size(); j < section.size(); ++j) {
                drawn += section.drawn(k, j) * x[j];
            }
        }
    }
}

} // namespace voltcone
