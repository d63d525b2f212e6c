// With B the base voltage of each conductor end's bus and S the base power, a shunt or a source's admittance Y becomes
// B Y B / S. A branch's N^H series N becomes the same through N' = N B / b and series' = series b^2 / S, where b is the
// base of its last bus, or 1 for a transformer, whose rows are per unit of its coils already.
#include "model/build/per_unit.hpp"

#include <algorithm>
#include <numbers>

namespace voltcone::build {
namespace {

constexpr double base_va = 1e3 * base_kva;

// Returns the new number of each node.
std::vector<int> add_buses(Network& network, const Circuit& circuit, const Feeder& feeder,
                           const std::vector<Supply>& supply, const std::vector<double>& base_kv,
                           const std::vector<bool>& grounded) {
    std::vector<int> numbers(circuit.nodes.size(), ground);
    for (std::size_t index = 0; index < feeder.buses.size(); ++index) {
        auto nodes = circuit.bus_nodes[index];
        std::erase_if(nodes, [&](int node) { return supply[node] == Supply::dead; });
        if (nodes.empty()) {
            continue;
        }
        std::ranges::sort(nodes, {}, [&](int node) { return circuit.nodes[node].conductor; });
        const auto& bus = feeder.buses[index];
        for (int& old : nodes) {
            Node node = circuit.nodes[old];
            node.name = feeder.balanced ? bus.name : bus.name + "." + std::to_string(node.conductor);
            node.bus = static_cast<int>(network.buses.size());
            numbers[old] = static_cast<int>(network.nodes.size());
            old = numbers[old];
            network.nodes.push_back(std::move(node));
        }
        network.buses.push_back({bus.name, base_kv[index], grounded[index], std::move(nodes), bus.position});
    }
    return numbers;
}

void scale_branch(Primitive& primitive, const std::vector<double>& bus_volts) {
    Branch& branch = primitive.branch;
    const double row_volts = branch.kind == Branch::Kind::transformer ? 1 : bus_volts[primitive.buses.back()];
    branch.series *= row_volts * row_volts / base_va;
    for (int column = 0; column < std::ssize(branch.nodes); ++column) {
        const double volts = bus_volts[primitive.buses[column]];
        branch.incidence.col(column) *= volts / row_volts;
        branch.shunt.col(column) *= volts / base_va;
        branch.shunt.row(column) *= volts;
    }
}

// Rounding in Y grows with its largest entry, and would swamp the losses. A jumper of this admittance drops 1e-8 pu.
void cap_admittance(Branch& branch) {
    constexpr double most = 1e8;
    if (branch.kind != Branch::Kind::transformer && branch.series.size() > 0) {
        branch.series *= std::min(1.0, most / std::sqrt(branch.series.cwiseAbs2().maxCoeff()));
    }
}

// A current source is a high voltage behind a high impedance. This height balances what leaks through the impedance
// against the rounding of the voltage.
void turn_into_current_source(Source& source) {
    constexpr double height = 1e7;
    const double factor = height / source.emf.cwiseAbs().maxCoeff();
    source.emf *= factor;
    source.admittance /= factor;
}

// Keeps the items, and their settings, that one of `uses` refers to, and renumbers those references.
template <class Item, class Setting>
void keep_used(std::vector<Item>& items, std::vector<Setting>& settings, const std::vector<int*>& uses) {
    std::vector<Item> kept_items;
    std::vector<Setting> kept_settings;
    std::vector<int> numbers(items.size(), none);
    for (int* use : uses) {
        if (numbers[*use] == none) {
            numbers[*use] = static_cast<int>(kept_items.size());
            kept_items.push_back(items[*use]);
            kept_settings.push_back(settings[*use]);
        }
        *use = numbers[*use];
    }
    items = std::move(kept_items);
    settings = std::move(kept_settings);
}

void keep_used_settings(Network& network) {
    std::vector<int*> taps;
    std::vector<int*> capacitors;
    for (Branch& branch : network.branches) {
        for (int& tap : branch.taps) {
            if (tap != none) {
                taps.push_back(&tap);
            }
        }
        if (branch.capacitor != none) {
            capacitors.push_back(&branch.capacitor);
        }
    }
    keep_used(network.taps, network.settings.ratios, taps);
    keep_used(network.capacitors, network.settings.closed, capacitors);
}

} // namespace

Network to_per_unit(Circuit circuit, const Feeder& feeder, const std::vector<Supply>& supply,
                    const std::vector<double>& base_kv, const std::vector<bool>& grounded) {
    Network network;
    const auto numbers = add_buses(network, circuit, feeder, supply, base_kv, grounded);
    const auto renumber = [&](int& node) { node = node == ground ? ground : numbers[node]; };
    // With line-to-line voltages on the impedances of one phase, a balanced node carries the power of all three.
    std::vector<double> bus_volts = base_kv;
    for (double& volts : bus_volts) {
        volts *= feeder.balanced ? 1e3 * std::numbers::sqrt3 : 1e3;
    }
    const auto volts_at = [&](int node) { return bus_volts[circuit.nodes[node].bus]; };

    network.branches.reserve(circuit.primitives.size());
    for (auto& primitive : circuit.primitives) {
        scale_branch(primitive, bus_volts);
        cap_admittance(primitive.branch);
        std::ranges::for_each(primitive.branch.nodes, renumber);
        network.branches.push_back(std::move(primitive.branch));
    }
    for (Source& source : circuit.sources) {
        for (int k = 0; k < std::ssize(source.nodes); ++k) {
            const double volts = volts_at(source.nodes[k]);
            source.emf[k] /= volts;
            source.admittance.col(k) *= volts / base_va;
            source.admittance.row(k) *= volts;
            renumber(source.nodes[k]);
        }
    }
    std::for_each(circuit.sources.begin() + circuit.voltage_sources, circuit.sources.end(), turn_into_current_source);
    for (Leg& leg : circuit.legs) {
        leg.rated_voltage /= volts_at(leg.from);
        renumber(leg.from);
        renumber(leg.to);
    }
    network.sources = std::move(circuit.sources);
    network.taps = std::move(circuit.taps);
    network.capacitors = std::move(circuit.capacitors);
    network.responses = std::move(circuit.responses);
    network.devices = std::move(circuit.devices);
    network.legs = std::move(circuit.legs);
    network.settings = std::move(circuit.settings);
    keep_used_settings(network);
    return network;
}

} // namespace voltcone::build
