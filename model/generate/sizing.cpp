// Lines are sized on the lossless, linearised flow. With s_q the power that phase q carries, z the line's impedance
// matrix and a = exp(2 pi j / 3), the voltage of phase p falls along the line by
//
//     Re sum_q z_pq conj(s_q) a^(p - q) / V^2    per unit.
//
// A regulator takes away the fall of each phase that it senses. The fall is proportional to length, so one factor on
// the lengths of a feeder keeps it within bounds at the heaviest and at the lightest loading.
#include "model/generate/grid.hpp"

#include <algorithm>
#include <complex>
#include <numbers>

namespace voltcone::generate {
namespace {

using Power = std::complex<double>;
using Flows = std::vector<std::array<Power, 3>>;

/// From the voltage that the source or a regulator holds; the rest of 0.95 to 1.05 is for its band and for losses.
constexpr double most_fall = 0.052;
constexpr double most_rise = 0.015;
constexpr double economic_loading = 0.3; ///< The share of its ampacity above which a larger conductor pays.

/// What each bus takes from its parent, in kVA.
Flows flows_at(const Grid& grid, double load, double support) {
    Flows flows(grid.buses.size());
    const auto draw = [&](int bus, Phases phases, Power power) {
        for (int phase = 0; phase < 3; ++phase) {
            flows[bus][phase] += has(phases, phase) ? power / static_cast<double>(std::popcount(phases)) : 0;
        }
    };
    for (const Capacitor& capacitor : grid.capacitors) {
        draw(capacitor.bus, all_phases, {0, -support * capacitor.steps * capacitor.step_kvar});
    }
    for (const Pv& pv : grid.pv) {
        draw(pv.bus, pv.phases, -support * pv.kw);
    }
    for (int index = static_cast<int>(flows.size()) - 1; index > 0; --index) {
        const Bus& bus = grid.buses[index];
        draw(index, bus.load_phases, load * Power(bus.load_kw, bus.load_kvar()));
        for (int phase = 0; phase < 3; ++phase) {
            flows[bus.parent][phase] += flows[index][phase];
        }
    }
    return flows;
}

int conductor_for(double kva) {
    int choice = 0;
    while (choice + 1 < std::ssize(conductors) && kva / phase_kv > economic_loading * conductors[choice].amps) {
        ++choice;
    }
    return choice;
}

double line_fall(const Bus& bus, const std::array<Power, 3>& flow, int phase) {
    constexpr Power turn(-0.5, std::numbers::sqrt3 / 2);
    const Conductor& conductor = conductors[bus.conductor];
    const Power others = std::conj(flow[(phase + 1) % 3] * turn) + std::conj(flow[(phase + 2) % 3]) * turn;
    const Power fall =
        Power(conductor.self_r, conductor.self_x) * std::conj(flow[phase]) + Power(mutual_r, mutual_x) * others;
    return fall.real() * bus.km / (1000 * phase_kv * phase_kv);
}

/// The largest fall or rise on a feeder, as a multiple of what is allowed.
double strain(const Grid& grid, const Circuit& circuit, const Flows& flows) {
    std::vector<std::array<double, 3>> falls(circuit.end - circuit.first);
    double worst = 0;
    for (int index = circuit.first; index < circuit.end; ++index) {
        const Bus& bus = grid.buses[index];
        const auto before = bus.parent == 0 ? std::array<double, 3>{} : falls[bus.parent - circuit.first];
        for (int phase = 0; phase < 3; ++phase) {
            if (has(bus.phases, phase)) {
                const int sensed = bus.link == Link::ganged_regulator ? 0 : phase;
                const double fall =
                    before[phase] + (bus.link == Link::line ? line_fall(bus, flows[index], phase) : -before[sensed]);
                falls[index - circuit.first][phase] = fall;
                worst = std::max({worst, fall / most_fall, -fall / most_rise});
            }
        }
    }
    return worst;
}

} // namespace

void size_lines(Grid& grid) {
    const Flows heavy = flows_at(grid, 1.1, 0);
    const Flows light = flows_at(grid, 0.4, 1);
    for (std::size_t index = 1; index < grid.buses.size(); ++index) {
        double kva = 0;
        for (int phase = 0; phase < 3; ++phase) {
            kva = std::max({kva, std::abs(heavy[index][phase]), std::abs(light[index][phase])});
        }
        grid.buses[index].conductor = conductor_for(kva);
    }
    for (const Circuit& circuit : grid.circuits) {
        const double shortening = std::max({1.0, strain(grid, circuit, heavy), strain(grid, circuit, light)});
        for (int index = circuit.first; index < circuit.end; ++index) {
            Bus& bus = grid.buses[index];
            bus.km = bus.link == Link::line ? bus.km / shortening : 0;
            bus.x = grid.buses[bus.parent].x + bus.km * std::cos(bus.heading);
            bus.y = grid.buses[bus.parent].y + bus.km * std::sin(bus.heading);
        }
    }
}

} // namespace voltcone::generate
