#include "solver/consensus/agent.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone::consensus {
namespace {

/// A feeder's impedance is about this over its power, as its voltage drops by about this much.
constexpr double typical_drop = 0.1;
constexpr double first_margin = 3e-5;
constexpr double limit_tolerance = 1e-5; ///< In the square of the magnitude.
constexpr double limit_reach = 0.02;
constexpr double output_tolerance = 1e-5; ///< As a share of the feeder's power.
constexpr double position_tolerance = 1e-3;
/// In units of the stakes: the price of passing a limit at first, and at most.
constexpr double first_guard_price = 10;
constexpr double last_guard_price = 1e4;

// The least penalties are low enough that a free copy hardly slows the buses. Each is in units of the stakes, over the
// squared size of its quantity. The first ones are higher, to keep the first moves short.
constexpr double real_penalty = 0.02;
constexpr double reactive_penalty = 0.01;
constexpr double ratio_penalty = 3;
constexpr double voltage_penalty = 1; ///< These two are shared among the feeder's limits.
constexpr double form_penalty = 1e-3;
constexpr double first_factor = 30;
constexpr double first_real_factor = 200;
constexpr double most_factor = 1e6;
constexpr double most_voltage_penalty = 1e3;
constexpr double most_form_penalty = 1e2;

Copy make_copy(double start, double least, double first_over_least, double tolerance) {
    return {start, start, 0, least * first_over_least, least, least * most_factor, tolerance};
}

void sort_kinks(ConvexCost& cost) {
    std::ranges::sort(cost.kinks, {}, &ConvexCost::Kink::at);
}

/// A cost that rises at `price` on either side of a range.
void add_walls(ConvexCost& cost, double low, double high, double price) {
    cost.linear -= price;
    cost.kinks.insert(cost.kinks.end(), {{low, price}, {high, price}});
}

/// The reactive power of one step of a bank.
double rating_of(const Mover& bank) {
    double sum = 0;
    for (const Linear& part : bank.parts) {
        sum += std::abs(part.matrix.trace());
    }
    return sum / static_cast<double>(bank.parts.size());
}

} // namespace

Agent::Agent(const Site& site, SiteHorizon horizon, const Terms& terms)
    : site_(&site), terms_(terms), stores_(std::move(horizon.stores)), guards_(horizon.steps.size()),
      held_(horizon.steps.size(), std::vector<std::optional<int>>(site.movers.size())) {
    for (SiteCase& data : horizon.steps) {
        std::ranges::for_each(output_costs_.emplace_back(data.output_costs), sort_kinks);
        steps_.emplace_back(site, std::move(data), typical_drop / terms.power);
    }
    for (int inverter = 0; inverter < std::ssize(site.inverters); ++inverter) {
        add_inverter_copies(inverter);
    }
    for (const Mover& mover : site.movers) {
        add_mover_copies(mover);
    }
    for (int limit = 0; limit < std::ssize(site.limits); ++limit) {
        add_limit_copies(limit);
    }
}

void Agent::add_inverter_copies(int inverter) {
    double rating = output_tolerance * terms_.power;
    bool moves_real = false;
    for (const BusStep& step : steps_) {
        const Capability& set = step.data().capability[inverter];
        rating = std::max(rating, std::min(set.apparent, terms_.power));
        moves_real = moves_real || set.min_real < set.max_real;
    }
    const double unit = terms_.stakes / (terms_.power * rating);
    const double tolerance = output_tolerance * std::min(terms_.power, 10 * rating);
    const int first = static_cast<int>(steps_.front().copies.extra.size());
    const Extras extras = extras_.emplace_back(
        Extras{moves_real ? first : none, stores_[inverter] ? first + (moves_real ? 2 : 0) : none});
    for (BusStep& step : steps_) {
        const Capability& set = step.data().capability[inverter];
        const Complex start = nearest_output(set, extras.store == none ? set.max_real : 0);
        const Copy real = make_copy(start.real(), real_penalty * unit,
                                    set.min_real < set.max_real ? first_real_factor : most_factor, tolerance);
        step.copies.controls.push_back(real);
        step.copies.controls.push_back(make_copy(start.imag(), reactive_penalty * unit, first_factor, tolerance));
        if (extras.circle != none) {
            step.copies.extra.emplace_back(2 * inverter,
                                           make_copy(start.real(), reactive_penalty * unit, first_factor, tolerance));
            step.copies.extra.emplace_back(2 * inverter + 1,
                                           make_copy(start.imag(), reactive_penalty * unit, first_factor, tolerance));
        }
        if (extras.store != none) {
            step.copies.extra.emplace_back(2 * inverter, real);
        }
    }
}

void Agent::add_mover_copies(const Mover& mover) {
    const double step_size = mover.rules.step;
    const double least = mover.rules.is_regulator()
                             ? ratio_penalty * step_size * step_size
                             : reactive_penalty * std::max(rating_of(mover) / terms_.power, 1e-6);
    for (BusStep& step : steps_) {
        step.copies.controls.push_back(make_copy(mover.start, least * terms_.stakes, first_factor, position_tolerance));
    }
}

void Agent::add_limit_copies(int limit) {
    const bool has_form = site_->limits[limit].limit.form != nullptr;
    const double least = (has_form ? form_penalty : voltage_penalty) * terms_.stakes / terms_.limits;
    for (int step = 0; step < std::ssize(steps_); ++step) {
        Copy copy = make_copy(0, least, has_form ? 1 : first_factor, has_form ? 2 * limit_tolerance : limit_tolerance);
        copy.most_penalty = (has_form ? most_form_penalty : most_voltage_penalty) * terms_.stakes;
        copy.reach = has_form ? 1 : limit_reach;
        steps_[step].copies.limits.push_back(copy);
        guards_[step].push_back({first_margin, first_guard_price * terms_.stakes});
        set_cost(step, limit);
    }
}

void Agent::set_cost(int step, int limit) {
    const VoltageLimit& row = site_->limits[limit].limit;
    Guard& guard = guards_[step][limit];
    const double margin = std::min(guard.margin, (row.high - row.low) / 2);
    guard.cost = steps_[step].data().limit_costs[limit];
    add_walls(guard.cost, signed_square(row.low + margin), signed_square(row.high - margin), guard.price);
    if (const VoltageCost& cost = row.cost; cost.band_weight != 0) {
        add_walls(guard.cost, signed_square(cost.band_low), signed_square(cost.band_high), cost.band_weight / 2);
    }
    sort_kinks(guard.cost);
}

void Agent::begin(int step) {
    for (Copy& copy : steps_[step].copies.limits) {
        copy.target = copy.value;
    }
}

Stretch Agent::steps_of(int period) const {
    const int first = period * terms_.steps_per_period;
    return {first, std::min(first + terms_.steps_per_period, static_cast<int>(steps_.size()))};
}

double Agent::project(Stretch stretch) {
    double unrest = 0;
    for (int inverter = 0; inverter < std::ssize(site_->inverters); ++inverter) {
        for (int step = stretch.first; step < stretch.end; ++step) {
            unrest = std::max(unrest, project_output(inverter, step));
        }
        if (extras_[inverter].store != none) {
            unrest = std::max(unrest, project_store(inverter, stretch));
        }
    }
    for (int mover = 0; mover < std::ssize(site_->movers); ++mover) {
        const int length = site_->movers[mover].is_whole ? terms_.steps_per_period : 1;
        for (int step = stretch.first; step < stretch.end; step += length) {
            unrest = std::max(unrest, project_position(mover, {step, std::min(step + length, stretch.end)}));
        }
    }
    for (int limit = 0; limit < std::ssize(site_->limits); ++limit) {
        unrest = std::max(unrest, project_limit(limit, stretch));
    }
    return unrest;
}

/// The box and the circle have copies of their own, so that an output against one side still slides along it.
double Agent::project_output(int inverter, int step) {
    Copies& copies = steps_[step].copies;
    const Capability& set = steps_[step].data().capability[inverter];
    const int control = 2 * inverter;
    Copy& real = copies.controls[control];
    Copy& reactive = copies.controls[control + 1];
    const double cheapest = cheapest_target(real, output_costs_[step][inverter]);
    const double unrest = real.aim(std::clamp(cheapest, set.min_real, set.max_real));
    const int circle = extras_[inverter].circle;
    if (circle == none) {
        return std::max(unrest, reactive.aim(nearest_output(set, {real.target, reactive.wish()}).imag()));
    }
    Copy& across = copies.extra[circle].second;
    Copy& up = copies.extra[circle + 1].second;
    const double reach = set.apparent;
    const Capability round{std::isfinite(set.max_ratio) ? 0 : -reach, reach, -reach, reach, reach, set.max_ratio};
    const Complex nearest = nearest_output(round, {across.wish(), up.wish()});
    return std::max({unrest, reactive.aim(std::clamp(reactive.wish(), set.min_reactive, set.max_reactive)),
                     across.aim(nearest.real()), up.aim(nearest.imag())});
}

double Agent::project_store(int inverter, Stretch stretch) {
    std::vector<Copy*> copies;
    std::vector<Capability> capabilities;
    for (int step = stretch.first; step < stretch.end; ++step) {
        copies.push_back(&steps_[step].copies.extra[extras_[inverter].store].second);
        capabilities.push_back(steps_[step].data().capability[inverter]);
    }
    const Store store = stores_[inverter].value_or(Store{});
    const std::vector<double> outputs = storable_outputs(store, copies, capabilities);
    double unrest = 0;
    for (std::size_t k = 0; k < copies.size(); ++k) {
        unrest = std::max(unrest, copies[k]->aim(outputs[k]));
    }
    return unrest;
}

double Agent::project_position(int mover, Stretch period) {
    const int control = site_->control_of_mover(mover);
    double moment = 0;
    double weight = 0;
    for (int step = period.first; step < period.end; ++step) {
        const Copy& copy = steps_[step].copies.controls[control];
        moment += copy.penalty * copy.wish();
        weight += copy.penalty;
    }
    const std::optional<int> held = held_[period.first][mover];
    const double target =
        held ? *held : std::clamp(moment / weight, site_->movers[mover].low, site_->movers[mover].high);
    double unrest = 0;
    for (int step = period.first; step < period.end; ++step) {
        unrest = std::max(unrest, steps_[step].copies.controls[control].aim(target));
    }
    return unrest;
}

double Agent::project_limit(int limit, Stretch stretch) {
    double level = infinity;
    if (terms_.peak_weight > 0 && site_->limits[limit].limit.kind == VoltageLimit::Kind::served) {
        std::vector<Copy*> copies;
        std::vector<const ConvexCost*> costs;
        for (int step = stretch.first; step < stretch.end; ++step) {
            copies.push_back(&steps_[step].copies.limits[limit]);
            costs.push_back(&guards_[step][limit].cost);
        }
        level = peak_level(copies, costs, terms_.peak_weight * (stretch.end - stretch.first) / 2);
    }
    double unrest = 0;
    for (int step = stretch.first; step < stretch.end; ++step) {
        Copy& copy = steps_[step].copies.limits[limit];
        unrest = std::max(unrest, copy.aim(std::min(level, cheapest_target(copy, guards_[step][limit].cost))));
    }
    return unrest;
}

void Agent::balance(Stretch stretch) {
    for (int step = stretch.first; step < stretch.end; ++step) {
        Copies& copies = steps_[step].copies;
        for (const Extras& extras : extras_) {
            if (extras.circle != none) { // The nearest point of a circle needs one penalty for both parts.
                Copy& across = copies.extra[extras.circle].second;
                Copy& up = copies.extra[extras.circle + 1].second;
                across.apart = up.apart = std::hypot(across.apart, up.apart);
                across.moved = up.moved = std::hypot(across.moved, up.moved);
            }
        }
        copies.for_each([](Copy& copy) { copy.balance(); });
    }
}

void Agent::hold(int mover, int period, std::optional<int> position) {
    for (auto [step, end] = steps_of(period); step < end; ++step) {
        Copy& copy = steps_[step].copies.controls[site_->control_of_mover(mover)];
        held_[step][mover] = position;
        copy.target = position ? *position : copy.target;
        copy.penalty = position ? copy.most_penalty : first_factor * copy.least_penalty;
        copy.price = position ? copy.price : 0;
    }
}

double Agent::position(int mover, int step) const {
    return steps_[step].copies.controls[site_->control_of_mover(mover)].target;
}

double Agent::slope(int mover, int period) const {
    double sum = 0;
    for (auto [step, end] = steps_of(period); step < end; ++step) {
        sum -= steps_[step].copies.controls[site_->control_of_mover(mover)].price;
    }
    return sum;
}

double Agent::excess(int step) const {
    double worst = 0;
    for (std::size_t k = 0; k < site_->limits.size(); ++k) {
        const VoltageLimit& row = site_->limits[k].limit;
        const double value = steps_[step].copies.limits[k].value;
        worst = std::max({worst, signed_square(row.low) - value, value - signed_square(row.high)});
    }
    return worst;
}

void Agent::meter(int step, int limit, double magnitude) {
    const VoltageLimit& row = site_->limits[limit].limit;
    const double outside = std::max(row.low - magnitude, magnitude - row.high);
    if (outside <= voltage_tolerance) {
        return;
    }
    Guard& guard = guards_[step][limit];
    if (std::abs(steps_[step].copies.limits[limit].price) > guard.price / 2) { // It was cheaper to pass the limit.
        guard.price = std::min(10 * guard.price, last_guard_price * terms_.stakes);
    } else {
        guard.margin += std::min(outside, 3 * guard.margin);
    }
    set_cost(step, limit);
}

Complex Agent::output(int inverter, int step) const {
    const Copies& copies = steps_[step].copies;
    const int control = 2 * inverter;
    Capability set = steps_[step].data().capability[inverter];
    if (const int store = extras_[inverter].store; store != none) {
        set.min_real = set.max_real = copies.extra[store].second.target;
    }
    return nearest_output(set, {copies.controls[control].target, copies.controls[control + 1].target});
}

double Agent::multiplier(int limit, int step) const {
    const Copy& copy = steps_[step].copies.limits[limit];
    const double price = copy.price - steps_[step].data().limit_costs[limit].smooth_slope(copy.target);
    return std::abs(price) > 1e-9 * terms_.stakes ? price : 0;
}

} // namespace voltcone::consensus
