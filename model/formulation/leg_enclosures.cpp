#include "model/formulation/leg_enclosures.hpp"

#include "model/formulation/branch_flow.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace voltcone {
namespace {

/// Stands in for a missing upper limit, in per unit of a leg's rated voltage.
constexpr double highest_voltage = 2;

double value(const Curve& curve, double v) {
    return curve.exponent ? std::pow(v, *curve.exponent) : curve.c[0] + v * (curve.c[1] + v * curve.c[2]);
}

/// The one v > 0 where curve(v) - slope v^2 may be stationary; not a finite number if there is none.
double turning_point(const Curve& curve, double slope) {
    return curve.exponent ? std::pow(2 * slope / *curve.exponent, 1 / (*curve.exponent - 2))
                          : curve.c[1] / (2 * (slope - curve.c[2]));
}

/// The real or the reactive power of a leg: constant + the sum of value * column.
struct LinearPower {
    double constant = 0;
    std::vector<std::pair<int, double>> terms;
    double largest = 0; ///< In magnitude.
};

class LegBuilder {
  public:
    LegBuilder(const Problem& problem, const FeederTree& tree, const Case& c)
        : problem_(problem), tree_(tree), case_(c), flow_(build_branch_flow(problem, tree)), program_(flow_.program) {
        fill_branch_flow(flow_, problem, c, data_);
        for (const VoltageLimit& limit : problem.limits) {
            auto& [low, high] = allowed_.try_emplace(std::minmax(limit.from, limit.to), 0, infinity).first->second;
            low = std::max(low, limit.low * limit.base);
            high = std::min(high, limit.high * limit.base);
        }
    }

    EnclosingProgram build() {
        for (int leg = 0; leg < std::ssize(problem_.network.legs); ++leg) {
            add_leg(leg);
        }
        data_.cost.resize(program_.columns);
        for (std::size_t k = 0; k < case_.output_costs.size(); ++k) {
            add_cost(program_.outputs[k], case_.output_costs[k]);
        }
        for (const auto& [limit, cost] : case_.limit_costs) {
            add_cost(program_.ranges[limit], cost);
        }
        return {std::move(program_), std::move(data_)};
    }

  private:
    /// Its linear part, which lies below it.
    void add_cost(int column, const ConvexCost& cost) {
        data_.cost[column] += cost.linear;
        data_.fixed_cost += cost.constant;
    }

    int add_range(double low, double high) {
        data_.low.push_back(low);
        data_.high.push_back(high);
        return program_.add_range();
    }

    /// Of the leg's voltage.
    std::pair<double, double> range_of(const Leg& leg) const {
        const auto [low, high] = allowed_.at(std::minmax(leg.from, leg.to));
        return {low, std::isfinite(high) ? high : highest_voltage * leg.rated_voltage};
    }

    LinearPower power_of(int leg, bool reactive) {
        const Leg& data = problem_.network.legs[leg];
        const Device& device = problem_.network.devices[data.device];
        const double rated = data.rated_voltage;
        const double from = range_of(data).first / rated;
        const double to = range_of(data).second / rated;
        const Enclosure line = enclose(problem_.network.responses[device.response],
                                       reactive ? &ResponsePiece::reactive : &ResponsePiece::real, from, to);
        const double least = line.low + std::min(line.slope * from * from, line.slope * to * to);
        const double most = line.high + std::max(line.slope * from * from, line.slope * to * to);
        const double share = 1 / static_cast<double>(device.legs.size());

        LinearPower power;
        double error = 0;
        if (const int output = flow_.output_of[data.device]; output != none) {
            const double size = share * case_.capability[output].apparent;
            power.terms.emplace_back(program_.outputs[output] + (reactive ? 1 : 0), -share * (least + most) / 2);
            power.largest = size * std::max(-least, most);
            error = size * (most - least) / 2;
        } else {
            const double size = share * (reactive ? case_.power[data.device].imag() : case_.power[data.device].real());
            const auto& [section, form] = tree_.legs[leg];
            power.constant = size * (line.low + line.high) / 2;
            power.terms.emplace_back(program_.moment(section, form, form), size * line.slope / (rated * rated));
            power.largest = std::abs(size) * std::max(-least, most);
            error = std::abs(size) * (line.high - line.low) / 2;
        }
        if (error > 1e-12 * power.largest) {
            power.terms.emplace_back(add_range(-error, error), 1);
        }
        return power;
    }

    void add_to_row(int row, const LinearPower& power, double weight) {
        data_.rhs.resize(program_.rows());
        data_.rhs[row] -= weight * power.constant;
        for (const auto& [column, rate] : power.terms) {
            program_.add_real(row, column, weight * rate);
        }
    }

    void add_leg(int leg) {
        const LinearPower real = power_of(leg, false);
        const LinearPower reactive = power_of(leg, true);
        data_.cost.resize(program_.columns);
        data_.fixed_cost -= case_.loss_cost * real.constant;
        for (const auto& [column, rate] : real.terms) {
            data_.cost[column] -= case_.loss_cost * rate;
        }

        const std::vector<LegShare>& shares = tree_.shares[leg];
        const int s = tree_.legs[leg].section;
        const int first = shares.empty() ? 0 : shares.front().coordinate;
        double largest = std::hypot(real.largest, reactive.largest);
        if (flow_.output_of[problem_.network.legs[leg].device] != none) {
            largest = std::max(real.largest, reactive.largest); // P and Q share one circle.
        }
        if (shares.empty() || largest == 0) {
            return;
        }
        const bool is_direct = shares.size() == 1 && tree_.sections[s].coordinates[first].reference == first;
        const int row = is_direct ? flow_.balance_row[s] + 2 * first : add_current(leg, largest);
        add_to_row(row, real, 1);
        add_to_row(row + 1, reactive, 1);
    }

    /// Adds the block of a leg's current in units of `largest`, and returns the rows that hold -e conj(I).
    int add_current(int leg, double largest) {
        const int s = tree_.legs[leg].section;
        const std::vector<Coordinate>& coordinates = tree_.sections[s].coordinates;
        std::vector<int> inputs;
        for (const LegShare& share : tree_.shares[leg]) {
            inputs.insert(inputs.end(), {share.coordinate, coordinates[share.coordinate].reference});
        }
        std::ranges::sort(inputs);
        inputs.erase(std::unique(inputs.begin(), inputs.end()), inputs.end());
        const int size = static_cast<int>(inputs.size()) + 1;
        const auto voltage = [&](int k) {
            return unit_form(size, static_cast<int>(std::ranges::find(inputs, k) - inputs.begin()));
        };
        const int block = program_.add_block(size);
        add_overlap(program_, block, tree_, s, inputs);

        const Form current = unit_form(size, size - 1);
        Form e = Form::Zero(size);
        for (const auto& [k, weight] : tree_.shares[leg]) {
            e += weight * voltage(k);
            const int part = program_.moment(block, voltage(coordinates[k].reference), current);
            program_.add_complex(flow_.balance_row[s] + 2 * k, part, weight * largest);
        }
        if (const auto [low, high] = range_of(problem_.network.legs[leg]); low > 0) {
            const int secant = program_.add_rows(1, block);
            program_.add_real(secant, program_.moment(block, current, current), 1);
            program_.add_real(secant, program_.moment(block, e, e), 1 / (low * low * high * high));
            program_.add_real(secant, add_range(-infinity, 1 / (low * low) + 1 / (high * high)), -1);
        }
        const int row = program_.add_rows(2, block);
        program_.add_complex(row, program_.moment(block, e, current), -largest);
        return row;
    }

    const Problem& problem_;
    const FeederTree& tree_;
    const Case& case_;
    BranchFlow flow_;
    ConicProgram& program_;
    ProgramData data_;
    std::map<std::pair<int, int>, std::pair<double, double>> allowed_; ///< By pair of nodes: the voltage's range.
};

} // namespace

Enclosure enclose(const Response& response, Curve ResponsePiece::*factor, double from, double to) {
    const auto at = [&](double v) {
        const Complex both = response_at(response, v);
        return factor == &ResponsePiece::real ? both.real() : both.imag();
    };
    Enclosure line{to > from ? (at(to) - at(from)) / (to * to - from * from) : 0, infinity, -infinity};
    double start = 0;
    for (const ResponsePiece& piece : response) {
        const double first = std::max(start, from);
        const double last = std::min(piece.up_to, to);
        start = piece.up_to;
        for (const double v : {first, last, turning_point(piece.*factor, line.slope)}) {
            if (first <= v && v <= last) {
                const double offset = value(piece.*factor, v) - line.slope * v * v;
                line.low = std::min(line.low, offset);
                line.high = std::max(line.high, offset);
            }
        }
    }
    return line;
}

EnclosingProgram enclosing_program(const Problem& problem, const FeederTree& tree, const Case& c) {
    return LegBuilder(problem, tree, c).build();
}

} // namespace voltcone
