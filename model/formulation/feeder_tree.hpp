// The linear network as a tree of sections, each of which becomes one block of the relaxation.
//
// A section runs from one junction to the next, where a junction is a place with legs or with several loaded children.
// Its state is x = (u, J): the voltages that feed it, and the currents drawn at its own junction. Below a source u = 1.
// Every voltage in the section and in the unloaded stubs that hang from it is a linear form in x, so shunts, series
// buses, switches, regulators and the source impedance cost no variables and no accuracy.
//
// A junction's coordinates are node voltages, or on an ungrounded bus the differences from its last node. The common
// mode that this drops acts only through stray shunts.
#pragma once

#include "model/problem.hpp"

#include <optional>
#include <vector>

namespace voltcone {

/// The most entries that a section's state may have.
inline constexpr int max_section_size = 12;

/// A linear form in a section's state.
using Form = Eigen::RowVectorXcd;

/// The voltage V_node - V_minus, and the current that leaves at `node` and returns at `minus`.
struct Coordinate {
    int node = 0;
    int minus = ground;
    int reference = 0; ///< The coordinate whose voltage turns this current into a power: its own, but for a neutral.
};

struct Section {
    int parent = none;
    std::vector<int> inputs; ///< The parent's coordinates that make up u, in rising order; empty below a source.
    std::vector<Coordinate> coordinates;
    ComplexMatrix voltage; ///< Those of the junction, from x.
    ComplexMatrix drawn;   ///< The currents drawn at `inputs`, from x.
    /// Below a source: the voltages of the source's nodes and the currents that it delivers to them, from x.
    ComplexMatrix source_voltage;
    ComplexMatrix source_current;
    std::vector<int> source_nodes;
    /// The nodes of the parent's junction, and their voltages from x: zero for those that the section does not feel.
    std::vector<int> feeding_nodes;
    ComplexMatrix feed;

    int size() const { return static_cast<int>(voltage.cols()); }
    int input_size() const { return size() - static_cast<int>(coordinates.size()); }
};

/// The voltage between two nodes.
struct Span {
    int section = 0;
    Form form;
};

/// Re(weight * (left x) * conj(right x)), in the state x of a section.
struct Product {
    int section = 0;
    Form left;
    Form right;
    Complex weight;
};

/// A leg's voltage is the sum of weight * coordinate, and it draws weight * its current from each.
struct LegShare {
    int coordinate = 0;
    double weight = 0;
};

struct FeederTree {
    std::vector<Section> sections; ///< Parents first.
    std::vector<Span> limits;      ///< Per entry of Problem::limits. Of a form, only the section nearest the source.
    std::vector<Span> legs;        ///< Per leg.
    std::vector<std::vector<LegShare>> shares;
    /// Per limit: the terms of its form. There are none if it has no form, or one that does not fit the sections.
    std::vector<std::vector<Product>> products;
};

/// Nothing if the network's meshes would make a section too large.
std::optional<FeederTree> build_feeder_tree(const Problem& problem);

} // namespace voltcone
