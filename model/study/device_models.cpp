#include "model/study/device_models.hpp"

#include "model/build/devices.hpp"
#include "model/study/added_devices.hpp"
#include "model/study/placement.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace voltcone {
namespace {

constexpr double rounding = 1e-9;

/// What an error in one device's data names.
struct Subject {
    Origin origin;
    std::string name;

    [[noreturn]] void refuse(const std::string& cause) const { throw InputError(origin, name, cause); }
};

double reach_of(const Range& range) {
    return std::max(std::abs(range.low), std::abs(range.high));
}

Range within(const Range& range, double reach) {
    return {std::max(range.low, std::min(-reach, range.high)), std::min(range.high, std::max(reach, range.low))};
}

double other_side(double hypotenuse, double side) {
    return std::sqrt(std::max(0.0, (hypotenuse - side) * (hypotenuse + side)));
}

/// The set in per unit, with its box drawn tight around it. `share` is that of the phases that are not open.
Capability capability_of(Range kw, Range kvar, double kva, double ratio, double share, const Subject& subject) {
    if (kw.low > kw.high || kvar.low > kvar.high) {
        subject.refuse(fmt::format("a lower limit is above its upper one: {} to {} kW, {} to {} kvar", kw.low, kw.high,
                                   kvar.low, kvar.high));
    }
    if (ratio < infinity && kw.low < 0) {
        subject.refuse("min_power_factor needs a real power that is never negative");
    }
    const double least_kvar = std::abs(std::clamp(0.0, kvar.low, kvar.high));
    if (least_kvar > 0 && ratio < infinity) {
        kw.low = std::max(kw.low, least_kvar / ratio);
    }
    const double least_kw = std::max({0.0, kw.low, -kw.high});
    if (kw.low > kw.high || std::hypot(least_kw, least_kvar) > kva * (1 + rounding)) {
        subject.refuse(fmt::format(
            "no output lies within its limits on kW and kvar, its {:g} kVA and any least power factor", kva));
    }
    kw = within(kw, other_side(kva, least_kvar));
    kvar = within(kvar, std::min(other_side(kva, least_kw), ratio < infinity ? ratio * kw.high : infinity));
    const double scale = share / base_kva;
    return {kw.low * scale, kw.high * scale, kvar.low * scale, kvar.high * scale, kva * scale, ratio};
}

double closed_share(const feeder::Device& device) {
    return static_cast<double>(build::closed_legs(device).size()) / device.phases;
}

void require_constant_power(const feeder::Device& device, const Subject& subject) {
    if (device.model == 2) {
        subject.refuse("model 2 is an impedance, whose power cannot be dispatched; change the model, or set fixed = "
                       "true in a table for it");
    }
}

ConvexCost piecewise_cost(const std::vector<std::array<double, 2>>& points, const Subject& subject) {
    ConvexCost cost;
    double before = 0;
    for (std::size_t k = 0; k + 1 < points.size(); ++k) {
        const double slope = (points[k + 1][1] - points[k][1]) / (points[k + 1][0] - points[k][0]);
        if (k == 0) {
            cost.linear = before = slope;
        } else if (slope < before - 1e-6 * std::abs(before)) {
            subject.refuse(fmt::format("its cost is not convex: the slope falls at {:g} kW", points[k][0]));
        } else if (slope > before) {
            cost.kinks.push_back({points[k][0] / base_kva, slope - before});
            before = slope;
        }
    }
    cost.constant = (points[0][1] - cost.linear * points[0][0]) / base_kva;
    return cost;
}

/// The limits that hold where the study gives none.
Range default_kvar(const feeder::Generator& generator, const GeneratorTable& table, const GeneratorContext& context) {
    if (!context.added) {
        return within({generator.min_kvar, generator.max_kvar}, context.reach_kva);
    }
    const double ratio = ratio_at(table.min_power_factor.value_or(0));
    const double reach = table.kva.value_or(ratio < infinity ? ratio * reach_of(table.kw.value_or(Range{})) : 0);
    return {-reach, reach};
}

/// The hours of a window, in the order in which they pass for one who arrives at its start.
std::vector<Range> spans_of(const FlexibleTable& table, double hours) {
    if (table.window.empty()) {
        return {{0, hours}};
    }
    const double start = table.window[0];
    const double end = table.window[1];
    if (std::max(start, end) > hours * (1 + rounding)) {
        refuse(table, "flexible",
               fmt::format(
                   "its window must lie within the horizon's {:g} hours; one that starts after it ends wraps round",
                   hours));
    }
    return start <= end ? std::vector<Range>{{start, end}} : std::vector<Range>{{start, hours}, {0, end}};
}

double share_of_step(const Range& span, std::size_t step, double step_hours) {
    const auto first = static_cast<double>(step);
    const double share = std::min(span.high / step_hours, first + 1) - std::max(span.low / step_hours, first);
    return share > rounding ? share : 0;
}

} // namespace

ConvexCost convex_cost(const feeder::Cost& cost, const feeder::Element& owner) {
    const Subject subject{owner.origin, "generator." + owner.name};
    if (!cost.points.empty()) {
        return piecewise_cost(cost.points, subject);
    }
    std::vector<double> c = cost.polynomial;
    c.resize(std::max<std::size_t>(c.size(), 3));
    if (std::any_of(c.begin() + 3, c.end(), [](double value) { return value != 0; })) {
        subject.refuse("its cost is a polynomial of a degree above 2, which cannot be dispatched");
    }
    if (c[2] < 0) {
        subject.refuse("its cost is not convex: the coefficient of the square is negative");
    }
    return {c[0] / base_kva, c[1], c[2] * base_kva};
}

Fleet::Generator generator_model(const feeder::Generator& generator, const GeneratorTable& table,
                                 const GeneratorContext& context) {
    const Subject subject{table.origin, "generator." + generator.name};
    require_constant_power(generator, subject);
    Fleet::Generator model;
    model.follows_file = !context.balanced && !table.kw;
    const Range own_kw = context.balanced ? within({generator.min_kw, generator.max_kw}, context.reach_kva)
                                          : Range{std::min(0.0, generator.kw), std::max(0.0, generator.kw)};
    const Range kw = table.kw.value_or(own_kw);
    const Range kvar = table.kvar.value_or(default_kvar(generator, table, context));
    // MATPOWER's mBase is no rating. A circle that is no limit stays clear of the box's corners.
    const double around = std::max(1.01 * std::hypot(reach_of(kw), reach_of(kvar)), 1e-3);
    const double own_kva = context.added || context.balanced ? around : std::max({generator.kva, reach_of(kw), 1e-3});
    model.capability = capability_of(kw, kvar, table.kva.value_or(own_kva),
                                     ratio_at(table.min_power_factor.value_or(0)), closed_share(generator), subject);
    if (table.cost || table.quadratic_cost) {
        model.cost = {0, table.cost.value_or(0), table.quadratic_cost.value_or(0) * base_kva};
    } else if (generator.cost) {
        model.cost = convex_cost(*generator.cost, generator);
    }
    return model;
}

Fleet::Storage storage_model(const feeder::Storage& unit, const StorageTable& table, const Study& study) {
    const Subject subject{table.origin, "storage." + unit.name};
    require_constant_power(unit, subject);
    const double kw = table.kw.value_or(unit.kw_rated * unit.percent_kw_rated / 100);
    const double kva = table.kva.value_or(std::max(unit.kva, table.kw.value_or(0)));
    const double kwh = table.kwh.value_or(unit.kwh_rated);
    const Range kvar = table.kvar.value_or(Range{-std::max(unit.kvar_max_absorbed, 0.0), std::max(unit.kvar_max, 0.0)});
    Fleet::Storage model;
    model.capability = capability_of({-kw, kw}, kvar, kva, infinity, closed_share(unit), subject);

    const double initial = table.initial_soc.value_or(std::clamp(unit.kwh_stored / unit.kwh_rated, 0.0, 1.0));
    const Range soc = table.soc.value_or(Range{std::min(unit.percent_reserve / 100, initial), 1});
    const double last = std::max(table.final_soc.value_or(initial), soc.low);
    Store& store = model.store;
    store.charge_efficiency = table.charge_efficiency.value_or(unit.percent_charge_efficiency / 100);
    store.discharge_efficiency = table.discharge_efficiency.value_or(unit.percent_discharge_efficiency / 100);
    if (!(kwh > 0 && kva > 0 && std::min(store.charge_efficiency, store.discharge_efficiency) > 0 &&
          std::max(store.charge_efficiency, store.discharge_efficiency) <= 1)) {
        subject.refuse("its kWh and kVA must be positive, and its efficiencies above 0 and at most 100%");
    }
    if (!(initial >= soc.low && initial <= soc.high && last <= soc.high)) {
        subject.refuse(
            fmt::format("its first and last states of charge, {:g} and {:g}, must lie within soc = [{:g}, {:g}]",
                        initial, last, soc.low, soc.high));
    }
    const double full = kwh / base_kva / study.step_hours();
    store.initial = initial * full;
    store.low = soc.low * full;
    store.high = store.final_high = soc.high * full;
    store.final_low = last * full;
    store.idle = unit.kw_rated * unit.percent_idling_kw / 100 / base_kva;
    const double most =
        store.initial + static_cast<double>(study.horizon.steps) * store.gain(model.capability.min_real);
    if (most < store.final_low - rounding * full) {
        subject.refuse(fmt::format("it must end with {:g} kWh, but charging throughout the horizon leaves it with {:g}",
                                   last * kwh, most / full * kwh));
    }
    store.final_low = std::min(store.final_low, most);
    return model;
}

Fleet::Flexible flexible_model(const FlexibleTable& table, const Study& study) {
    const double step_hours = study.step_hours();
    const std::vector<Range> spans = spans_of(table, static_cast<double>(study.horizon.steps) * step_hours);
    Fleet::Flexible model;
    model.open.resize(study.horizon.steps);
    for (const Range& span : spans) {
        for (std::size_t step = 0; step < model.open.size(); ++step) {
            model.open[step] += share_of_step(span, step, step_hours);
        }
    }
    const double open_steps = std::accumulate(model.open.begin(), model.open.end(), 0.0);
    if (open_steps == 0) {
        refuse(table, "flexible", "its window is empty; without one it is the whole horizon");
    }
    // Without a cap, any one step of the window may take all.
    const double shortest = std::ranges::min(model.open, {}, [](double open) { return open > 0 ? open : infinity; });
    const double kw =
        table.kw.value_or(table.kwh / step_hours / std::max(shortest, 0.1 * std::ranges::max(model.open)));
    if (table.kwh > kw * open_steps * step_hours * (1 + rounding)) {
        refuse(table, "flexible",
               fmt::format("{:g} kWh do not fit into {:g} hours at {:g} kW", table.kwh, open_steps * step_hours, kw));
    }
    const double scale = static_cast<double>(table.count) / base_kva;
    const double cap = kw * scale;
    const double need = std::min(table.kwh * scale / step_hours, cap * open_steps);
    model.capability = {.min_real = -cap, .apparent = cap};
    model.store = {.high = need, .final_low = need, .final_high = need};
    model.uncontrolled.resize(model.open.size());
    double left = need;
    for (const Range& span : spans) {
        for (std::size_t step = 0; step < model.open.size(); ++step) {
            const double drawn = std::min(left, cap * share_of_step(span, step, step_hours));
            model.uncontrolled[step] += drawn;
            left -= drawn;
        }
    }
    return model;
}

Fleet::Svc svc_model(const SvcTable& table, int parts) {
    if (table.slopes.empty()) {
        refuse(table, "svc", "slopes needs at least one value");
    }
    const double scale = 1 / (base_kva * parts);
    Fleet::Svc model;
    model.rating = reach_of(table.kvar) * scale;
    model.capability = {
        .min_reactive = table.kvar.low * scale, .max_reactive = table.kvar.high * scale, .apparent = model.rating};
    model.slopes = table.slopes;
    return model;
}

} // namespace voltcone
