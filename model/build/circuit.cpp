#include "model/build/circuit.hpp"

#include "model/build/devices.hpp"
#include "model/build/open_conductors.hpp"
#include "model/build/transformer.hpp"

#include <cmath>
#include <numbers>
#include <utility>

namespace voltcone::build {
namespace {

using feeder::Connection;
using feeder::Terminal;
using Rows = std::vector<std::array<int, 2>>;
using Terminals = std::vector<const Terminal*>;

constexpr double solid_siemens = 1e6; // OpenDSS's stand-in for a neutral impedance of zero.

Rows end_to_end(int conductors) {
    Rows rows;
    for (int k = 0; k < conductors; ++k) {
        rows.push_back({k, conductors + k});
    }
    return rows;
}

ComplexMatrix admittance_of(const ComplexMatrix& ohms, const std::string& name, const Origin& origin) {
    auto siemens = inverse(ohms);
    if (!siemens) {
        throw InputError(origin, name, "its impedance is zero or its impedance matrix is singular");
    }
    return std::move(*siemens);
}

Complex phasor(double magnitude, double degrees, feeder::Source::Sequence sequence, int phase, int phases) {
    using Sequence = feeder::Source::Sequence;
    const double direction = sequence == Sequence::positive ? -1 : sequence == Sequence::negative ? 1 : 0;
    return magnitude * std::polar(1.0, (degrees + direction * phase * 360.0 / phases) * std::numbers::pi / 180);
}

std::vector<int> closed_phases(const std::array<Terminal, 2>& terminals, int phases) {
    std::vector<int> closed;
    for (int k = 0; k < phases; ++k) {
        if (!terminals[0].is_open(k) && !terminals[1].is_open(k)) {
            closed.push_back(k);
        }
    }
    return closed;
}

// `emf` and `siemens` cover the closed phases. An end that is not on ground becomes a node of the source.
void add_emf(Circuit& circuit, const std::string& name, const std::array<Terminal, 2>& terminals,
             const std::vector<int>& closed, const ComplexVector& emf, const ComplexMatrix& siemens) {
    Source source{.name = name, .nodes = {}, .emf = {}, .admittance = {}};
    std::vector<int> phases;
    std::vector<double> signs;
    std::vector<Complex> voltages;
    for (int k = 0; k < std::ssize(closed); ++k) {
        Complex remaining = emf[k];
        for (const int end : {0, 1}) {
            if (const int node = circuit.node(terminals[end], closed[k]); node != ground) {
                source.nodes.push_back(node);
                phases.push_back(k);
                signs.push_back(end == 0 ? 1 : -1);
                voltages.push_back(signs.back() * std::exchange(remaining, 0));
            }
        }
    }
    const auto size = std::ssize(phases);
    if (size == 0) {
        return;
    }
    source.emf = Eigen::Map<ComplexVector>(voltages.data(), size);
    source.admittance.resize(size, size);
    for (int i = 0; i < size; ++i) {
        for (int j = 0; j < size; ++j) {
            source.admittance(i, j) = signs[i] * signs[j] * siemens(phases[i], phases[j]);
        }
    }
    circuit.sources.push_back(std::move(source));
}

void add_source(Circuit& circuit, const feeder::Source& source) {
    constexpr double ideal_admittance = 1e12; // Per unit.
    const std::string name = "vsource." + source.name;
    const auto closed = closed_phases(source.terminals, source.phases);
    const auto size = std::ssize(closed);
    if (size == 0) {
        return;
    }
    // The rated voltage is that between two neighbouring phases.
    const double volts = 1e3 * source.kv / (source.phases == 1 ? 1 : 2 * std::sin(std::numbers::pi / source.phases));
    ComplexVector emf(size);
    for (int k = 0; k < size; ++k) {
        emf[k] = phasor(source.pu * volts, source.angle_deg, source.sequence, closed[k], source.phases);
    }
    ComplexMatrix siemens = ComplexMatrix::Identity(size, size) * (ideal_admittance * 1e3 * base_kva / (volts * volts));
    if (!source.ideal) {
        siemens = admittance_of(source.ohms(closed, closed), name, source.origin);
    }
    add_emf(circuit, name, source.terminals, closed, emf, siemens);
}

// Behind one siemens until it is scaled to per unit, so that its emf is its current.
void add_current_source(Circuit& circuit, const feeder::CurrentSource& source) {
    if (source.amps == 0) {
        return;
    }
    const auto closed = closed_phases(source.terminals, source.phases);
    const auto size = std::ssize(closed);
    ComplexVector emf(size);
    for (int k = 0; k < size; ++k) {
        emf[k] = phasor(source.amps, source.angle_deg, source.sequence, closed[k], source.phases);
    }
    add_emf(circuit, "isource." + source.name, source.terminals, closed, emf, ComplexMatrix::Identity(size, size));
}

void add_line(Circuit& circuit, const Feeder& feeder, const feeder::Line& line) {
    const int n = line.phases;
    const Terminals terminals{&line.terminals[0], &line.terminals[1]};
    auto primitive =
        make_primitive(circuit, "line." + line.name, line.origin, Branch::Kind::line, terminals, n, end_to_end(n));
    Branch& branch = primitive.branch;
    Complex ratio = 1;
    if (feeder.balanced) {
        ratio = line.tap_ratio * feeder.buses[line.terminals[0].bus].base_kv.value_or(1) /
                feeder.buses[line.terminals[1].bus].base_kv.value_or(1);
        branch.incidence.leftCols(n) /= ratio;
    }
    branch.series = admittance_of(line.series_ohms, branch.name, line.origin);
    if (line.shunt_siemens.size() != 0) {
        branch.shunt.topLeftCorner(n, n) = line.shunt_siemens / (2 * std::norm(ratio));
        branch.shunt.bottomRightCorner(n, n) = line.shunt_siemens / 2;
    }
    add_primitive(circuit, std::move(primitive), terminals);
}

// A capacitor or a reactor.
void add_legs(Circuit& circuit, Branch branch, const std::array<Terminal, 2>& ends, Connection connection,
              bool is_load) {
    const int phases = static_cast<int>(branch.series.rows());
    Terminals terminals{&ends[0], &ends[1]};
    Rows rows = end_to_end(phases);
    int conductors = phases;
    if (connection == Connection::delta) {
        terminals.pop_back();
        conductors = phases < 3 ? phases + 1 : phases;
        for (int k = 0; k < phases; ++k) {
            rows[k][1] = (k + 1) % conductors;
        }
    }
    auto primitive = make_primitive(circuit, branch.name, branch.origin, branch.kind, terminals, conductors, rows);
    primitive.branch.series = std::move(branch.series);
    primitive.branch.capacitor = branch.capacitor;
    primitive.branch.step = branch.step;
    primitive.is_load = is_load;
    add_primitive(circuit, std::move(primitive), terminals);
}

Branch named_branch(const std::string& name, const Origin& origin, Branch::Kind kind, ComplexMatrix series) {
    Branch branch;
    branch.name = name;
    branch.origin = origin;
    branch.kind = kind;
    branch.series = std::move(series);
    return branch;
}

void add_capacitor(Circuit& circuit, const feeder::Capacitor& capacitor) {
    // A bank that Open has cut off on every phase is merely switched off: a control may close it again.
    auto ends = capacitor.terminals;
    const bool cut_off = closed_phases({ends[0], Terminal{}}, capacitor.phases).empty();
    if (cut_off) {
        ends[0].open = 0;
    }
    const bool is_shunt = capacitor.connection == Connection::delta || ends[0].bus == ends[1].bus;
    auto& closed = circuit.settings.closed.emplace_back();
    for (const auto& step : capacitor.steps) {
        const Complex plates(0, step.siemens);
        ComplexMatrix siemens = capacitor.siemens;
        if (siemens.size() == 0) {
            siemens = ComplexMatrix::Identity(capacitor.phases, capacitor.phases) *
                      (plates / (1.0 + plates * step.series_ohms));
        }
        auto branch = named_branch("capacitor." + capacitor.name, capacitor.origin, Branch::Kind::capacitor, siemens);
        branch.capacitor = static_cast<int>(circuit.capacitors.size());
        branch.step = static_cast<int>(closed.size());
        add_legs(circuit, std::move(branch), ends, capacitor.connection, is_shunt);
        closed.push_back(step.closed && !cut_off);
    }
    circuit.capacitors.push_back({.name = capacitor.name, .steps = static_cast<int>(closed.size())});
}

void add_reactor(Circuit& circuit, const feeder::Reactor& reactor) {
    const std::string name = (reactor.is_fault ? "fault." : "reactor.") + reactor.name;
    add_legs(circuit, named_branch(name, reactor.origin, Branch::Kind::reactor, reactor.siemens), reactor.terminals,
             reactor.connection, reactor.is_fault);
}

void add_to_ground(Circuit& circuit, const std::string& name, const Origin& origin, int bus, int node,
                   Complex siemens) {
    const auto kind = siemens.imag() > 0 ? Branch::Kind::capacitor : Branch::Kind::reactor;
    add_legs(circuit, named_branch(name, origin, kind, ComplexMatrix::Constant(1, 1, siemens)),
             {Terminal{bus, {node}}, Terminal{bus, {0}}}, Connection::wye, false);
}

template <class Element, class Add>
void add_enabled(const std::vector<Element>& elements, Add add) {
    for (const auto& element : elements) {
        if (element.enabled) {
            add(element);
        }
    }
}

} // namespace

int Circuit::node(const Terminal& terminal, int conductor) {
    const int number = conductor < std::ssize(terminal.nodes) ? terminal.nodes[conductor] : 0;
    if (number == 0) {
        return ground;
    }
    auto& known = bus_nodes[terminal.bus];
    for (const int candidate : known) {
        if (nodes[candidate].conductor == number) {
            return candidate;
        }
    }
    known.push_back(static_cast<int>(nodes.size()));
    nodes.push_back({.name = {}, .bus = terminal.bus, .conductor = number});
    return known.back();
}

Circuit make_circuit(const Feeder& feeder) {
    Circuit circuit;
    circuit.bus_nodes.resize(feeder.buses.size());
    circuit.primitives.reserve(feeder.lines.size() + feeder.transformers.size());
    add_enabled(feeder.sources, [&](const auto& source) { add_source(circuit, source); });
    circuit.voltage_sources = static_cast<int>(circuit.sources.size());
    add_enabled(feeder.current_sources, [&](const auto& source) { add_current_source(circuit, source); });
    add_enabled(feeder.lines, [&](const auto& line) { add_line(circuit, feeder, line); });
    add_transformers(circuit, feeder);
    add_enabled(feeder.capacitors, [&](const auto& capacitor) { add_capacitor(circuit, capacitor); });
    add_enabled(feeder.reactors, [&](const auto& reactor) { add_reactor(circuit, reactor); });
    for (int index = 0; index < std::ssize(feeder.buses); ++index) {
        if (const auto& bus = feeder.buses[index]; bus.shunt_siemens != 0.0) {
            add_to_ground(circuit, "shunt." + bus.name, bus.origin, index, 1, bus.shunt_siemens);
        }
    }
    add_devices(circuit, feeder);
    return circuit;
}

Primitive make_primitive(Circuit& circuit, const std::string& name, const Origin& origin, Branch::Kind kind,
                         const Terminals& terminals, int conductors, const Rows& rows) {
    const auto height = std::ssize(rows);
    const auto width = conductors * std::ssize(terminals);
    Primitive primitive{named_branch(name, origin, kind, ComplexMatrix::Zero(height, height)), {}};
    Branch& branch = primitive.branch;
    branch.nodes.reserve(width);
    primitive.buses.reserve(width);
    for (const Terminal* terminal : terminals) {
        for (int k = 0; k < conductors; ++k) {
            branch.nodes.push_back(terminal->is_open(k) ? ground : circuit.node(*terminal, k));
            primitive.buses.push_back(terminal->bus);
        }
    }
    branch.incidence.setZero(height, width);
    for (int row = 0; row < height; ++row) {
        branch.incidence(row, rows[row][0]) = 1;
        branch.incidence(row, rows[row][1]) = -1;
    }
    branch.shunt.setZero(width, width);
    branch.taps.assign(height, none);
    return primitive;
}

void add_primitive(Circuit& circuit, Primitive primitive, const Terminals& terminals) {
    Branch& branch = primitive.branch;
    if (!branch.series.allFinite() || !branch.shunt.allFinite() || !branch.incidence.allFinite()) {
        throw InputError(branch.origin, branch.name, "its admittance is not finite; check its ratings and impedances");
    }
    const int conductors = static_cast<int>(branch.nodes.size() / terminals.size());
    std::vector<int> open;
    for (int column = 0; column < std::ssize(branch.nodes); ++column) {
        if (terminals[column / conductors]->is_open(column % conductors)) {
            open.push_back(column);
        }
    }
    if (open_conductors(branch, open, circuit.settings.ratios)) {
        circuit.primitives.push_back(std::move(primitive));
    }
}

void add_neutral_impedance(Circuit& circuit, const std::string& name, const Origin& origin, const Terminal& terminal,
                           int conductor, Complex ohms) {
    if (ohms.real() >= 0 && !terminal.is_open(conductor) && circuit.node(terminal, conductor) != ground) {
        add_to_ground(circuit, name + " neutral", origin, terminal.bus, terminal.nodes[conductor],
                      ohms == 0.0 ? solid_siemens : 1.0 / ohms);
    }
}

double leg_volts(double kv, int phases, Connection connection) {
    const bool line_to_line = connection == Connection::wye && (phases == 2 || phases == 3);
    return 1e3 * kv / (line_to_line ? std::numbers::sqrt3 : 1);
}

} // namespace voltcone::build
