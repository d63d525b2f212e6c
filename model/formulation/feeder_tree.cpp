// With Y the admittance of a cluster's branches over its parent's nodes p and its own nodes c, and I the currents
// drawn,
//
//   V_c = A V_p - Z I,   I_p = Y0 V_p + B I,   Z = inverse(Y_cc),  A = -Z Y_cp,  B = -Y_pc Z,  Y0 = Y_pp + Y_pc A.
//
// Going up the tree, each Y0 joins the parent's Y_cc as a shunt, so that a child draws only B I.
#include "model/formulation/feeder_tree.hpp"

#include "model/formulation/clusters.hpp"
#include "model/formulation/form_products.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone {
namespace {

/// The rows of one block's limits are dense among themselves, so a section ends once it has gathered this many.
constexpr int max_folded_limits = 48;

/// A cluster with the branches that feed it.
struct Stage {
    ComplexMatrix y_pp, y_pc, y_cp, y_cc;
    ComplexMatrix a, z, b;
    ComplexMatrix source_y; ///< At a root: the sources' admittance, which y_cc leaves out.
    ComplexMatrix to_nodes; ///< The node voltages, from all of the cluster's coordinates.
    ComplexMatrix through;  ///< The currents drawn here, from those drawn at the junction that ends the section.
    ComplexMatrix voltage;  ///< The node voltages, from the section's state.
    std::vector<Coordinate> coordinates;
    std::vector<int> inputs; ///< The parent's coordinates that it depends on.
    std::vector<int> used;   ///< Its own that a leg or a loaded child draws from.
    std::vector<int> loaded_children;
    int limits = 0; ///< Its own, and those folded into it.
    int end = none; ///< The junction that ends its section; none in an unloaded stub.
    int section = none;
};

void add_once(std::vector<int>& sorted, int value) {
    const auto at = std::ranges::lower_bound(sorted, value);
    if (at == sorted.end() || *at != value) {
        sorted.insert(at, value);
    }
}

int place_in(const std::vector<int>& sorted, int value) {
    return static_cast<int>(std::ranges::lower_bound(sorted, value) - sorted.begin());
}

/// A winding with no path to ground leaves its common mode open. A leak far below any real one closes it.
ComplexMatrix impedance_of(ComplexMatrix admittance) {
    const double leak = 1e-11 * std::max(1.0, admittance.cwiseAbs().maxCoeff());
    std::optional<ComplexMatrix> impedance = inverse(admittance);
    if (!impedance) {
        admittance.diagonal().array() += leak;
        impedance = inverse(admittance);
    }
    return impedance.value_or(ComplexMatrix::Zero(admittance.rows(), admittance.cols()));
}

class TreeBuilder {
  public:
    TreeBuilder(const Problem& problem, const ClusterTree& tree)
        : problem_(problem), network_(problem.network), tree_(tree), stages_(tree.clusters.size()) {}

    FeederTree build() {
        const int count = static_cast<int>(stages_.size());
        for (int c = 0; c < count; ++c) {
            choose_coordinates(c);
            gather_branches(c);
        }
        gather_sources();
        mark_legs_and_limits();
        for (int c = count - 1; c >= 0; --c) {
            eliminate(c);
            fold(c);
        }
        for (int c = 0; c < count; ++c) {
            express(c);
        }
        express_limits();
        for (const Leg& leg : network_.legs) {
            result_.legs.push_back(span(leg.from, leg.to));
            result_.shares.push_back(shares(leg));
            for (LegShare& share : result_.shares.back()) {
                share.coordinate = place_in(stages_[cluster_of(leg.from, leg.to)].used, share.coordinate);
            }
        }
        return std::move(result_);
    }

  private:
    int cluster_of(int from, int to) const { return tree_.cluster_of[from == ground ? to : from]; }

    /// The nodes of the cluster that float together with this one; only itself if its bus is grounded.
    std::vector<int> floating_with(int node) const {
        const Bus& bus = network_.buses[network_.nodes[node].bus];
        if (bus.grounded) {
            return {node};
        }
        std::vector<int> nodes = bus.nodes;
        std::erase_if(nodes, [&](int other) { return tree_.cluster_of[other] != tree_.cluster_of[node]; });
        return nodes;
    }

    void choose_coordinates(int c) {
        Stage& stage = stages_[c];
        const std::vector<int>& nodes = tree_.clusters[c].nodes;
        ComplexMatrix to_nodes = ComplexMatrix::Zero(std::ssize(nodes), std::ssize(nodes));
        for (const int node : nodes) {
            const std::vector<int> group = floating_with(node);
            const bool floats = group.size() > 1;
            if (floats && node == group.back()) {
                continue;
            }
            const int k = static_cast<int>(stage.coordinates.size());
            stage.coordinates.push_back({node, floats ? group.back() : ground, k});
            to_nodes(tree_.place_of[node], k) = 1;
            for (const int other : group) {
                to_nodes(tree_.place_of[other], k) -= floats ? 1.0 / static_cast<double>(group.size()) : 0.0;
            }
        }
        stage.to_nodes = to_nodes.leftCols(std::ssize(stage.coordinates));

        const auto is_live = [&](const Coordinate& k) { return k.minus != ground || !network_.nodes[k.node].neutral; };
        const auto live = std::ranges::find_if(stage.coordinates, is_live);
        for (Coordinate& coordinate : stage.coordinates) {
            if (!is_live(coordinate) && live != stage.coordinates.end()) {
                coordinate.reference = live->reference;
            }
        }
    }

    void gather_branches(int c) {
        const Cluster& cluster = tree_.clusters[c];
        const auto own = std::ssize(cluster.nodes);
        const auto above = cluster.parent == none ? 1 : std::ssize(tree_.clusters[cluster.parent].nodes);
        const auto place = [&](int node) { return tree_.place_of[node] + (tree_.cluster_of[node] == c ? above : 0); };
        ComplexMatrix y = ComplexMatrix::Zero(above + own, above + own);
        for (const int b : cluster.branches) {
            const std::vector<int>& nodes = network_.branches[b].nodes;
            const ComplexMatrix branch = admittance(network_.branches[b], problem_.settings);
            for (int i = 0; i < std::ssize(nodes); ++i) {
                for (int j = 0; j < std::ssize(nodes); ++j) {
                    if (nodes[i] != ground && nodes[j] != ground) {
                        y(place(nodes[i]), place(nodes[j])) += branch(i, j);
                    }
                }
            }
        }
        Stage& stage = stages_[c];
        stage.y_pp = y.topLeftCorner(above, above);
        stage.y_pc = y.topRightCorner(above, own);
        stage.y_cp = y.bottomLeftCorner(own, above);
        stage.y_cc = y.bottomRightCorner(own, own);
        stage.source_y.setZero(own, own);
    }

    /// A source is a branch from the constant 1.
    void gather_sources() {
        for (const Source& source : network_.sources) {
            for (int i = 0; i < std::ssize(source.nodes); ++i) {
                if (source.nodes[i] == ground) {
                    continue;
                }
                Stage& stage = stages_[tree_.cluster_of[source.nodes[i]]];
                const int row = tree_.place_of[source.nodes[i]];
                for (int j = 0; j < std::ssize(source.nodes); ++j) {
                    stage.y_cp(row, 0) -= source.admittance(i, j) * source.emf(j);
                    if (source.nodes[j] != ground) {
                        stage.source_y(row, tree_.place_of[source.nodes[j]]) += source.admittance(i, j);
                    }
                }
            }
        }
    }

    /// Over all of the cluster's coordinates.
    std::vector<LegShare> shares(const Leg& leg) const {
        const Stage& stage = stages_[cluster_of(leg.from, leg.to)];
        const auto part = [&](int node, int k) {
            return node == ground ? 0.0 : stage.to_nodes(tree_.place_of[node], k).real();
        };
        std::vector<LegShare> found;
        for (int k = 0; k < std::ssize(stage.coordinates); ++k) {
            if (const double weight = part(leg.from, k) - part(leg.to, k); std::abs(weight) > 1e-9) {
                found.push_back({k, weight});
            }
        }
        return found;
    }

    void mark_legs_and_limits() {
        for (const Leg& leg : network_.legs) {
            Stage& stage = stages_[cluster_of(leg.from, leg.to)];
            for (const LegShare& share : shares(leg)) {
                add_once(stage.used, share.coordinate);
                add_once(stage.used, stage.coordinates[share.coordinate].reference);
            }
        }
        for (const VoltageLimit& limit : problem_.limits) {
            ++stages_[limit.form ? deepest_cluster(*limit.form) : cluster_of(limit.from, limit.to)].limits;
        }
    }

    int deepest_cluster(const LimitForm& form) const {
        int deepest = 0;
        for (const Probe& probe : form.probes) {
            for (const auto& [node, weight] : probe.weights) {
                deepest = std::max(deepest, tree_.cluster_of[node]);
            }
        }
        return deepest;
    }

    void eliminate(int c) {
        Stage& stage = stages_[c];
        stage.z = impedance_of(stage.y_cc + stage.source_y);
        stage.a = -product(stage.z, stage.y_cp);
        stage.b = -product(stage.y_pc, stage.z);
        if (tree_.clusters[c].parent == none) {
            return;
        }
        Stage& parent = stages_[tree_.clusters[c].parent];
        parent.y_cc += stage.y_pp + product(stage.y_pc, stage.a);
        const ComplexMatrix felt = product(stage.y_cp, parent.to_nodes);
        for (int k = 0; k < felt.cols(); ++k) {
            if (felt.col(k).norm() > 0) {
                add_once(stage.inputs, k);
                add_once(stage.inputs, parent.coordinates[k].reference);
            }
        }
    }

    /// Decides whether the cluster is a stub, lies in series with its one loaded child, or is a junction.
    void fold(int c) {
        Stage& stage = stages_[c];
        const int parent = tree_.clusters[c].parent;
        if (stage.loaded_children.size() == 1) {
            stage.limits += stages_[stage.loaded_children.front()].limits;
        }
        const bool is_passive = stage.used.empty() && stage.limits <= max_folded_limits;
        if (is_passive && stage.loaded_children.size() == 1) {
            const Stage& child = stages_[stage.loaded_children.front()];
            stage.end = child.end;
            stage.through = product(child.b, child.through);
        } else if (!is_passive || !stage.loaded_children.empty() || parent == none) {
            make_junction(c);
        }
        if (stage.end == none) {
            stages_[parent].limits += stage.limits;
        } else if (parent != none) {
            stages_[parent].loaded_children.push_back(c);
        }
    }

    void make_junction(int c) {
        Stage& stage = stages_[c];
        for (const int child : stage.loaded_children) {
            for (const int k : stages_[child].inputs) {
                add_once(stage.used, k);
            }
        }
        stage.end = c;
        stage.limits = 0;
        stage.through.setZero(stage.z.rows(), std::ssize(stage.used));
        for (int k = 0; k < std::ssize(stage.used); ++k) {
            const Coordinate& coordinate = stage.coordinates[stage.used[k]];
            stage.through(tree_.place_of[coordinate.node], k) = 1;
            if (coordinate.minus != ground) {
                stage.through(tree_.place_of[coordinate.minus], k) = -1;
            }
        }
    }

    /// Writes the cluster's voltages as forms in the state of its section.
    void express(int c) {
        Stage& stage = stages_[c];
        const int parent = tree_.clusters[c].parent;
        const bool opens = parent == none || (stage.end != none && stages_[parent].end == parent);
        stage.section = opens ? static_cast<int>(result_.sections.size()) : stages_[parent].section;
        stage.voltage = product(stage.a, opens ? open_section(c) : stages_[parent].voltage);
        if (stage.end == none) {
            return;
        }
        const auto currents = stage.through.cols();
        stage.voltage.rightCols(currents) -= product(stage.z, stage.through);
        Section& section = result_.sections[stage.section];
        if (parent == none) {
            section.source_nodes = tree_.clusters[c].nodes;
            section.source_voltage = stage.voltage;
            section.source_current = product(stage.y_cc, stage.voltage);
            section.source_current.rightCols(currents) += stage.through;
        }
        if (stage.end == c) {
            section.voltage = product(stage.through.transpose(), stage.voltage);
            for (const int k : stage.used) {
                section.coordinates.push_back(stage.coordinates[k]);
                section.coordinates.back().reference = place_in(stage.used, stage.coordinates[k].reference);
            }
        }
    }

    /// Starts a section at this cluster, and returns the voltages of the parent's nodes as forms in its state.
    ComplexMatrix open_section(int c) {
        const Stage& stage = stages_[c];
        Section& section = result_.sections.emplace_back();
        const auto currents = stage.through.cols();
        if (tree_.clusters[c].parent == none) {
            return ComplexMatrix::Identity(1, 1 + currents);
        }
        const Stage& parent = stages_[tree_.clusters[c].parent];
        const auto inputs = std::ssize(stage.inputs);
        ComplexMatrix feed = ComplexMatrix::Zero(parent.to_nodes.rows(), inputs + currents);
        for (int k = 0; k < inputs; ++k) {
            feed.col(k) = parent.to_nodes.col(stage.inputs[k]);
            section.inputs.push_back(place_in(parent.used, stage.inputs[k]));
        }
        section.parent = parent.section;
        section.drawn.setZero(inputs, inputs + currents);
        section.drawn.rightCols(currents) = product(feed.leftCols(inputs).transpose(), product(stage.b, stage.through));
        section.feeding_nodes = tree_.clusters[tree_.clusters[c].parent].nodes;
        section.feed = feed;
        return feed;
    }

    void express_limits() {
        std::vector<Span> voltages;
        for (const VoltageLimit& limit : problem_.limits) {
            std::vector<Product>& products = result_.products.emplace_back();
            if (!limit.form) {
                result_.limits.push_back(span(limit.from, limit.to));
                continue;
            }
            while (voltages.size() < network_.nodes.size()) {
                voltages.push_back(span(static_cast<int>(voltages.size()), ground));
            }
            products = form_products(*limit.form, network_, result_.sections, voltages);
            const auto first = std::ranges::min_element(products, {}, &Product::section);
            result_.limits.push_back({first == products.end() ? 0 : first->section, {}});
        }
    }

    Span span(int from, int to) const {
        const Stage& stage = stages_[cluster_of(from, to)];
        Form form = Form::Zero(stage.voltage.cols());
        if (from != ground) {
            form += stage.voltage.row(tree_.place_of[from]);
        }
        if (to != ground) {
            form -= stage.voltage.row(tree_.place_of[to]);
        }
        return {stage.section, form};
    }

    const Problem& problem_;
    const Network& network_;
    const ClusterTree& tree_;
    std::vector<Stage> stages_;
    FeederTree result_;
};

} // namespace

std::optional<FeederTree> build_feeder_tree(const Problem& problem) {
    const std::optional<ClusterTree> clusters = cluster_nodes(problem);
    const auto is_wide = [](const Cluster& cluster) { return std::ssize(cluster.nodes) > max_section_size; };
    if (!clusters || std::ranges::any_of(clusters->clusters, is_wide)) {
        return std::nullopt;
    }
    FeederTree tree = TreeBuilder(problem, *clusters).build();
    const auto is_unfit = [](const Section& s) { return s.size() > max_section_size || s.input_size() == 0; };
    if (std::ranges::any_of(tree.sections, is_unfit)) {
        return std::nullopt;
    }
    return tree;
}

} // namespace voltcone
