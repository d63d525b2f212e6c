// The currents of a network as probes that hold wherever its taps and capacitors stand.
#pragma once

#include "model/limit_form.hpp"

#include <optional>
#include <span>
#include <vector>

namespace voltcone {

inline Complex value_of(const Probe& probe, std::span<const Complex> voltage, std::span<const Complex> source_current) {
    Complex sum = probe.source_conductor == none ? Complex() : source_current[probe.source_conductor];
    for (const auto& [node, weight] : probe.weights) {
        sum += weight * voltage[node];
    }
    return sum;
}

/// Adds factor times the weights of `more`. Each node stays listed once.
void add_scaled(Probe& sum, const Probe& more, Complex factor);

/// The sum of one row of `matrix` times the nodes' voltages.
Probe probe_of_row(const ComplexMatrix& matrix, int row, const std::vector<int>& nodes);

/// Adds weight * |probe|^2.
void add_square(LimitForm& form, Probe probe, double weight);

/// A conductor of a source.
struct SourceConductor {
    int source = 0;
    int node = 0;
};

/// In the order of Probe::source_conductor.
std::vector<SourceConductor> source_conductors(const Network& network);

/// Every tap and capacitor counts as movable, since the feeder's own controls move those that a study holds.
class CurrentProbes {
  public:
    /// The network must outlive it.
    explicit CurrentProbes(const Network& network);

    /// What a branch draws at one entry of Branch::nodes. That of a branch with a tap is what the rest of the node
    /// leaves, so there is none at a node with a device or anything else that moves.
    std::optional<Probe> into_branch(int branch, int column) const;

    /// Parts that add up to what the devices and shunt capacitors draw at a node; none beside a tap.
    std::optional<std::vector<Probe>> into_shunts(int node) const;

    bool has_capacitor(int node) const;

  private:
    struct End {
        int branch = 0;
        int column = 0;
    };

    Probe of_fixed(End end) const;
    /// What the sources and the branches that are not skipped deliver to the node; nothing if one of those moves.
    template <class Skip>
    std::optional<std::vector<Probe>> delivered(int node, const Skip& is_skipped) const;

    const Network& network_;
    std::vector<std::vector<End>> ends_;    ///< Per node.
    std::vector<std::vector<int>> sources_; ///< Per node: its source conductors.
    std::vector<bool> has_leg_;
};

} // namespace voltcone
