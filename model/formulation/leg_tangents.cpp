#include "model/formulation/leg_tangents.hpp"

#include "model/formulation/local_cost.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace voltcone {
namespace {

/// Keeps a dead leg or coordinate from dividing by zero.
constexpr double least_square = 1e-12;
constexpr double at_kink = 1e-5; ///< An output this near to a kink of its cost starts with a slope of either side.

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

/// The cost of leaving the band, in the squared voltage.
ConvexCost band_cost(const VoltageCost& cost) {
    const double slope = cost.band_weight / 2;
    const double low = cost.band_low * cost.band_low;
    return {slope * low, -slope, 0, {{low, slope}, {cost.band_high * cost.band_high, slope}}};
}

/// Puts a cost on a range, beside any curvature that it has around the same point.
void add_range_cost(const ConicProgram& program, int range, const LocalCost& cost, ProgramData& data) {
    data.range_costs.resize(program.ranges.size());
    const double curvature = data.range_costs[range].curvature;
    data.range_costs[range] = cost.range;
    data.range_costs[range].curvature += curvature;
    data.cost[program.ranges[range]] += cost.rate;
    data.fixed_cost += cost.constant;
    data.low[range] = std::max(data.low[range], cost.low);
    data.high[range] = std::min(data.high[range], cost.high);
}

/// The slope that the cost has where an output that is worth `worth` comes to rest, if it keeps its reactive power.
double likely_slope(const LocalCost& cost, const Capability& set, double reactive, double worth) {
    const double reach = std::sqrt(std::max(0.0, set.apparent * set.apparent - reactive * reactive));
    const double least =
        set.max_ratio > 0 && std::isfinite(set.max_ratio) ? std::abs(reactive) / set.max_ratio : -reach;
    const auto slope_at = [&](double p, double side) {
        return cost.rate + cost.range.curvature * (p - cost.range.centre) +
               (p + side > cost.range.band_high ? cost.range.slope : 0);
    };
    return std::min(std::max(worth, slope_at(std::max(set.min_real, least), -at_kink)),
                    slope_at(std::min(set.max_real, reach), at_kink));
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
    add_costed_outputs(reference);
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

/// The cost of PV is linear unless the reference says otherwise, and so needs no range.
void TangentProgram::add_costed_outputs(const Case& reference) {
    ConicProgram& program = flow_.program;
    first_copy_row_ = program.rows();
    for (int k = 0; k < std::ssize(problem_.inverters); ++k) {
        const Device& device = problem_.network.devices[problem_.inverters[k]];
        const std::vector<ConvexCost>& costs = reference.output_costs;
        if (device.kind != Device::Kind::pv ||
            (!costs.empty() && (costs[k].quadratic != 0 || !costs[k].kinks.empty()))) {
            const int row = program.add_rows(1, device.legs.empty() ? 0 : tree_.legs[device.legs.front()].section);
            program.add_real(row, program.outputs[k], 1);
            program.add_real(row, program.add_range(), -1);
            program.costed_outputs.push_back(k);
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
    linearise_forms(result);
    cost_limits(c, result);
    cost_outputs(c, point, result);
}

void TangentProgram::linearise_forms(Linearisation& result) const {
    for (std::size_t k = 0; k < problem_.limits.size(); ++k) {
        if (tree_.products[k].empty()) {
            continue;
        }
        result.ranges[k] = problem_.limits[k].form->constant;
        for (const auto& [section, left, right, weight] : tree_.products[k]) {
            const Complex* x = &result.state[state_offset_[section]];
            const auto read = [&](const Form& form) {
                return std::inner_product(form.begin(), form.end(), x, Complex());
            };
            result.ranges[k] += (weight * read(left) * std::conj(read(right))).real();
        }
    }
}

void TangentProgram::cost_limits(const Case& c, Linearisation& result) const {
    result.passed_slopes.assign(c.limit_costs.empty() ? 0 : problem_.limits.size(), 0);
    for (const auto& [k, own] : c.limit_costs) {
        if (!flow_.has_limit[k]) {
            continue;
        }
        ConvexCost whole = band_cost(problem_.limits[k].cost);
        const double band_slope = whole.linear;
        whole += own;
        const LocalCost local = local_cost(whole, result.ranges[k], result.data.low[k], result.data.high[k]);
        add_range_cost(program(), k, local, result.data);
        result.passed_slopes[k] = local.passed + band_slope;
        result.multipliers[flow_.limit_row[k]] += own.smooth_slope(result.ranges[k]);
    }
}

/// The slope of the Lagrangian in an output's P, without its own cost.
double TangentProgram::output_slope(int output, const Linearisation& result) const {
    double sum = result.data.cost[program().outputs[output]];
    for (const int leg : problem_.network.devices[problem_.inverters[output]].legs) {
        for (const Term& term : legs_[leg].terms) {
            const int row = flow_.balance_row[tree_.legs[leg].section] + 2 * term.coordinate;
            sum += dot({result.multipliers[row], result.multipliers[row + 1]}, term.reference.by_p);
        }
    }
    return sum;
}

/// An output without a range gets the tangent of its cost.
void TangentProgram::cost_outputs(const Case& c, const PricedFlow& point, Linearisation& result) const {
    const ConvexCost no_cost;
    const std::vector<int>& costed = program().costed_outputs;
    int copy = 0;
    for (int k = 0; k < std::ssize(problem_.inverters); ++k) {
        const ConvexCost& cost = c.output_costs.empty() ? no_cost : c.output_costs[k];
        const double p = point.dispatch[k].real();
        if (copy == std::ssize(costed) || costed[copy] != k) {
            result.data.cost[program().outputs[k]] += cost.slope(p);
            result.data.fixed_cost += cost.value(p) - cost.slope(p) * p;
            continue;
        }
        const int range = static_cast<int>(problem_.limits.size()) + copy;
        Capability& set = result.data.capability[k];
        LocalCost local = local_cost(cost, p, set.min_real, set.max_real);
        // The output itself stops at the ends, as ADMM is slow to hand a large price from one column to another.
        set.min_real = std::max(set.min_real, std::exchange(local.low, -infinity));
        set.max_real = std::min(set.max_real, std::exchange(local.high, infinity));
        result.ranges[range] = p;
        result.data.low[range] = -infinity;
        result.data.high[range] = infinity;
        add_range_cost(program(), range, local, result.data);
        result.multipliers[first_copy_row_ + copy++] =
            likely_slope(local, set, point.dispatch[k].imag(), -output_slope(k, result));
    }
}

/// The cost of the distance from a reference voltage enters to second order in the squared voltage.
void TangentProgram::linearise_limits(const PricedFlow& point, Linearisation& result) const {
    result.ranges.resize(program().ranges.size());
    result.data.range_costs.assign(has_voltage_costs_ ? program().ranges.size() : 0, {});
    for (std::size_t k = 0; k < problem_.limits.size(); ++k) {
        const VoltageLimit& limit = problem_.limits[k];
        const double square = std::norm(between(point.voltage, limit.from, limit.to)) / (limit.base * limit.base);
        result.ranges[k] = square;
        result.multipliers[flow_.limit_row[k]] = flow_.has_limit[k] ? point.multipliers[k] : 0;
        if (has_voltage_costs_ && !limit.form) {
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
