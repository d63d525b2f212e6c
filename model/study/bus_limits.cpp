// With V1 and V2 a bus's positive and negative sequence, the limit |V2| <= k |V1| has the form
// 1 + |V2|^2 / k^2 - |V1|^2.
//
// A limit Re(w S) <= c on a power S, with |w| = 1, has the form 1 + 2 (Re(w S) - c) / B, where B is of the size of the
// powers at that place. A power factor cos(phi) is two of them: +-Q cos(phi) - P sin(phi) <= 0.
#include "model/study/bus_limits.hpp"

#include "model/build/no_load.hpp"
#include "model/probes.hpp"
#include "model/study/limits.hpp"

#include <algorithm>
#include <numbers>
#include <unordered_map>

namespace voltcone {
namespace {

using Kind = VoltageLimit::Kind;

constexpr double least_base = 1 / base_kva;

/// The part of three nodes' voltages that turns by `turn` from each to the next.
Probe sequence_probe(const std::vector<int>& nodes, Complex turn) {
    return {{{nodes[0], 1.0 / 3}, {nodes[1], std::conj(turn) / 3.0}, {nodes[2], turn / 3.0}}};
}

/// Per node of the network, in volts.
std::vector<Complex> no_load_voltages(const Feeder& feeder, const Network& network) {
    const build::Circuit circuit = build::make_circuit(feeder);
    const ComplexVector volts = build::solve_no_load(circuit, feeder).volts;
    std::unordered_map<std::string, Complex> by_name;
    for (int k = 0; k < std::ssize(circuit.nodes); ++k) {
        const Node& node = circuit.nodes[k];
        by_name.emplace(feeder.buses[node.bus].name + "." + std::to_string(node.conductor), volts[k]);
    }
    std::vector<Complex> voltages(network.nodes.size());
    std::ranges::transform(network.nodes, voltages.begin(), [&](const Node& node) { return by_name.at(node.name); });
    return voltages;
}

double size_at(const Probe& probe, const std::vector<Complex>& voltages) {
    Complex sum;
    for (const auto& [node, weight] : probe.weights) {
        sum += weight * voltages[node];
    }
    return std::abs(sum);
}

/// The power that each node's devices draw or can supply, with a leg between two nodes shared by both.
std::vector<double> device_sizes(const Network& network) {
    std::vector<double> sizes(network.nodes.size());
    const auto is_phase = [&](int node) { return node != ground && !network.nodes[node].neutral; };
    for (const Leg& leg : network.legs) {
        const Device& device = network.devices[leg.device];
        const double whole = std::max(std::abs(device.power), device.inverter ? device.inverter->apparent : 0);
        const double share =
            (is_phase(leg.from) && is_phase(leg.to) ? 0.5 : 1) / static_cast<double>(device.legs.size());
        for (const int node : {leg.from, leg.to}) {
            if (is_phase(node)) {
                sizes[node] += share * whole;
            }
        }
    }
    return sizes;
}

/// Of all devices as the file sets them.
double load_size(const Network& network) {
    double size = 0;
    for (const Device& device : network.devices) {
        size += std::abs(device.power);
    }
    return std::max(size, least_base);
}

/// To the bus's neutral if it has one, else to ground, or on a bus without ground to the middle of its phases.
Probe phase_voltage(const Network& network, int node) {
    const Bus& bus = network.buses[network.nodes[node].bus];
    Probe voltage{{{node, 1.0}}};
    const auto neutral = std::ranges::find_if(bus.nodes, [&](int other) { return network.nodes[other].neutral; });
    if (neutral != bus.nodes.end()) {
        add_scaled(voltage, {{{*neutral, 1.0}}}, -1);
    } else if (!bus.grounded && bus.nodes.size() > 1) {
        for (const int other : bus.nodes) {
            add_scaled(voltage, {{{other, 1.0}}}, -1 / static_cast<double>(bus.nodes.size()));
        }
    }
    return voltage;
}

/// Adds voltage * conj(the sum of the currents).
void add_power(LimitForm& power, Probe voltage, const std::vector<Probe>& currents) {
    const int first = static_cast<int>(power.probes.size());
    power.probes.push_back(std::move(voltage));
    for (const Probe& current : currents) {
        power.terms.push_back({first, static_cast<int>(power.probes.size())});
        power.probes.push_back(current);
    }
}

/// Re(direction * S) <= most, where the terms of `power` add up to S.
VoltageLimit power_limit(Kind kind, LimitForm power, const std::string& side, Complex direction, double most,
                         double base) {
    power.name += " " + side;
    power.constant = 1 - 2 * most / base;
    for (FormTerm& term : power.terms) {
        term.weight = 2.0 * direction / base;
    }
    return operating_limit(kind, std::move(power));
}

void add_factor_limits(std::vector<VoltageLimit>& rows, Kind kind, const LimitForm& power, double base) {
    const double cosine = power.rating;
    const double sine = std::sqrt(1 - cosine * cosine);
    rows.push_back(power_limit(kind, power, "lagging", {-sine, -cosine}, 0, base));
    rows.push_back(power_limit(kind, power, "leading", {-sine, cosine}, 0, base));
}

/// Whether the cost may be more than a price times the power.
bool needs_row(const feeder::Cost& cost) {
    for (std::size_t degree = 0; degree < cost.polynomial.size(); ++degree) {
        if (degree != 1 && cost.polynomial[degree] != 0) {
            return true;
        }
    }
    return !cost.points.empty();
}

} // namespace

std::vector<VoltageLimit> unbalance_limits(const Feeder& feeder, const Network& network, double percent) {
    const Complex turn = std::polar(1.0, -2 * std::numbers::pi / 3);
    const std::vector<Complex> no_load = no_load_voltages(feeder, network);
    std::vector<VoltageLimit> rows;
    for (const Bus& bus : network.buses) {
        std::vector<int> nodes = phase_nodes(network, bus);
        std::erase_if(nodes, [&](int node) { return network.nodes[node].conductor > 3; });
        if (nodes.size() != 3) {
            continue;
        }
        Probe positive = sequence_probe(nodes, turn);
        Probe negative = sequence_probe(nodes, std::conj(turn));
        if (size_at(negative, no_load) > size_at(positive, no_load)) { // The bus has its phases in the other order.
            std::swap(positive, negative);
        }
        // Three conductors that are fed from one or two phases do not make a three-phase bus.
        if (size_at(positive, no_load) - size_at(negative, no_load) < 0.5 * 1e3 * bus.base_kv) {
            continue;
        }
        LimitForm form{bus.name, 1, {}, {}, percent};
        add_square(form, std::move(negative), 1e4 / (percent * percent));
        add_square(form, std::move(positive), -1);
        rows.push_back(operating_limit(Kind::unbalance, std::move(form)));
    }
    return rows;
}

std::vector<VoltageLimit> source_factor_limits(const Network& network, double power_factor) {
    const std::vector<SourceConductor> conductors = source_conductors(network);
    std::vector<VoltageLimit> rows;
    for (int k = 0; k < std::ssize(conductors); ++k) {
        const Source& source = network.sources[conductors[k].source];
        const Node& node = network.nodes[conductors[k].node];
        if (source.name.starts_with("vsource.") && !node.neutral) {
            LimitForm power{source.name + "." + std::to_string(node.conductor), 0, {}, {}, power_factor};
            add_power(power, phase_voltage(network, conductors[k].node), {{{}, k}});
            const auto phases = phase_nodes(network, network.buses[node.bus]).size();
            add_factor_limits(rows, Kind::source_power_factor, power, load_size(network) / static_cast<double>(phases));
        }
    }
    return rows;
}

std::vector<VoltageLimit> capacitor_factor_limits(const Network& network, double power_factor,
                                                  std::vector<feeder::Warning>& warnings) {
    const CurrentProbes probes(network);
    const std::vector<double> sizes = device_sizes(network);
    std::vector<const Device*> loads(network.nodes.size());
    for (const Leg& leg : network.legs) {
        for (const int node : {leg.from, leg.to}) {
            if (const Device& device = network.devices[leg.device];
                node != ground && device.kind == Device::Kind::load) {
                loads[node] = &device;
            }
        }
    }
    std::vector<VoltageLimit> rows;
    for (int node = 0; node < std::ssize(network.nodes); ++node) {
        const std::string& name = network.nodes[node].name;
        if (loads[node] == nullptr || network.nodes[node].neutral || !probes.has_capacitor(node)) {
            continue;
        }
        if (const auto currents = probes.into_shunts(node)) {
            LimitForm power{name, 0, {}, {}, power_factor};
            add_power(power, phase_voltage(network, node), *currents);
            add_factor_limits(rows, Kind::capacitor_power_factor, power, std::max(sizes[node], least_base));
        } else {
            warnings.push_back({loads[node]->origin, "limits.capacitor_power_factor is not applied at " + name +
                                                         ", which a regulator or a series capacitor feeds directly; "
                                                         "put a short line between them"});
        }
    }
    return rows;
}

std::vector<VoltageLimit> slack_limits(const feeder::Generator& slack, const Network& network) {
    const std::vector<SourceConductor> conductors = source_conductors(network);
    LimitForm own{network.sources.front().name, 0, {}, {}};
    LimitForm total{own.name + " cost", 0, {}, {}, infinity};
    for (int k = 0; k < std::ssize(conductors); ++k) {
        const Probe voltage{{{conductors[k].node, 1.0}}};
        add_power(total, voltage, {{{}, k}});
        if (conductors[k].source == 0) {
            add_power(own, voltage, {{{}, k}});
        }
    }
    struct End {
        const char* side;
        Complex direction;
        double rating;
    };
    std::vector<VoltageLimit> rows;
    for (const auto& [side, direction, rating] :
         {End{"pmax", 1, slack.max_kw}, End{"pmin", -1, slack.min_kw}, End{"qmax", {0, -1}, slack.max_kvar},
          End{"qmin", {0, 1}, slack.min_kvar}}) {
        if (std::isfinite(rating)) {
            own.rating = rating;
            const double most = (direction.real() - direction.imag()) * rating / base_kva;
            rows.push_back(power_limit(Kind::source_power, own, side, direction, most,
                                       std::max(load_size(network), std::abs(most))));
        }
    }
    if (slack.cost && needs_row(*slack.cost)) {
        rows.push_back(operating_limit(Kind::source_power, std::move(total)));
        rows.back().low = -open_end;
        rows.back().high = open_end;
    }
    return rows;
}

} // namespace voltcone
