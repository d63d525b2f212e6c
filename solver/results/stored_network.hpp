// The network of a results file as a graph: what feeds each bus, how far it is from the source, and its phases.
#pragma once

#include "solver/results/datasets.hpp"

#include <span>
#include <string>
#include <vector>

namespace voltcone {

/// The shortest paths from the source. A part that they do not reach has a root of its own.
struct BusTree {
    std::vector<int> order;  ///< Each bus comes after its parent.
    std::vector<int> parent; ///< None for a root.
    std::vector<double> distance;
};

class StoredNetwork {
  public:
    /// The first of these that the file has for most lines.
    enum class Measure { km, ohms, links };

    struct Link {
        int from = 0;
        int to = 0;
        int conductor = 0; ///< As in the dataset link_conductor.
        double length = 1;
    };

    /// A node that is not a neutral.
    struct PhaseNode {
        int index = 0; ///< Along the dimension `node`.
        int bus = 0;
        int conductor = 0;
        int phase = 0;         ///< Its conductor, or behind a centre-tapped transformer that of the primary.
        double base = 1;       ///< What voltage_pu is at its rated voltage: sqrt(3) on a high leg.
        double low = no_value; ///< The limits of its bus.
        double high = no_value;
    };

    /// Keeps a reference to the file, which must be sound.
    explicit StoredNetwork(const hdf5::File& results);

    const std::vector<Link>& links() const { return links_; }
    const std::vector<PhaseNode>& nodes() const { return nodes_; }
    int source() const { return source_; }
    Measure measure() const { return measure_; }
    /// The lines that count as 0 km, for want of a unit.
    int unmeasured() const { return unmeasured_; }

    /// The links that a topology leaves open, in rising order.
    std::vector<int> open_links(int topology) const;
    BusTree tree(std::span<const int> open = {}) const;

    /// For each of nodes(), in the terms of its limits: line to line without ground, if the file has that.
    std::vector<double> voltages(std::int64_t stored_case) const;
    /// Likewise, though always to ground, from a dataset whose last dimension is `node`.
    std::vector<double> voltages(const std::string& dataset, std::int64_t row) const;

  private:
    void read_links();
    void read_nodes();
    void read_limits(std::span<const int> place_of_node);
    void follow_phases();

    const hdf5::File& file_;
    int buses_ = 0;
    std::int64_t all_nodes_ = 0;
    int source_ = 0;
    Measure measure_ = Measure::links;
    int unmeasured_ = 0;
    std::vector<Link> links_;
    std::vector<PhaseNode> nodes_;
};

} // namespace voltcone
