#include "solver/controls/meter.hpp"

#include "model/build/devices.hpp"

#include <algorithm>
#include <numeric>

namespace voltcone::controls {
namespace {

using Kind = feeder::ElementReference::Kind;

struct Measured {
    std::string name;
    int phases = 0;
    std::vector<feeder::Terminal> terminals;
};

Measured describe(const Feeder& feeder, feeder::ElementReference element) {
    const auto two_ended = [](const char* prefix, const auto& item) {
        return Measured{prefix + item.name, item.phases, {item.terminals[0], item.terminals[1]}};
    };
    const auto device = [&](const char* prefix) {
        const auto& item = build::device_of(feeder, element);
        return Measured{prefix + item.name, item.phases, {item.terminal}};
    };
    switch (element.kind) {
    case Kind::source:
        return two_ended("vsource.", feeder.sources[element.index]);
    case Kind::current_source:
        return two_ended("isource.", feeder.current_sources[element.index]);
    case Kind::line:
        return two_ended("line.", feeder.lines[element.index]);
    case Kind::capacitor:
        return two_ended("capacitor.", feeder.capacitors[element.index]);
    case Kind::reactor:
        return two_ended(feeder.reactors[element.index].is_fault ? "fault." : "reactor.",
                         feeder.reactors[element.index]);
    case Kind::load:
        return device("load.");
    case Kind::generator:
        return device("generator.");
    case Kind::pv:
        return device("pvsystem.");
    case Kind::storage:
        return device("storage.");
    default:
        const auto& transformer = feeder.transformers[element.index];
        Measured measured{"transformer." + transformer.name, transformer.phases, {}};
        for (const auto& winding : transformer.windings) {
            measured.terminals.push_back(winding.terminal);
        }
        return measured;
    }
}

} // namespace

Meter::Meter(const Feeder& feeder, const Network& network, const feeder::Terminal& terminal)
    : network_(&network), phases_(static_cast<int>(terminal.nodes.size())) {
    attach(feeder, terminal);
}

Meter::Meter(const Feeder& feeder, const Network& network, feeder::ElementReference element, int terminal,
             const std::string& control, const Origin& origin)
    : network_(&network) {
    const Measured measured = describe(feeder, element);
    if (terminal < 0 || terminal >= std::ssize(measured.terminals)) {
        throw InputError(origin, control, measured.name + " has no terminal " + std::to_string(terminal + 1));
    }
    phases_ = measured.phases;
    attach(feeder, measured.terminals[terminal]);
    first_column_ = terminal * (element.kind == Kind::transformer ? phases_ + 1 : phases_);
    for (int k = 0; k < std::ssize(network.branches); ++k) {
        if (network.branches[k].name == measured.name) {
            branches_.push_back(k);
        }
    }
    if (const auto found = std::ranges::find(network.devices, measured.name, &Device::name);
        found != network.devices.end()) {
        legs_ = found->legs;
    }
    if (const auto found = std::ranges::find(network.sources, measured.name, &Source::name);
        found != network.sources.end()) {
        source_ = static_cast<int>(found - network.sources.begin());
    }
}

void Meter::attach(const Feeder& feeder, const feeder::Terminal& terminal) {
    nodes_.assign(terminal.nodes.size(), ground);
    const auto bus = std::ranges::find(network_->buses, feeder.buses[terminal.bus].name, &Bus::name);
    if (bus == network_->buses.end()) {
        return;
    }
    base_kv_ = bus->base_kv;
    for (const int node : bus->nodes) {
        for (std::size_t k = 0; k < nodes_.size(); ++k) {
            nodes_[k] = network_->nodes[node].conductor == terminal.nodes[k] ? node : nodes_[k];
        }
    }
}

Complex Meter::volts(const Reading& reading, int conductor) const {
    return conductor < std::ssize(nodes_) ? 1e3 * base_kv_ * reading.flow.voltage(reading.lane, nodes_[conductor]) : 0;
}

Complex Meter::amps(const Reading& reading, int conductor) const {
    if (conductor >= std::ssize(nodes_)) {
        return 0;
    }
    const auto voltage = [&](int node) { return reading.flow.voltage(reading.lane, node); };
    const int node = nodes_[conductor];
    Complex current = 0;
    for (const int index : branches_) {
        const Branch& branch = network_->branches[index];
        const ComplexMatrix y = admittance(branch, reading.settings);
        for (int column = 0; first_column_ + conductor < y.rows() && column < y.cols(); ++column) {
            current += y(first_column_ + conductor, column) * voltage(branch.nodes[column]);
        }
    }
    for (const int index : legs_) {
        const Leg& leg = network_->legs[index];
        current += reading.flow.leg_current(reading.lane, index) * (leg.from == node ? 1.0
                                                                    : leg.to == node ? -1.0
                                                                                     : 0.0);
    }
    if (source_ != none) {
        const Source& source = network_->sources[source_];
        const auto row = std::ranges::find(source.nodes, node) - source.nodes.begin();
        for (int column = 0; row < source.emf.size() && column < source.emf.size(); ++column) {
            current += source.admittance(row, column) * (voltage(source.nodes[column]) - source.emf[column]);
        }
    }
    return current * (base_kva / base_kv_);
}

Complex Meter::kva(const Reading& reading) const {
    Complex total = 0;
    for (int k = 0; k < std::ssize(nodes_); ++k) {
        if (nodes_[k] != ground) {
            total += 1e-3 * volts(reading, k) * std::conj(amps(reading, k));
        }
    }
    return total;
}

int chosen_phase(const std::vector<double>& magnitudes, int setting) {
    if (setting == feeder::phase_max) {
        return static_cast<int>(std::ranges::max_element(magnitudes) - magnitudes.begin());
    }
    if (setting == feeder::phase_min) {
        return static_cast<int>(std::ranges::min_element(magnitudes) - magnitudes.begin());
    }
    return setting >= 1 && setting <= std::ssize(magnitudes) ? setting - 1 : 0;
}

double chosen_value(const std::vector<double>& magnitudes, int setting) {
    if (setting == feeder::phase_average) {
        return std::accumulate(magnitudes.begin(), magnitudes.end(), 0.0) / static_cast<double>(magnitudes.size());
    }
    return magnitudes[chosen_phase(magnitudes, setting)];
}

} // namespace voltcone::controls
