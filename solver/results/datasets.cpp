#include "solver/results/datasets.hpp"

#include "model/study/limits.hpp"
#include "model/study/operating_limits.hpp"
#include "solver/results/compensator_datasets.hpp"
#include "solver/results/fleet_datasets.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>
#include <numbers>

namespace voltcone {
namespace {

using Record = const CaseRecord&;
using Row = std::span<double>;
using hdf5::Type;
using enum Dataset::Flag;

/// Turns a cost in per unit of power into one in the study's units, kWh times price.
double step_cost(Record record, double cost) {
    return std::isfinite(cost) ? cost * base_kva * record.prepared.study.step_hours() : no_value;
}

Complex output(Record record, std::size_t inverter) {
    return Complex() - record.power[record.prepared.inverters[inverter]];
}

/// Fills a row with value(record, item).
template <double (*value)(Record, std::size_t)>
void each(Record record, Row row) {
    for (std::size_t item = 0; item < row.size(); ++item) {
        row[item] = value(record, item);
    }
}

double voltage_pu(Record record, std::size_t node) {
    return magnitude_of(record.result.voltage[node]);
}

double voltage_angle(Record record, std::size_t node) {
    return std::arg(record.result.voltage[node]) * (180 / std::numbers::pi);
}

bool has_ungrounded_bus(const PreparedStudy& prepared) {
    return !std::ranges::all_of(prepared.network().buses, &Bus::grounded);
}

void line_voltages(Record record, Row row) {
    std::ranges::fill(row, no_value);
    const Network& network = record.prepared.network();
    for (const Bus& bus : network.buses) {
        const std::vector<int> nodes = bus.grounded ? std::vector<int>() : phase_nodes(network, bus);
        for (std::size_t k = 0; nodes.size() > 1 && k < nodes.size(); ++k) {
            const Complex across =
                record.result.voltage[nodes[k]] - record.result.voltage[nodes[(k + 1) % nodes.size()]];
            row[nodes[k]] = magnitude_of(across) / std::numbers::sqrt3;
        }
    }
}

double marginal_price(Record record, std::size_t node) {
    return record.result.marginal_price.empty() ? no_value : record.result.marginal_price[node].real();
}

double marginal_price_reactive(Record record, std::size_t node) {
    return record.result.marginal_price.empty() ? no_value : record.result.marginal_price[node].imag();
}

double device_kw(Record record, std::size_t device) {
    return record.power[device].real() * base_kva;
}

double device_kvar(Record record, std::size_t device) {
    return record.power[device].imag() * base_kva;
}

double inverter_kw(Record record, std::size_t inverter) {
    return output(record, inverter).real() * base_kva;
}

double inverter_kvar(Record record, std::size_t inverter) {
    return output(record, inverter).imag() * base_kva;
}

double inverter_available_kw(Record record, std::size_t inverter) {
    return record.available[inverter] * base_kva;
}

const Settings& settings(Record record) {
    return record.result.converged ? record.result.settings : record.prepared.problem.settings;
}

double tap(Record record, std::size_t winding) {
    return settings(record).ratios[winding];
}

double closed_steps(Record record, std::size_t bank) {
    return static_cast<double>(std::ranges::count(settings(record).closed[bank], true));
}

void capacitor_states(Record record, Row row) {
    auto next = row.begin();
    for (const std::vector<bool>& bank : settings(record).closed) {
        next = std::copy(bank.begin(), bank.end(), next);
    }
}

double worst_limit(Record record) {
    const int limit = record.extremes.worst_limit;
    return limit != none && record.prepared.places ? record.prepared.places->limits[limit] : limit;
}

void conflicts(Record record, Row row) {
    std::ranges::fill(row, 0);
    for (const int k : record.result.conflicts) {
        const VoltageLimit& limit = record.prepared.problem.limits[k];
        const bool is_upper = limit.form ? !is_floor(limit)
                                         : limited_voltage(limit, record.result.voltage) > (limit.low + limit.high) / 2;
        row[k] = is_upper ? 1 : -1;
    }
}

void operating_values(Record record, Row row) {
    std::ranges::transform(operating_limits(record.prepared.problem), row.begin(), [&](const VoltageLimit& limit) {
        return operating_value(limit, record.result.voltage, record.result.source_current);
    });
}

Dataset scalar(std::string name, std::string units, std::string description, Type type, unsigned flags,
               double (*value)(Record)) {
    return {std::move(name), std::move(units), std::move(description), Axis::scalar, type, flags | for_summary, value};
}

Dataset of_baseline(const char* name, const char* units, double (*value)(Record)) {
    return scalar(std::string("baseline_") + name, units, std::string(name) + " under the feeder's own controls",
                  Type::float64, of_solve, value);
}

Dataset vector(std::string name, std::string units, std::string description, Axis axis, Type type, unsigned flags,
               void (*fill)(Record, Row)) {
    return {std::move(name), std::move(units), std::move(description), axis, type, flags, nullptr, fill};
}

constexpr Type real = Type::float64;
constexpr unsigned solved = of_solve | of_solution;
constexpr unsigned flowed = of_both | of_solution;

/// What the optimisers found and spent.
std::vector<Dataset> search_datasets() {
    return {
        scalar("step_status", "1", "status of the step", Type::int8, of_both,
               [](Record r) -> double { return r.status; }),
        scalar("step_objective", "cost", "objective of the step", real, solved,
               [](Record r) { return step_cost(r, r.result.objective); }),
        scalar("step_lower_bound", "cost", "proved lower bound on the step's objective", real, solved,
               [](Record r) { return step_cost(r, r.result.lower_bound); }),
        scalar("step_loss_cost", "cost", "cost of the losses at absolute prices: the scale of the gap", real, solved,
               [](Record r) { return step_cost(r, r.result.loss_cost); }),
        scalar("step_estimate", "cost", "the step's part of the Benders master's value, which is no bound", real,
               solved | if_discrete, [](Record r) { return step_cost(r, r.moves.estimate); }),
        scalar("tap_changes", "1", "tap steps moved at the start of the step", Type::int32, of_solve | if_discrete,
               [](Record r) -> double { return r.moves.tap_changes; }),
        scalar("capacitor_changes", "1", "capacitor steps switched at the start of the step", Type::int32,
               of_solve | if_discrete, [](Record r) -> double { return r.moves.capacitor_changes; }),
        scalar("iterations", "1", "ADMM iterations", Type::int32, of_solve,
               [](Record r) -> double { return r.result.iterations; }),
        scalar("newton_steps", "1", "Newton steps", Type::int32, of_solve,
               [](Record r) -> double { return r.result.newton_steps; }),
        scalar("convex_rounds", "1", "rounds of convex iteration", Type::int32, of_solve,
               [](Record r) -> double { return r.result.convex_rounds; }),
        scalar("rank_ratio_before", "1", "largest lambda2 / lambda1 of any block before convex iteration", real, solved,
               [](Record r) { return r.result.relaxed_rank_ratio; }),
        scalar("rank_ratio_after", "1", "largest lambda2 / lambda1 of any block at the end", real, solved,
               [](Record r) { return r.result.rank_ratio; }),
    };
}

std::vector<Dataset> flow_datasets() {
    return {
        scalar("source_kw", "kW", "real power drawn at the source", real, flowed,
               [](Record r) { return r.result.source.real() * base_kva; }),
        scalar("source_kvar", "kvar", "reactive power drawn at the source", real, flowed,
               [](Record r) { return r.result.source.imag() * base_kva; }),
        scalar("losses_kw", "kW", "real losses", real, flowed, [](Record r) { return r.result.losses * base_kva; }),
        scalar("load_kw", "kW", "real power that the loads draw at their voltages", real, flowed,
               [](Record r) {
                   return r.result.voltage.empty() ? no_value
                                                   : load_kw(r.prepared.network(), r.power, r.result.voltage);
               }),
        scalar("curtailed_kw", "kW", "available power that inverters do not supply", real, flowed,
               [](Record r) { return curtailed_kw(r.prepared, r.power, r.available); }),
        scalar("vmin_pu", "pu", "lowest voltage under limits.voltage", real, flowed,
               [](Record r) { return r.extremes.lowest; }),
        scalar("vmax_pu", "pu", "highest voltage under limits.voltage", real, flowed,
               [](Record r) { return r.extremes.highest; }),
        scalar("violation_pu", "pu", "farthest that a voltage or an operating limit is passed", real, flowed,
               [](Record r) { return r.extremes.violation; }),
        scalar("worst_limit", "1", "index of the most violated limit, or -1 if all hold", Type::int32, of_both,
               worst_limit),
        scalar("limits_reached", "1", "number of limits that are reached or passed", Type::int32, of_both,
               [](Record r) -> double { return r.extremes.reached; }),
        scalar("below_stored_pu", "pu", "farthest that a voltage lies below the stored run's envelope", real, of_replay,
               [](Record r) { return r.excursion.below; }),
        scalar("above_stored_pu", "pu", "farthest that a voltage lies above the stored run's envelope", real, of_replay,
               [](Record r) { return r.excursion.above; }),
        scalar("outside_stored_node", "1", "index of the node farthest outside that envelope, or -1", Type::int32,
               of_replay, [](Record r) -> double { return r.excursion.node; }),
        scalar("magnitude_index", "pu2", "sum of (1 - |V|)^2 over buses and phases", real, flowed,
               [](Record r) { return r.indices.magnitude; }),
        scalar("drop_index", "pu", "sum of the voltage drops over lines and phases", real, flowed,
               [](Record r) { return r.indices.drop; }),
        scalar("unbalance_index", "percent", "largest ratio of negative to positive sequence", real, flowed,
               [](Record r) { return r.indices.unbalance_percent; }),
    };
}

std::vector<Dataset> baseline_datasets() {
    return {
        of_baseline("objective", "cost", [](Record r) { return r.baseline.objective; }),
        of_baseline("source_kw", "kW", [](Record r) { return r.baseline.source_kw; }),
        of_baseline("losses_kw", "kW", [](Record r) { return r.baseline.losses_kw; }),
        of_baseline("load_kw", "kW", [](Record r) { return r.baseline.load_kw; }),
        of_baseline("curtailed_kw", "kW", [](Record r) { return r.baseline.curtailed_kw; }),
        of_baseline("tap_changes", "1", [](Record r) { return r.baseline.tap_changes; }),
        of_baseline("capacitor_changes", "1", [](Record r) { return r.baseline.capacitor_changes; }),
        of_baseline("vmin_pu", "pu", [](Record r) { return r.baseline.extremes.lowest; }),
        of_baseline("vmax_pu", "pu", [](Record r) { return r.baseline.extremes.highest; }),
        of_baseline("violation_pu", "pu", [](Record r) { return r.baseline.extremes.violation; }),
        of_baseline("magnitude_index", "pu2", [](Record r) { return r.baseline.indices.magnitude; }),
        of_baseline("drop_index", "pu", [](Record r) { return r.baseline.indices.drop; }),
        of_baseline("unbalance_index", "percent", [](Record r) { return r.baseline.indices.unbalance_percent; }),
    };
}

/// Those with a value for each node, device or limit.
std::vector<Dataset> item_datasets() {
    return {
        vector("voltage_pu", "pu", "voltage to ground", Axis::node, real, flowed, each<voltage_pu>),
        {"line_voltage_pu", "pu", "voltage to the next phase, on a bus without ground", Axis::node, Type::float32,
         flowed, nullptr, line_voltages, has_ungrounded_bus},
        vector("voltage_angle", "degree", "angle of the voltage to ground", Axis::node, real, of_flow | of_solution,
               each<voltage_angle>),
        vector("marginal_price", "cost/kWh", "cost of one more kWh of load", Axis::node, Type::float32, solved,
               each<marginal_price>),
        vector("marginal_price_reactive", "cost/kvarh", "cost of one more kvarh of load", Axis::node, Type::float32,
               solved, each<marginal_price_reactive>),
        vector("device_kw", "kW", "real power set to be drawn at rated voltage", Axis::device, real, of_both,
               each<device_kw>),
        vector("device_kvar", "kvar", "reactive power set to be drawn at rated voltage", Axis::device, real, of_both,
               each<device_kvar>),
        vector("inverter_kw", "kW", "real power set to be supplied", Axis::inverter, real, flowed, each<inverter_kw>),
        vector("inverter_kvar", "kvar", "reactive power set to be supplied", Axis::inverter, real, flowed,
               each<inverter_kvar>),
        vector("inverter_available_kw", "kW", "real power that could be supplied", Axis::inverter, real, of_both,
               each<inverter_available_kw>),
        vector("conflict", "1", "1 or -1 if the limit's upper or lower end is among those that cannot all be held",
               Axis::limit, Type::int8, of_solve | for_summary, conflicts),
        vector("operating_value", "operating_limit_units", "what the operating limit limits", Axis::operating_limit,
               real, flowed | for_summary, operating_values),
        vector("tap", "pu", "ratio of the winding", Axis::tap_winding, real, flowed | for_summary, each<tap>),
        vector("capacitor", "1", "number of closed steps", Axis::capacitor_bank, Type::int32, of_both | for_summary,
               each<closed_steps>),
        vector("capacitor_closed", "1", "1 if the step is closed", Axis::capacitor_step, Type::int8, of_both,
               capacitor_states),
    };
}

const std::vector<Dataset>& all_datasets() {
    static const std::vector<Dataset> table = [] {
        std::vector<Dataset> all;
        for (const auto part : {search_datasets, flow_datasets, baseline_datasets, item_datasets}) {
            std::ranges::copy(part(), std::back_inserter(all));
        }
        std::ranges::copy(fleet_datasets(), std::back_inserter(all));
        std::ranges::copy(compensator_datasets(), std::back_inserter(all));
        return all;
    }();
    return table;
}

template <class Items, class Label>
std::vector<std::string> labels(const Items& items, Label label) {
    std::vector<std::string> result(items.size());
    std::ranges::transform(items, result.begin(), label);
    return result;
}

std::vector<std::string> capacitor_step_labels(const Network& network) {
    std::vector<std::string> result;
    for (const CapacitorBank& bank : network.capacitors) {
        for (int step = 1; step <= bank.steps; ++step) {
            result.push_back(bank.name + "." + std::to_string(step));
        }
    }
    return result;
}

} // namespace

std::string_view job_name(Job job) {
    return job == Job::solve ? "solve" : "flow";
}

std::span<const std::string_view> status_names(Job job) {
    static constexpr std::array<std::string_view, 4> solve_names{"optimal", "feasible", "infeasible", "undecided"};
    static constexpr std::array<std::string_view, 2> flow_names{"converged", "diverged"};
    return job == Job::solve ? std::span<const std::string_view>(solve_names) : flow_names;
}

VoltageExtremes voltage_extremes(std::span<const VoltageLimit> limits, std::span<const Complex> voltage,
                                 std::span<const Complex> source_current) {
    VoltageExtremes extremes{infinity, -infinity};
    for (const VoltageLimit& limit : limits) {
        const double v = limit_magnitude(limit, voltage, source_current);
        if (limit.kind == VoltageLimit::Kind::served) {
            extremes.lowest = std::min(extremes.lowest, v);
            extremes.highest = std::max(extremes.highest, v);
        }
        extremes.reached += is_at_low_end(limit, v) || is_at_high_end(limit, v) ? 1 : 0;
        if (const double excess = std::max(limit.low - v, v - limit.high); excess > extremes.violation) {
            extremes.violation = excess;
            extremes.worst_limit = excess > voltage_tolerance ? static_cast<int>(&limit - limits.data()) : none;
        }
    }
    if (extremes.lowest > extremes.highest) {
        extremes.lowest = extremes.highest = no_value;
    }
    return extremes;
}

double curtailed_kw(const PreparedStudy& prepared, std::span<const Complex> power, std::span<const double> available) {
    double sum = 0;
    for (std::size_t inverter = 0; inverter < available.size(); ++inverter) {
        sum += std::max(0.0, available[inverter] + power[prepared.inverters[inverter]].real());
    }
    return sum * base_kva;
}

double load_kw(const Network& network, std::span<const Complex> power, std::span<const Complex> voltage) {
    double sum = 0;
    for (const Leg& leg : network.legs) {
        if (const Device& device = network.devices[leg.device]; device.kind == Device::Kind::load) {
            const Complex across = voltage[leg.from] - (leg.to == ground ? Complex() : voltage[leg.to]);
            const double v = magnitude_of(across) / leg.rated_voltage;
            sum += power[leg.device].real() * response_at(network.responses[device.response], v).real() /
                   static_cast<double>(device.legs.size());
        }
    }
    return sum * base_kva;
}

std::string axis_name(Axis axis) {
    constexpr std::array names{"",
                               "node",
                               "device",
                               "inverter",
                               "tap_winding",
                               "capacitor_bank",
                               "capacitor_step",
                               "limit",
                               "operating_limit",
                               "generator",
                               "storage",
                               "flexible",
                               "svc"};
    return names.at(static_cast<std::size_t>(axis));
}

std::vector<std::string> axis_labels(Axis axis, const PreparedStudy& prepared) {
    const Network& network = prepared.network();
    switch (axis) {
    case Axis::node:
        return labels(network.nodes, &Node::name);
    case Axis::device:
        return labels(network.devices, &Device::name);
    case Axis::inverter:
        return labels(prepared.inverters, [&](int device) { return network.devices[device].name; });
    case Axis::tap_winding:
        return labels(network.taps, [](const Tap& tap) { return tap.transformer + "." + std::to_string(tap.winding); });
    case Axis::capacitor_bank:
        return labels(network.capacitors, &CapacitorBank::name);
    case Axis::capacitor_step:
        return capacitor_step_labels(network);
    case Axis::limit:
        return labels(prepared.problem.limits, [&](const VoltageLimit& limit) { return limit_name(network, limit); });
    case Axis::operating_limit:
        return labels(operating_limits(prepared.problem), [](const VoltageLimit& limit) { return limit.form->name; });
    case Axis::generator:
        return labels(prepared.fleet.generators, &Fleet::Member::name);
    case Axis::storage:
        return labels(prepared.fleet.storage, &Fleet::Member::name);
    case Axis::flexible:
        return labels(prepared.fleet.flexible, &Fleet::Member::name);
    case Axis::svc:
        return labels(prepared.fleet.svcs, &Fleet::Member::name);
    case Axis::scalar:
        break;
    }
    return {""};
}

std::vector<Column> columns_of(Job job, const PreparedStudy& prepared, bool summary_only) {
    const unsigned of_job = (job == Job::solve ? of_solve : of_flow) | (job == Job::replay ? of_replay : 0U);
    std::vector<Column> columns;
    for (const Dataset& dataset : all_datasets()) {
        if (dataset.axis == Axis::operating_limit && operating_limits(prepared.problem).empty()) {
            continue;
        }
        if ((summary_only && (dataset.flags & for_summary) == 0) ||
            (dataset.axis == Axis::node && !prepared.study.results.per_node)) {
            continue;
        }
        if ((dataset.flags & of_job) != 0 && (dataset.applies == nullptr || dataset.applies(prepared)) &&
            ((dataset.flags & if_discrete) == 0 || prepared.study.is_discrete())) {
            columns.push_back({&dataset, std::ssize(axis_labels(dataset.axis, prepared))});
        }
    }
    return columns;
}

std::vector<Column> summary_columns_of(const hdf5::File& results) {
    std::vector<Column> columns;
    for (const Dataset& dataset : all_datasets()) {
        if ((dataset.flags & for_summary) != 0 && results.has(dataset.name)) {
            columns.push_back({&dataset, dataset.axis == Axis::scalar ? 1 : results.shape(dataset.name).at(2)});
        }
    }
    return columns;
}

} // namespace voltcone
