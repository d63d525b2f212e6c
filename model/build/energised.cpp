#include "model/build/energised.hpp"

#include "model/build/open_conductors.hpp"
#include "model/disjoint_sets.hpp"

#include <algorithm>

namespace voltcone::build {
namespace {

/// The sets of nodes between which current can flow without passing through ground or a device.
class Conductors {
  public:
    explicit Conductors(const Circuit& circuit)
        : sets_(circuit.nodes.size()), earthed_(circuit.nodes.size()), anchored_(circuit.nodes.size()) {
        for (const auto& primitive : circuit.primitives) {
            join(primitive.branch);
        }
        for (const auto& primitive : circuit.primitives) {
            mark(primitive.branch);
        }
    }

    int of(int node) { return sets_.find(node); }
    /// Whether a line or a reactor joins the node's set to ground.
    bool earthed(int node) { return earthed_[of(node)]; }
    /// Whether anything at all, be it stray capacitance, ties the voltage of the node's set down.
    bool anchored(int node) { return anchored_[of(node)]; }

  private:
    void join(const Branch& branch) {
        for (int row = 0; row < branch.incidence.rows(); ++row) {
            int first = ground;
            for (int other = 0; other < branch.incidence.rows(); ++other) {
                const bool same_core = branch.kind == Branch::Kind::transformer && branch.series(row, other) != 0.0;
                for (int column = 0; (other == row || same_core) && column < std::ssize(branch.nodes); ++column) {
                    if (const int node = branch.nodes[column];
                        node != ground && branch.incidence(other, column) != 0.0) {
                        first = first == ground ? node : first;
                        sets_.join(first, node);
                    }
                }
            }
        }
    }

    void mark(const Branch& branch) {
        const bool conducts = branch.kind == Branch::Kind::line || branch.kind == Branch::Kind::reactor;
        for (int column = 0; column < std::ssize(branch.nodes); ++column) {
            const int node = branch.nodes[column];
            if (node == ground) {
                continue;
            }
            bool to_ground = false;
            for (int row = 0; row < branch.incidence.rows(); ++row) {
                for (int other = 0; branch.incidence(row, column) != 0.0 && other < std::ssize(branch.nodes); ++other) {
                    to_ground |= branch.nodes[other] == ground && branch.incidence(row, other) != 0.0;
                }
            }
            if (to_ground && conducts) {
                earthed_[of(node)] = true;
            }
            if (to_ground || branch.shunt(column, column) != 0.0) {
                anchored_[of(node)] = true;
            }
        }
    }

    DisjointSets sets_;
    std::vector<bool> earthed_;
    std::vector<bool> anchored_;
};

// Per set of conductors: whether it can return the current of a wye's legs, to ground or through another phase.
std::vector<bool> find_star_points(const Circuit& circuit, Conductors& conductors) {
    std::vector<bool> returns(circuit.nodes.size());
    std::vector<int> first_phase(circuit.nodes.size(), none);
    for (std::size_t k = 0; k < circuit.legs.size(); ++k) {
        if (const Leg& leg = circuit.legs[k]; leg.to != ground && circuit.ends_at_star[k]) {
            const int star = conductors.of(leg.to);
            const int phase = circuit.nodes[leg.from].conductor;
            first_phase[star] = first_phase[star] == none ? phase : first_phase[star];
            returns[star] = returns[star] || conductors.earthed(star) || phase != first_phase[star];
        }
    }
    return returns;
}

} // namespace

std::vector<Supply> trace_supply(const Circuit& circuit) {
    Conductors conductors(circuit);
    std::vector<Supply> of_set(circuit.nodes.size(), Supply::dead);
    for (int k = 0; k < circuit.voltage_sources; ++k) {
        for (const int node : circuit.sources[k].nodes) {
            of_set[conductors.of(node)] = Supply::live;
        }
    }
    const auto is = [&](int node, Supply supply) { return node != ground && of_set[conductors.of(node)] == supply; };
    const auto star_points = find_star_points(circuit, conductors);
    for (const Leg& leg : circuit.legs) {
        if (is(leg.to, Supply::dead) && star_points[conductors.of(leg.to)]) {
            of_set[conductors.of(leg.to)] = Supply::passive;
        }
    }
    for (const auto& primitive : circuit.primitives) {
        const auto& nodes = primitive.branch.nodes;
        if (std::ranges::any_of(nodes, [&](int node) { return is(node, Supply::live); })) {
            for (const int node : nodes) {
                if (is(node, Supply::dead) && conductors.anchored(node)) {
                    of_set[conductors.of(node)] = Supply::passive;
                }
            }
        }
    }
    std::vector<Supply> supply(circuit.nodes.size());
    for (int node = 0; node < std::ssize(supply); ++node) {
        supply[node] = of_set[conductors.of(node)];
    }
    return supply;
}

void require_supplied_devices(const Circuit& circuit, const Feeder& feeder, const std::vector<Supply>& supply) {
    const auto is_live = [&](int node) { return node == ground || supply[node] == Supply::live; };
    const auto refuse = [&](const std::string& name, const Origin& origin, int node) {
        const int bus = circuit.nodes[node].bus;
        const std::string& bus_name = feeder.buses[bus].name;
        if (std::ranges::none_of(circuit.bus_nodes[bus], is_live)) {
            throw InputError(origin, name, "bus " + bus_name + " is on an island: nothing joins it to a source");
        }
        throw InputError(origin, name,
                         "no source reaches phase " + std::to_string(circuit.nodes[node].conductor) + " of bus " +
                             bus_name);
    };
    std::vector<bool> returns(circuit.nodes.size());
    if (!std::ranges::all_of(circuit.legs, is_live, &Leg::to)) {
        Conductors conductors(circuit);
        const auto star_points = find_star_points(circuit, conductors);
        for (int node = 0; node < std::ssize(returns); ++node) {
            returns[node] = star_points[conductors.of(node)];
        }
    }
    for (const Leg& leg : circuit.legs) {
        const Device& device = circuit.devices[leg.device];
        if (!is_live(leg.from)) {
            refuse(device.name, device.origin, leg.from);
        }
        if (!is_live(leg.to) && !returns[leg.to]) {
            refuse(device.name, device.origin, leg.to);
        }
    }
    for (const Source& source : circuit.sources) {
        if (const auto node = std::ranges::find_if_not(source.nodes, is_live); node != source.nodes.end()) {
            refuse(source.name, feeder.buses[circuit.nodes[*node].bus].origin, *node);
        }
    }
}

void cut_dead_conductors(Circuit& circuit, const std::vector<Supply>& supply) {
    std::vector<Primitive> kept;
    kept.reserve(circuit.primitives.size());
    for (auto& primitive : circuit.primitives) {
        Branch& branch = primitive.branch;
        std::vector<int> dead;
        bool attached = false;
        for (int column = 0; column < std::ssize(branch.nodes); ++column) {
            const int node = branch.nodes[column];
            if (node != ground && supply[node] == Supply::dead) {
                dead.push_back(column);
            } else {
                attached |= node != ground;
            }
        }
        if (attached && open_conductors(branch, dead, circuit.settings.ratios)) {
            kept.push_back(std::move(primitive));
        }
    }
    circuit.primitives = std::move(kept);
}

} // namespace voltcone::build
