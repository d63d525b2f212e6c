#include "model/generate/grid.hpp"

#include <algorithm>
#include <limits>
#include <map>
#include <tuple>

namespace voltcone::generate {
namespace {

constexpr double kvar_per_load_kw = 0.3; ///< Of capacitors: about 70% of what the loads draw.
constexpr double largest_capacitor_kvar = 1200;
constexpr double pv_per_load_kw = 0.25;
constexpr double largest_pv_kw = 1000;
constexpr double largest_single_phase_pv_kw = 40;
constexpr double shortest_tie_km = 0.05;

int circuit_share(const Grid& grid, int count, int circuit) {
    return share_of(count, static_cast<int>(grid.circuits.size()), circuit);
}

int along_trunk(const Circuit& circuit, double fraction) {
    return static_cast<int>(fraction * static_cast<double>(circuit.trunk.size()));
}

/// In catalogue sizes, unless that would more than double it.
double capacitor_step(double kvar) {
    return kvar < 25 ? std::ceil(kvar) : 50 * std::round(kvar / 50);
}

/// For each bus, the regulator's output that feeds it, or the substation.
std::vector<int> zones_of(const Grid& grid) {
    std::vector<int> zones(grid.buses.size());
    for (int bus = 1; bus < std::ssize(zones); ++bus) {
        zones[bus] = grid.buses[bus].link == Link::line ? zones[grid.buses[bus].parent] : bus;
    }
    return zones;
}

/// The buses off the trunks in a random order, but those with more phases first, and among them the ends of lines.
std::vector<int> tie_candidates(const Grid& grid, Random& random) {
    std::vector<bool> continues(grid.buses.size());
    for (const Bus& bus : grid.buses) {
        continues[bus.parent] = continues[bus.parent] || bus.phases == grid.buses[bus.parent].phases;
    }
    std::multimap<std::tuple<bool, int, double>, int> ranked;
    for (int bus = 1; bus < std::ssize(grid.buses); ++bus) {
        if (grid.buses[bus].trunk != bus) {
            ranked.emplace(std::tuple(bool{continues[bus]}, -std::popcount(grid.buses[bus].phases), random.uniform()),
                           bus);
        }
    }
    std::vector<int> order;
    for (const auto& entry : ranked) {
        order.push_back(entry.second);
    }
    return order;
}

/// To the nearest free bus that has the phases and hangs from another point of a trunk; `to` is 0 if there is none.
Tie shortest_tie(const Grid& grid, int from, const std::vector<int>& zone, const std::vector<bool>& is_tied) {
    const Bus& start = grid.buses[from];
    Tie tie{.from = from};
    double least = std::numeric_limits<double>::infinity();
    for (const int to : zone) {
        const Bus& end = grid.buses[to];
        const double squared = (end.x - start.x) * (end.x - start.x) + (end.y - start.y) * (end.y - start.y);
        if (squared < least && !is_tied[to] && end.trunk != start.trunk && (start.phases & ~end.phases) == 0) {
            least = squared;
            tie.to = to;
        }
    }
    tie.km = std::max(shortest_tie_km, std::sqrt(least));
    return tie;
}

} // namespace

void add_regulators(Grid& grid, int controls) {
    int banks = controls / 3;
    const int sites = banks + controls % 3;
    for (int index = 0; index < std::ssize(grid.circuits); ++index) {
        const Circuit& circuit = grid.circuits[index];
        const int count = circuit_share(grid, sites, index);
        for (int k = 1; k <= count; ++k) {
            // The voltage falls fastest near the substation, so the sites lean that way.
            Bus& bus = grid.buses[circuit.trunk[along_trunk(circuit, 0.7 * k / (count + 1))]];
            bus.link = banks-- > 0 ? Link::regulator_bank : Link::ganged_regulator;
        }
    }
}

void add_capacitors(Grid& grid, int count) {
    for (int index = 0; index < std::ssize(grid.circuits); ++index) {
        const Circuit& circuit = grid.circuits[index];
        const int here = circuit_share(grid, count, index);
        for (int k = 1; k <= here; ++k) {
            int place = along_trunk(circuit, 0.9 * k / (here + 1));
            while (grid.buses[circuit.trunk[place]].link != Link::line) { // Its control watches the line to it.
                ++place;
            }
            const int steps = std::array{2, 1, 3, 1}[grid.capacitors.size() % 4];
            const double kvar = std::min(largest_capacitor_kvar, kvar_per_load_kw * circuit.load_kw / here);
            grid.capacitors.push_back({circuit.trunk[place], steps, capacitor_step(kvar / steps)});
        }
    }
}

void add_pv(Grid& grid, int count, Random& random) {
    for (int index = 0; index < std::ssize(grid.circuits); ++index) {
        const Circuit& circuit = grid.circuits[index];
        const int here = circuit_share(grid, count, index);
        for (int k = 0; k < here; ++k) {
            const double kw =
                std::min(largest_pv_kw, pv_per_load_kw * circuit.load_kw / here * random.uniform(0.6, 1.4));
            const bool is_plant = kw > largest_single_phase_pv_kw;
            int bus = 0;
            while (bus == 0 || (is_plant ? grid.buses[bus].phases != all_phases : grid.buses[bus].load_phases == 0)) {
                bus = circuit.first + random.below(circuit.end - circuit.first);
            }
            grid.pv.push_back({bus, is_plant ? all_phases : grid.buses[bus].load_phases, std::ceil(kw)});
        }
    }
}

/// Both ends of a tie lie behind the same regulator, so no loop passes through one and no tap drives a current round
/// it.
void add_ties(Grid& grid, int count, Random& random) {
    const std::vector<int> zones = zones_of(grid);
    std::vector<std::vector<int>> members(zones.size());
    for (int bus = 1; bus < std::ssize(zones); ++bus) {
        members[zones[bus]].push_back(bus);
    }
    std::vector<bool> is_tied(zones.size());
    for (const int from : tie_candidates(grid, random)) {
        if (std::ssize(grid.ties) == count) {
            return;
        }
        if (const Tie tie = shortest_tie(grid, from, members[zones[from]], is_tied); tie.to != 0 && !is_tied[from]) {
            is_tied[from] = is_tied[tie.to] = true;
            grid.ties.push_back(tie);
        }
    }
}

} // namespace voltcone::generate
