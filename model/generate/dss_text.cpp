#include "model/generate/grid.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace voltcone::generate {
namespace {

constexpr double source_reactance = 0.015; ///< Per unit of the whole load.

constexpr std::string_view shapes = R"(
new loadshape.demand npts=24 interval=1 mult=[0.5 0.45 0.42 0.4 0.42 0.48 0.6 0.72 0.75 0.74 0.73 0.74 0.75 0.76 0.78 0.82 0.9 0.97 1 0.98 0.9 0.8 0.68 0.57]
new loadshape.sun npts=24 interval=1 mult=[0 0 0 0 0 0.03 0.17 0.38 0.6 0.79 0.93 1 1 0.93 0.79 0.6 0.38 0.17 0.03 0 0 0 0 0]
)";

std::string bus_name(int bus) {
    return bus == 0 ? "substation" : fmt::format("b{}", bus);
}

std::string terminal(int bus, Phases phases) {
    std::string text = bus_name(bus);
    for (int phase = 0; phase < 3; ++phase) {
        text += has(phases, phase) ? fmt::format(".{}", phase + 1) : "";
    }
    return text;
}

std::string shunt_connection(int bus, Phases phases) {
    return fmt::format("phases={} bus1={} kv={}", std::popcount(phases), terminal(bus, phases),
                       phases == all_phases ? line_kv : phase_kv);
}

std::string lower_triangle(int size, double self, double mutual) {
    std::string text;
    for (int row = 0; row < size; ++row) {
        for (int column = 0; column < row; ++column) {
            text += fmt::format("{} ", mutual);
        }
        text += fmt::format("{}{}", self, row + 1 < size ? " | " : "");
    }
    return text;
}

std::string source_text(const Grid& grid) {
    double kw = 0;
    for (const Circuit& circuit : grid.circuits) {
        kw += circuit.load_kw;
    }
    const double x = source_reactance * line_kv * line_kv * 1000 / kw;
    return fmt::format("clear\nnew circuit.synthetic bus1={0} basekv={1} pu={2} r1={3:.4g} x1={4:.4g} r0={3:.4g} "
                       "x0={4:.4g}\n",
                       bus_name(0), line_kv, source_pu, x / 10, x);
}

std::string line_codes() {
    std::string text = "\n";
    for (const Conductor& conductor : conductors) {
        for (int size = 1; size <= 3; ++size) {
            text += fmt::format("new linecode.{0}_{1}ph nphases={1} units=km rmatrix=[{2}] xmatrix=[{3}] cmatrix=[{4}] "
                                "normamps={5}\n",
                                conductor.name, size, lower_triangle(size, conductor.self_r, mutual_r),
                                lower_triangle(size, conductor.self_x, mutual_x), lower_triangle(size, 9, -2),
                                conductor.amps);
        }
    }
    return text;
}

std::string span_text(int from, int to, Phases phases, int conductor, double km) {
    return fmt::format("phases={0} bus1={1} bus2={2} linecode={3}_{0}ph length={4:.4f} units=km\n",
                       std::popcount(phases), terminal(from, phases), terminal(to, phases), conductors[conductor].name,
                       km);
}

/// Those nearer the substation act first.
std::string regulator_text(const std::string& name, int from, int to, Phases phases, int upstream) {
    const int count = std::popcount(phases);
    return fmt::format("new transformer.{0} phases={1} windings=2 buses=[{2} {3}] kvs=[{4} {4}] kvas=[{5} {5}] xhl=0.1 "
                       "%loadloss=0.02 ppm=0\n"
                       "new regcontrol.{0} transformer={0} winding=2 vreg=123 band=2 ptratio=60 delay={6}\n",
                       name, count, terminal(from, phases), terminal(to, phases), count == 3 ? line_kv : phase_kv,
                       2500 * count, 45 + 15 * upstream);
}

std::string circuit_text(const Grid& grid, const Circuit& circuit, int& sites) {
    std::string text;
    const int earlier_sites = sites;
    for (int index = circuit.first; index < circuit.end; ++index) {
        const Bus& bus = grid.buses[index];
        const int upstream = sites - earlier_sites;
        if (bus.link == Link::line) {
            text +=
                fmt::format("new line.l{} {}", index, span_text(bus.parent, index, bus.phases, bus.conductor, bus.km));
        } else if (bus.link == Link::ganged_regulator) {
            text += regulator_text(fmt::format("reg{}", ++sites), bus.parent, index, all_phases, upstream);
        } else {
            ++sites;
            for (unsigned phase = 0; phase < 3; ++phase) {
                text += regulator_text(fmt::format("reg{}{}", sites, "abc"[phase]), bus.parent, index, 1U << phase,
                                       upstream);
            }
        }
        if (bus.load_phases != 0) {
            text += fmt::format("new load.d{} {} kw={:.2f} pf={:.2f} vminpu=0.8 vmaxpu=1.2 daily=demand\n", index,
                                shunt_connection(index, bus.load_phases), bus.load_kw, bus.power_factor);
        }
    }
    return text;
}

/// The two thresholds are more than a step apart, so a step does not undo itself. A feeder's banks act one at a
/// time, from its far end, as several at once would overshoot.
std::string capacitor_text(const Grid& grid, const Capacitor& capacitor, int number) {
    const auto is_beyond = [&](const Circuit& circuit) { return circuit.end > capacitor.bus; };
    const Circuit& circuit = *std::ranges::find_if(grid.circuits, is_beyond);
    const auto later = std::ranges::count_if(grid.capacitors.begin() + number, grid.capacitors.end(),
                                             [&](const Capacitor& other) { return other.bus < circuit.end; });
    const auto delay = 10 + 2 * later;
    std::string steps;
    for (int step = 0; step < capacitor.steps; ++step) {
        steps += fmt::format("{}{}", step == 0 ? "" : " ", capacitor.step_kvar);
    }
    return fmt::format(
        "new capacitor.cap{0} {1} numsteps={2} kvar=[{3}]\n"
        "new capcontrol.cap{0} capacitor=cap{0} element=line.l{4} terminal=1 type=kvar onsetting={5:.4g} "
        "offsetting={6:.4g} delay={7} delayoff={7} deadtime=0\n",
        number, shunt_connection(capacitor.bus, all_phases), capacitor.steps, steps, capacitor.bus,
        0.9 * capacitor.step_kvar, -0.5 * capacitor.step_kvar, delay);
}

std::string equipment_text(const Grid& grid) {
    std::string text = "\n";
    for (int number = 0; const Capacitor& capacitor : grid.capacitors) {
        text += capacitor_text(grid, capacitor, ++number);
    }
    for (int number = 0; const Pv& pv : grid.pv) {
        text += fmt::format("new pvsystem.pv{} {} pmpp={} kva={:.1f} irradiance=1 %cutin=0 %cutout=0 vminpu=0.8 "
                            "vmaxpu=1.2 daily=sun\n",
                            ++number, shunt_connection(pv.bus, pv.phases), pv.kw, 1.2 * pv.kw);
    }
    for (int number = 0; const Tie& tie : grid.ties) {
        const Bus& from = grid.buses[tie.from];
        text += fmt::format("new line.tie{} switch=yes {}", ++number,
                            span_text(tie.from, tie.to, from.phases, std::max(1, from.conductor), tie.km));
    }
    return text;
}

} // namespace

std::string dss_text(const Grid& grid) {
    std::string text = source_text(grid) + line_codes() + std::string(shapes);
    int sites = 0;
    for (int number = 0; const Circuit& circuit : grid.circuits) {
        text += fmt::format("\n! Feeder {}\n", ++number) + circuit_text(grid, circuit, sites);
    }
    text += equipment_text(grid);
    text += fmt::format("\nset voltagebases=[{}]\ncalcvoltagebases\nset maxiterations=100 maxcontroliter=1000\n\n"
                        "! Coordinates in metres\n",
                        line_kv);
    for (int index = 0; index < std::ssize(grid.buses); ++index) {
        const Bus& bus = grid.buses[index];
        text += fmt::format("setbusxy bus={} x={:.1f} y={:.1f}\n", bus_name(index), 1000 * bus.x, 1000 * bus.y);
    }
    return text;
}

} // namespace voltcone::generate
