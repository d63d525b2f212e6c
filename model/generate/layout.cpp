#include "model/generate/grid.hpp"

#include <algorithm>
#include <numbers>

namespace voltcone::generate {
namespace {

constexpr int most_buses_per_circuit = 1000;
constexpr double trunk_share = 0.15;
constexpr double trunk_km = 20;
constexpr double quarter_turn = std::numbers::pi / 2;

/// Grows one feeder from the substation outwards. Until `finish`, loads are relative weights.
class CircuitGrower {
  public:
    CircuitGrower(Grid& grid, Random& random, int buses)
        : grid_(grid), random_(random), size_(buses), trunk_size_(static_cast<int>(trunk_share * buses) + 1),
          largest_lateral_(std::max(12, buses / 14)) {
        circuit_.first = static_cast<int>(grid.buses.size());
        for (double& appetite : appetite_) {
            appetite = random.uniform(0.88, 1.12);
        }
    }

    Circuit grow(double heading) {
        const int off_trunk = size_ - trunk_size_;
        int placed = 0;
        int next_size = lateral_size();
        int tip = 0;
        for (int k = 1; k <= trunk_size_; ++k) {
            tip = add_bus(tip, all_phases, heading + random_.uniform(-0.4, 0.4), 1);
            grid_.buses[tip].trunk = tip;
            circuit_.trunk.push_back(tip);
            // Laterals keep pace with the trunk, and its last bus takes what is left.
            const int due = off_trunk * k / trunk_size_;
            while (placed + (k < trunk_size_ ? next_size / 2 : 0) < due) {
                const int size = std::min(next_size, off_trunk - placed);
                grow_lateral(tip, lateral_phases(size), size, turned(heading));
                placed += size;
                next_size = lateral_size();
            }
        }
        return finish();
    }

  private:
    int lateral_size() { return 1 + random_.below(largest_lateral_); }

    double turned(double heading) { return heading + (random_.chance(0.5) ? quarter_turn : -quarter_turn); }

    /// As a planner balances a feeder, and as imperfectly.
    Phases lightest(Phases among) const {
        int best = -1;
        for (int phase = 0; phase < 3; ++phase) {
            if (has(among, phase) &&
                (best < 0 || phase_load_[phase] * appetite_[best] < phase_load_[best] * appetite_[phase])) {
                best = phase;
            }
        }
        return 1U << static_cast<unsigned>(best);
    }

    /// The more buses a lateral serves, the more phases it has. The first two make sure of every kind.
    Phases lateral_phases(int size) {
        const int rank = laterals_++;
        const Phases first = lightest(all_phases);
        if (rank == 0 || (rank > 1 && size > 0.72 * largest_lateral_)) {
            return all_phases;
        }
        return rank == 1 || size > 0.58 * largest_lateral_ ? first | lightest(all_phases & ~first) : first;
    }

    void grow_lateral(int tip, Phases phases, int size, double heading) {
        while (size > 0) {
            heading += random_.uniform(-0.2, 0.2);
            tip = add_bus(tip, phases, heading, 0.7);
            --size;
            if (size > 3 && random_.chance(0.3)) {
                const int spur = 1 + random_.below(size / 3);
                grow_lateral(tip, lightest(phases), spur, turned(heading));
                size -= spur;
            }
        }
    }

    int add_bus(int parent, Phases phases, double heading, double relative_span) {
        Bus bus{.parent = parent, .trunk = grid_.buses[parent].trunk, .phases = phases, .heading = heading};
        bus.km = relative_span * trunk_km / trunk_size_ * random_.uniform(0.5, 1.5);
        if (random_.chance(phases == all_phases ? 0.4 : 0.85)) {
            add_load(bus);
        }
        grid_.buses.push_back(bus);
        return static_cast<int>(grid_.buses.size()) - 1;
    }

    /// Homes on one phase, or a business on three.
    void add_load(Bus& bus) {
        const bool is_business = bus.phases == all_phases && random_.chance(0.35);
        const double size = random_.uniform();
        bus.load_phases = is_business ? all_phases : lightest(bus.phases);
        bus.load_kw = (0.4 + 1.8 * size * size) * (is_business ? 5 : 1);
        bus.power_factor = 0.01 * ((is_business ? 85 : 90) + random_.below(8));
        for (int phase = 0; phase < 3; ++phase) {
            phase_load_[phase] += has(bus.load_phases, phase) ? bus.load_kw / std::popcount(bus.load_phases) : 0;
        }
    }

    Circuit finish() {
        circuit_.end = static_cast<int>(grid_.buses.size());
        circuit_.load_kw = (1500 + 3.5 * size_) * random_.uniform(0.85, 1.1);
        const double weights = phase_load_[0] + phase_load_[1] + phase_load_[2];
        for (int bus = circuit_.first; bus < circuit_.end; ++bus) {
            grid_.buses[bus].load_kw *= circuit_.load_kw / weights;
        }
        return circuit_;
    }

    Grid& grid_;
    Random& random_;
    int size_;
    int trunk_size_;
    int largest_lateral_;
    int laterals_ = 0;
    Circuit circuit_;
    std::array<double, 3> phase_load_{};
    std::array<double, 3> appetite_{};
};

} // namespace

Grid lay_out(int buses, Random& random) {
    Grid grid;
    grid.buses.emplace_back();
    const int circuits = (buses - 1) / most_buses_per_circuit + 1;
    for (int k = 0; k < circuits; ++k) {
        CircuitGrower grower(grid, random, share_of(buses - 1, circuits, k));
        grid.circuits.push_back(grower.grow(4 * quarter_turn * k / circuits));
    }
    return grid;
}

} // namespace voltcone::generate
