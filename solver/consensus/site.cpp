#include "solver/consensus/site.hpp"

#include "model/disjoint_sets.hpp"
#include "model/formulation/clusters.hpp"

#include <algorithm>
#include <set>

namespace voltcone::consensus {
namespace {

/// The unit of a continuous regulator's position. It only scales the iteration.
constexpr double nominal_step = 0.00625;

[[noreturn]] void refuse(const Origin& origin, const std::string& element, const std::string& cause) {
    throw InputError(origin, element, cause + "; use another solver.method than \"consensus\"");
}

/// Elements side by side between two buses are no loop; a path between two sources is one.
void refuse_loops(const Network& network) {
    const int supply = static_cast<int>(network.buses.size());
    DisjointSets joined(supply + 1);
    std::set<std::pair<int, int>> neighbours;
    const auto closes_loop = [&](int a, int b) {
        if (a == b || !neighbours.insert(std::minmax(a, b)).second) {
            return false;
        }
        const bool closes = joined.find(a) == joined.find(b);
        joined.join(a, b);
        return closes;
    };
    for (const Source& source : network.sources) {
        for (const int node : source.nodes) {
            if (node != ground) {
                closes_loop(supply, network.nodes[node].bus);
            }
        }
    }
    for (const Branch& branch : network.branches) {
        int first = none;
        for (const int node : branch.nodes) {
            first = first == none && node != ground ? network.nodes[node].bus : first;
            if (node != ground && closes_loop(first, network.nodes[node].bus)) {
                refuse(branch.origin, branch.name, "it closes a loop, and the buses can agree only on a radial feeder");
            }
        }
    }
}

ClusterTree radial_tree(const Problem& problem) {
    refuse_loops(problem.network);
    std::optional<ClusterTree> tree = cluster_nodes(problem);
    if (!tree) {
        refuse({}, "", "some device lies between nodes that are fed by different paths");
    }
    return std::move(*tree);
}

Linear zero(int slots) {
    return {ComplexMatrix::Zero(slots, slots), ComplexMatrix::Zero(slots, slots)};
}

/// Adds an element's admittance over the slots, leaving out ground.
void stamp(Linear& linear, const ComplexMatrix& element, const std::vector<int>& slots, bool has_losses = true) {
    for (int i = 0; i < std::ssize(slots); ++i) {
        for (int j = 0; j < std::ssize(slots); ++j) {
            if (slots[i] != ground && slots[j] != ground) {
                linear.matrix(slots[i], slots[j]) += element(i, j);
                linear.loss(slots[i], slots[j]) += has_losses ? (element(i, j) + std::conj(element(j, i))) / 2.0 : 0.0;
            }
        }
    }
}

class Cutter {
  public:
    Cutter(const Problem& problem, const discrete::SwitchingPlan& plan)
        : problem_(problem), network_(problem.network), tree_(radial_tree(problem)), sites_(tree_.clusters.size()),
          tap_mover_(network_.taps.size(), none), bank_mover_(network_.capacitors.size(), none) {
        for (int d = 0; d < plan.size(); ++d) {
            const discrete::Switch& rules = plan.switches[d];
            list_mover({rules, d, true, 1.0 * rules.low, 1.0 * rules.high, 1.0 * rules.present});
        }
        for (int r = 0; r < std::ssize(problem.regulators); ++r) {
            const Regulator& regulator = problem.regulators[r];
            discrete::Switch rules;
            rules.taps = regulator.taps;
            rules.step = nominal_step;
            const double low = (regulator.min_ratio - 1) / nominal_step;
            const double high = (regulator.max_ratio - 1) / nominal_step;
            const double start = (problem.settings.ratios[regulator.taps.front()] - 1) / nominal_step;
            list_mover({rules, r, false, low, high, std::clamp(start, low, high)});
        }
    }

    std::vector<Site> cut() {
        for (int s = 0; s < std::ssize(sites_); ++s) {
            lay_out(s);
            int next_slot = static_cast<int>(tree_.clusters[s].nodes.size());
            for (const int branch : tree_.clusters[s].branches) {
                add_branch(s, network_.branches[branch], next_slot);
            }
        }
        for (const Source& source : network_.sources) {
            add_source(source);
        }
        add_devices();
        for (int k = 0; k < std::ssize(problem_.limits); ++k) {
            add_limit(k);
        }
        return std::move(sites_);
    }

  private:
    struct Listed {
        Mover mover;
        int site = none;
        int place = none;
    };

    void list_mover(Mover mover) {
        for (const int tap : mover.rules.taps) {
            tap_mover_[tap] = static_cast<int>(movers_.size());
        }
        for (const int bank : mover.rules.banks) {
            bank_mover_[bank] = static_cast<int>(movers_.size());
        }
        movers_.push_back({std::move(mover)});
    }

    int mover_of_row(const Branch& branch, int row) const {
        return row < std::ssize(branch.taps) && branch.taps[row] != none ? tap_mover_[branch.taps[row]] : none;
    }

    /// Hands a mover to the site of the branch that it moves.
    Mover& claim(int s, int number, const Branch& branch) {
        Listed& listed = movers_[number];
        Site& site = sites_[s];
        if (listed.site == none) {
            listed.site = s;
            listed.place = static_cast<int>(site.movers.size());
            const discrete::Switch& rules = listed.mover.rules;
            listed.mover.parts.assign(rules.is_regulator() ? 1 : rules.high, zero(site.slots()));
            site.movers.push_back(listed.mover);
        } else if (listed.site != s) {
            refuse(branch.origin, branch.name, "it is ganged with a device at another bus");
        }
        return site.movers[listed.place];
    }

    void lay_out(int s) {
        const Cluster& cluster = tree_.clusters[s];
        Site& site = sites_[s];
        site.parent = cluster.parent;
        site.own = static_cast<int>(cluster.nodes.size());
        std::set<int> feeds;
        for (const int b : cluster.branches) {
            const Branch& branch = network_.branches[b];
            for (int row = 0; row < branch.incidence.rows(); ++row) {
                site.own += mover_of_row(branch, row) != none ? 2 : 0;
            }
            for (const int node : branch.nodes) {
                if (node != ground && tree_.cluster_of[node] != s) {
                    feeds.insert(tree_.place_of[node]);
                }
            }
        }
        site.feeds.assign(feeds.begin(), feeds.end());
        site.fixed = zero(site.slots());
        site.injected = ComplexVector::Zero(site.slots());
    }

    /// Of a node that is the site's own or that feeds it.
    std::optional<int> slot_of(int s, int node) const {
        if (node == ground || tree_.cluster_of[node] == s) {
            return node == ground ? ground : tree_.place_of[node];
        }
        const Site& site = sites_[s];
        const auto feed = std::ranges::find(site.feeds, tree_.place_of[node]);
        if (tree_.cluster_of[node] != site.parent || feed == site.feeds.end()) {
            return std::nullopt;
        }
        return site.own + static_cast<int>(feed - site.feeds.begin());
    }

    std::vector<int> slots_of(int s, const std::vector<int>& nodes, const std::string& element) const {
        std::vector<int> slots;
        for (const int node : nodes) {
            const std::optional<int> slot = slot_of(s, node);
            if (!slot) {
                refuse({}, element, "it spans more than a bus and the branches that feed it");
            }
            slots.push_back(*slot);
        }
        return slots;
    }

    /// The site farthest from the source that has one of the nodes.
    int site_of(const std::vector<int>& nodes) const {
        int site = 0;
        for (const int node : nodes) {
            site = std::max(site, node == ground ? 0 : tree_.cluster_of[node]);
        }
        return site;
    }

    void add_branch(int s, const Branch& branch, int& next_slot) {
        std::vector<int> slots = slots_of(s, branch.nodes, branch.name);
        if (branch.capacitor == none) {
            add_coils(s, branch, std::move(slots), next_slot);
        } else if (const int mover = bank_mover_[branch.capacitor]; mover == none) {
            stamp(sites_[s].fixed, admittance(branch, problem_.settings), slots);
        } else {
            Settings closed = problem_.settings;
            closed.closed[branch.capacitor][branch.step] = true;
            stamp(claim(s, mover, branch).parts[branch.step], admittance(branch, closed), slots);
        }
    }

    /// A row that moves is cut from the branch's nodes, and acts on its voltage per turn.
    void add_coils(int s, const Branch& branch, std::vector<int> slots, int& next_slot) {
        Linear& fixed = sites_[s].fixed;
        stamp(fixed, branch.shunt, slots);
        const int ends = static_cast<int>(slots.size());
        const int rows = static_cast<int>(branch.incidence.rows());
        ComplexMatrix coils = ComplexMatrix::Zero(rows, ends + rows);
        slots.resize(ends + rows, ground);
        for (int row = 0; row < rows; ++row) {
            const int mover = mover_of_row(branch, row);
            if (mover == none) {
                const bool has_tap = row < std::ssize(branch.taps) && branch.taps[row] != none;
                for (int end = 0; end < ends; ++end) {
                    coils(row, end) =
                        branch.incidence(row, end) / (has_tap ? problem_.settings.ratios[branch.taps[row]] : 1);
                }
                continue;
            }
            // Scaled so that the voltage per turn is near 1, like every other.
            double scale = 0;
            for (int end = 0; end < ends; ++end) {
                scale = std::max(scale, std::abs(branch.incidence(row, end)));
            }
            const int turn = next_slot++;
            const int current = next_slot++;
            slots[ends + row] = turn;
            coils(row, ends + row) = scale;
            for (int end = 0; end < ends; ++end) {
                if (slots[end] != ground) {
                    fixed.matrix(current, slots[end]) += branch.incidence(row, end) / scale;
                    fixed.matrix(slots[end], current) += std::conj(branch.incidence(row, end)) / scale;
                }
            }
            ComplexMatrix& by_ratio = claim(s, mover, branch).parts.front().matrix;
            by_ratio(current, turn) = by_ratio(turn, current) = -1;
        }
        stamp(fixed, product(coils.adjoint(), product(branch.series, coils)), slots);
    }

    /// Its power is that at its terminals, so its impedance has no losses that count.
    void add_source(const Source& source) {
        const int s = site_of(source.nodes);
        const std::vector<int> slots = slots_of(s, source.nodes, source.name);
        stamp(sites_[s].fixed, source.admittance, slots, false);
        for (int i = 0; i < std::ssize(slots); ++i) {
            if (slots[i] == ground) {
                continue;
            }
            auto& [constant, weights] = source_currents_.emplace_back();
            for (int j = 0; j < std::ssize(slots); ++j) {
                constant += source.admittance(i, j) * source.emf(j);
                if (source.nodes[j] != ground) {
                    weights.emplace_back(source.nodes[j], -source.admittance(i, j));
                }
            }
            sites_[s].injected(slots[i]) += constant;
        }
    }

    void add_devices() {
        std::vector<int> inverter_of(network_.devices.size(), none);
        for (int k = 0; k < std::ssize(problem_.inverters); ++k) {
            inverter_of[problem_.inverters[k]] = k;
        }
        for (int d = 0; d < std::ssize(network_.devices); ++d) {
            const Device& device = network_.devices[d];
            std::vector<int> nodes;
            for (const int leg : device.legs) {
                nodes.insert(nodes.end(), {network_.legs[leg].from, network_.legs[leg].to});
            }
            const int s = site_of(nodes);
            const std::vector<int> slots = slots_of(s, nodes, device.name);
            Site& site = sites_[s];
            const int inverter = inverter_of[d] == none ? none : static_cast<int>(site.inverters.size());
            if (inverter != none) {
                site.inverters.push_back(inverter_of[d]);
            }
            for (std::size_t k = 0; k < device.legs.size(); ++k) {
                site.legs.push_back({slots[2 * k], slots[2 * k + 1], network_.legs[device.legs[k]].rated_voltage,
                                     1.0 / static_cast<double>(device.legs.size()), network_.responses[device.response],
                                     d, inverter});
            }
        }
    }

    /// With its probes still by node.
    SiteLimit limit_by_node(int k) const {
        const VoltageLimit& limit = problem_.limits[k];
        SiteLimit local{k, limit};
        if (!limit.form) {
            local.probes = {{0, {{limit.from, 1 / limit.base}, {limit.to, -1 / limit.base}}}};
            std::erase_if(local.probes.front().weights, [](const auto& weight) { return weight.first == ground; });
            local.terms = {FormTerm{}};
            return local;
        }
        local.constant = limit.form->constant;
        local.terms = limit.form->terms;
        for (const Probe& probe : limit.form->probes) {
            local.probes.push_back(probe.source_conductor == none ? SiteProbe{0, probe.weights}
                                                                  : source_currents_[probe.source_conductor]);
        }
        return local;
    }

    void add_limit(int k) {
        SiteLimit local = limit_by_node(k);
        std::vector<int> nodes;
        for (const SiteProbe& probe : local.probes) {
            for (const auto& weight : probe.weights) {
                nodes.push_back(weight.first);
            }
        }
        const int s = site_of(nodes);
        const std::vector<int> slots =
            slots_of(s, nodes, local.limit.form ? "the limit on " + local.limit.form->name : "");
        auto slot = slots.begin();
        for (SiteProbe& probe : local.probes) {
            for (auto& weight : probe.weights) {
                weight.first = *slot++;
            }
        }
        sites_[s].limits.push_back(std::move(local));
    }

    const Problem& problem_;
    const Network& network_;
    ClusterTree tree_;
    std::vector<Site> sites_;
    std::vector<Listed> movers_;
    std::vector<int> tap_mover_;
    std::vector<int> bank_mover_;
    std::vector<SiteProbe> source_currents_; ///< By node, in the order of Probe::source_conductor.
};

SiteCase cut_case(const Site& site, const Case& data) {
    SiteCase local;
    local.source_cost = data.source_cost;
    local.loss_cost = data.loss_cost;
    for (const SiteLeg& leg : site.legs) {
        local.power.push_back(data.power[leg.device]);
    }
    for (const int inverter : site.inverters) {
        local.capability.push_back(data.capability[inverter]);
        local.output_costs.push_back(data.output_costs.empty() ? ConvexCost{} : data.output_costs[inverter]);
    }
    for (const SiteLimit& limit : site.limits) {
        const auto found = std::ranges::lower_bound(data.limit_costs, limit.index, {}, &LimitCost::limit);
        const bool is_costed = found != data.limit_costs.end() && found->limit == limit.index;
        local.limit_costs.push_back(is_costed ? found->cost : ConvexCost{});
    }
    return local;
}

} // namespace

std::vector<Site> cut_sites(const Problem& problem, const discrete::SwitchingPlan& plan) {
    return Cutter(problem, plan).cut();
}

SiteHorizon cut_horizon(const Site& site, std::span<const Case> cases, const Coupling& coupling) {
    SiteHorizon horizon;
    for (const Case& data : cases) {
        horizon.steps.push_back(cut_case(site, data));
    }
    for (const int inverter : site.inverters) {
        const auto store = std::ranges::find(coupling.stores, inverter, &Store::inverter);
        horizon.stores.push_back(store == coupling.stores.end() ? std::nullopt : std::optional(*store));
    }
    return horizon;
}

} // namespace voltcone::consensus
