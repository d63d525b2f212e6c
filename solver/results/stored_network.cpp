#include "solver/results/stored_network.hpp"

#include "model/study/limits.hpp"
#include "solver/results/scan.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <queue>
#include <utility>

namespace voltcone {
namespace {

/// Zeros stand in for a dataset that an earlier release did not write.
std::vector<double> numbers_or_zeros(const hdf5::File& file, const std::string& dataset, std::size_t size) {
    return file.has(dataset) ? read_slice(file, dataset, 0, static_cast<std::int64_t>(size))
                             : std::vector<double>(size);
}

std::int64_t count_positive(const std::vector<double>& values) {
    return std::ranges::count_if(values, [](double value) { return value > 0; });
}

using Neighbours = std::vector<std::vector<std::pair<int, double>>>;

/// Dijkstra's method.
void grow(BusTree& tree, const Neighbours& neighbours, int root) {
    using Entry = std::pair<double, int>;
    std::priority_queue<Entry, std::vector<Entry>, std::greater<>> nearest;
    tree.distance[root] = 0;
    nearest.emplace(0, root);
    while (!nearest.empty()) {
        const auto [distance, bus] = nearest.top();
        nearest.pop();
        if (distance > tree.distance[bus]) {
            continue;
        }
        tree.order.push_back(bus);
        for (const auto& [next, length] : neighbours[bus]) {
            if (distance + length < tree.distance[next]) {
                tree.distance[next] = distance + length;
                tree.parent[next] = bus;
                nearest.emplace(distance + length, next);
            }
        }
    }
}

} // namespace

StoredNetwork::StoredNetwork(const hdf5::File& results)
    : file_(results), buses_(static_cast<int>(results.shape("bus").at(0))), all_nodes_(results.shape("node").at(0)) {
    const std::vector<double> is_source = read_slice(file_, "bus_is_source", 0, buses_);
    source_ = static_cast<int>(std::ranges::max_element(is_source) - is_source.begin());
    read_links();
    read_nodes();
    follow_phases();
}

void StoredNetwork::read_links() {
    const std::vector<double> from = file_.numbers("link_from");
    const std::vector<double> to = read_slice(file_, "link_to", 0, std::ssize(from));
    const std::vector<double> conductors = numbers_or_zeros(file_, "link_conductor", from.size());
    const std::vector<double> km = numbers_or_zeros(file_, "link_km", from.size());
    const std::vector<double> ohms = numbers_or_zeros(file_, "link_ohms", from.size());
    const auto without_unit = std::ranges::count_if(km, [](double length) { return std::isnan(length); });
    if (count_positive(km) > 2 * without_unit) {
        measure_ = Measure::km;
        unmeasured_ = static_cast<int>(without_unit);
    } else if (count_positive(ohms) > 0) {
        measure_ = Measure::ohms;
    }
    for (std::size_t k = 0; k < from.size(); ++k) {
        const double length = measure_ == Measure::km ? km[k] : measure_ == Measure::ohms ? ohms[k] : 1;
        links_.push_back({static_cast<int>(from[k]), static_cast<int>(to[k]), static_cast<int>(conductors[k]),
                          std::isfinite(length) && length > 0 ? length : 0});
    }
}

void StoredNetwork::read_nodes() {
    const std::vector<double> buses = read_slice(file_, "node_bus", 0, all_nodes_);
    const std::vector<double> conductors = read_slice(file_, "node_conductor", 0, all_nodes_);
    const std::vector<double> neutral = read_slice(file_, "node_neutral", 0, all_nodes_);
    std::vector<int> place_of_node(all_nodes_, none);
    for (int node = 0; node < all_nodes_; ++node) {
        if (neutral[node] == 0) {
            const int conductor = static_cast<int>(conductors[node]);
            place_of_node[node] = static_cast<int>(nodes_.size());
            nodes_.push_back({node, static_cast<int>(buses[node]), conductor, conductor});
        }
    }
    read_limits(place_of_node);
}

void StoredNetwork::read_limits(std::span<const int> place_of_node) {
    const std::vector<std::string> keys = file_.texts("limit_key");
    const auto fact = [&](const char* dataset) { return read_slice(file_, dataset, 0, std::ssize(keys)); };
    const std::vector<double> from = fact("limit_from");
    const std::vector<double> to = fact("limit_to");
    const std::vector<double> base = fact("limit_base");
    const std::vector<double> low = fact("limit_low");
    const std::vector<double> high = fact("limit_high");
    std::vector<std::pair<double, double>> of_bus(buses_, {no_value, no_value});
    for (std::size_t k = 0; k < keys.size(); ++k) {
        const bool is_of_bus =
            keys[k] == limit_key(VoltageLimit::Kind::served) || keys[k] == limit_key(VoltageLimit::Kind::elsewhere);
        if (const int place = is_of_bus && from[k] >= 0 ? place_of_node[static_cast<int>(from[k])] : none;
            place != none) {
            nodes_[place].base = to[k] == ground ? base[k] : 1;
            of_bus[nodes_[place].bus] = {low[k], high[k]};
        }
    }
    for (PhaseNode& node : nodes_) {
        node.low = of_bus[node.bus].first;
        node.high = of_bus[node.bus].second;
    }
}

void StoredNetwork::follow_phases() {
    const BusTree paths = tree();
    std::vector<int> fed_from(buses_, none); // The one conductor of its parent that feeds a bus, or 0.
    for (const Link& link : links_) {
        if (int& conductor = fed_from[link.to]; paths.parent[link.to] == link.from) {
            conductor = conductor == none || conductor == link.conductor ? link.conductor : 0;
        }
    }
    std::vector<int> node_count(buses_);
    for (const PhaseNode& node : nodes_) {
        ++node_count[node.bus];
    }
    std::vector<int> phase(buses_);
    for (const int bus : paths.order) {
        if (const int parent = paths.parent[bus]; parent != none) {
            phase[bus] = phase[parent] != 0 ? phase[parent] : node_count[bus] > 1 ? std::max(0, fed_from[bus]) : 0;
        }
    }
    for (PhaseNode& node : nodes_) {
        node.phase = phase[node.bus] != 0 ? phase[node.bus] : node.conductor;
    }
}

std::vector<int> StoredNetwork::open_links(int topology) const {
    if (!file_.has("switching_line")) {
        return {};
    }
    const std::vector<std::string> lines = file_.texts("switching_line");
    const std::vector<double> topologies = read_slice(file_, "switching_topology", 0, std::ssize(lines));
    const std::vector<double> closed = read_slice(file_, "switching_closed", 0, std::ssize(lines));
    std::map<std::string, bool> is_open;
    for (std::size_t k = 0; k < lines.size(); ++k) {
        // Only changes are listed, so a line that another topology closes is open unless this one does too.
        if (topologies[k] == topology) {
            is_open["line." + lines[k]] = closed[k] == 0;
        } else {
            is_open.emplace("line." + lines[k], closed[k] != 0);
        }
    }
    const std::vector<std::string> elements = file_.texts("link_element");
    std::vector<int> open;
    for (int link = 0; link < std::ssize(elements); ++link) {
        if (const auto found = is_open.find(elements[link]); found != is_open.end() && found->second) {
            open.push_back(link);
        }
    }
    return open;
}

BusTree StoredNetwork::tree(std::span<const int> open) const {
    Neighbours neighbours(buses_);
    for (int k = 0; k < std::ssize(links_); ++k) {
        if (const Link& link = links_[k]; !std::ranges::binary_search(open, k)) {
            neighbours[link.from].emplace_back(link.to, link.length);
            neighbours[link.to].emplace_back(link.from, link.length);
        }
    }
    BusTree result{{}, std::vector<int>(buses_, none), std::vector<double>(buses_, infinity)};
    for (int k = 0; k < buses_; ++k) {
        if (const int bus = (source_ + k) % buses_; result.distance[bus] == infinity) {
            grow(result, neighbours, bus);
        }
    }
    return result;
}

std::vector<double> StoredNetwork::voltages(const std::string& dataset, std::int64_t row) const {
    const std::vector<double> stored = read_slice(file_, dataset, row * all_nodes_, all_nodes_);
    std::vector<double> values(nodes_.size());
    std::ranges::transform(nodes_, values.begin(),
                           [&](const PhaseNode& node) { return stored[node.index] / node.base; });
    return values;
}

std::vector<double> StoredNetwork::voltages(std::int64_t stored_case) const {
    std::vector<double> values = voltages("voltage_pu", stored_case);
    if (file_.has("line_voltage_pu")) {
        std::ranges::transform(
            values, voltages("line_voltage_pu", stored_case), values.begin(),
            [](double to_ground, double to_line) { return std::isnan(to_line) ? to_ground : to_line; });
    }
    return values;
}

} // namespace voltcone
