// The network on its way to per unit: in volts, amperes and siemens, with every node that an element names.
#pragma once

#include "model/feeder.hpp"
#include "model/network.hpp"

#include <string>
#include <vector>

namespace voltcone::build {

/// A Branch whose columns are the conductors of the element's terminals, in order. A transformer's rows are per unit
/// of the coil's rated voltage and its series matrix is in volt-amperes; the rows of other elements are in volts.
struct Primitive {
    Branch branch;
    std::vector<int> buses; ///< Per column.
    bool is_load = false;   ///< A shunt capacitor or a fault: left out where the feeder is solved at no load.
};

struct Circuit {
    std::vector<Node> nodes;                 ///< Node::bus counts among the feeder's buses.
    std::vector<std::vector<int>> bus_nodes; ///< Per bus of the feeder.
    std::vector<Primitive> primitives;
    std::vector<Source> sources; ///< The voltage sources, then the current sources.
    int voltage_sources = 0;
    std::vector<Tap> taps;
    std::vector<CapacitorBank> capacitors;
    Settings settings;
    std::vector<Response> responses;
    std::vector<Device> devices;
    std::vector<Leg> legs;
    std::vector<bool> ends_at_star; ///< Per leg: whether Leg::to is the neutral of a wye.

    /// The node of a conductor, made if it is new; `ground` for node 0.
    int node(const feeder::Terminal& terminal, int conductor);
};

/// Every enabled element of the feeder.
Circuit make_circuit(const Feeder& feeder);

/// A branch with a row for each pair of columns, the first less the second, and zeros for its admittances.
Primitive make_primitive(Circuit& circuit, const std::string& name, const Origin& origin, Branch::Kind kind,
                         const std::vector<const feeder::Terminal*>& terminals, int conductors,
                         const std::vector<std::array<int, 2>>& rows);

/// Adds the primitive, with the conductors cut that are open at its terminals.
void add_primitive(Circuit& circuit, Primitive primitive, const std::vector<const feeder::Terminal*>& terminals);

/// Adds the impedance from a wye's neutral to ground, if it has one and is not on ground already.
void add_neutral_impedance(Circuit& circuit, const std::string& name, const Origin& origin,
                           const feeder::Terminal& terminal, int conductor, Complex ohms);

/// The rated voltage across each coil or leg.
double leg_volts(double kv, int phases, feeder::Connection connection);

} // namespace voltcone::build
