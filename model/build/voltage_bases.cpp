#include "model/build/voltage_bases.hpp"

#include "model/disjoint_sets.hpp"

#include <algorithm>
#include <cmath>
#include <fmt/core.h>
#include <numbers>

namespace voltcone::build {
namespace {

using std::numbers::sqrt3;

constexpr double neutral_share = 0.2; // Of the highest voltage of its bus: under it, a node is no phase.

// The first node that the file gives each bus, which is the one that OpenDSS measures.
std::vector<int> first_nodes(const Feeder& feeder, const Circuit& circuit) {
    std::vector<int> first(feeder.buses.size(), ground);
    for (const auto& primitive : circuit.primitives) {
        const Branch& branch = primitive.branch;
        for (std::size_t column = 0; column < branch.nodes.size(); ++column) {
            const int bus = primitive.buses[column];
            const Origin& origin = feeder.buses[bus].origin;
            if (first[bus] == ground && origin.line == branch.origin.line && origin.file == branch.origin.file) {
                first[bus] = branch.nodes[column];
            }
        }
    }
    return first;
}

std::vector<double> measured_kv(const Feeder& feeder, const Circuit& circuit, const ComplexVector& volts) {
    const auto first = first_nodes(feeder, circuit);
    std::vector<double> kv(feeder.buses.size());
    for (std::size_t bus = 0; bus < kv.size(); ++bus) {
        double highest = 0;
        for (const int node : circuit.bus_nodes[bus]) {
            highest = std::max(highest, std::abs(volts[node]));
        }
        const double measured = first[bus] == ground ? 0 : std::abs(volts[first[bus]]);
        kv[bus] = 1e-3 * (measured > neutral_share * highest ? measured : highest);
    }
    return kv;
}

double mismatch(double kv, double base_kv) {
    return std::abs(1 - kv / base_kv);
}

std::vector<double> nearest_bases(const Feeder& feeder, const std::vector<double>& measured,
                                  std::vector<feeder::Warning>& warnings) {
    constexpr double suspect = 0.3;
    constexpr double too_low = 0.88; // As 120 V is on a base of 240 V between phases.
    std::vector<double> bases;
    std::vector<int> far;
    for (const double kv : measured) {
        const auto distance = [kv](double base) { return mismatch(kv, base / sqrt3); };
        const double nearest = std::ranges::min(feeder.voltage_bases, {}, distance);
        if (kv > 1e-3 && (distance(nearest) > suspect || kv < too_low * nearest / sqrt3) &&
            !feeder.buses[bases.size()].base_kv) {
            far.push_back(static_cast<int>(bases.size()));
        }
        bases.push_back(nearest / sqrt3);
    }
    if (!far.empty()) {
        const int bus = far.front();
        warnings.push_back({feeder.buses[bus].origin,
                            fmt::format("bus {} has {:.4g} kV to ground at no load, far from its base of {:.4g} kV "
                                        "({} in all are); check VoltageBases",
                                        feeder.buses[bus].name, measured[bus], bases[bus], far.size())});
    }
    return bases;
}

// The buses that share a voltage level: those joined by anything but a transformer that steps the voltage.
DisjointSets voltage_levels(const Feeder& feeder, const Circuit& circuit) {
    DisjointSets levels(feeder.buses.size());
    for (const auto& primitive : circuit.primitives) {
        if (primitive.branch.kind != Branch::Kind::transformer) {
            levels.join(primitive.buses.front(), primitive.buses.back());
        }
    }
    for (const auto& transformer : feeder.transformers) {
        const auto& windings = transformer.windings;
        if (transformer.enabled && windings[0].kv == windings[1].kv) {
            levels.join(windings[0].terminal.bus, windings[1].terminal.bus);
        }
    }
    return levels;
}

std::vector<double> rated_bases(const Feeder& feeder, const Circuit& circuit, const std::vector<double>& measured) {
    constexpr double plausible = 0.25;
    auto levels = voltage_levels(feeder, circuit);
    std::vector<double> of_level(feeder.buses.size());
    const auto offer = [&](const feeder::Element& element, int bus, double kv) {
        if (double& base = of_level[levels.find(bus)]; element.enabled && base == 0) {
            base = kv;
        }
    };
    for (const auto& source : feeder.sources) {
        offer(source, source.terminals[0].bus, source.phases == 1 ? source.kv : source.kv / sqrt3);
    }
    for (const auto& transformer : feeder.transformers) {
        for (const auto& winding : transformer.windings) {
            if (transformer.phases > 1) {
                offer(transformer, winding.terminal.bus, winding.kv / sqrt3);
            }
        }
    }
    // A single coil lies from a phase to neutral, between two phases, or across both halves of a split phase.
    for (const auto& transformer : feeder.transformers) {
        for (const auto& winding : transformer.windings) {
            const double kv = measured[winding.terminal.bus];
            const double nearest = std::ranges::min({winding.kv, winding.kv / sqrt3, winding.kv / 2}, {},
                                                    [kv](double base) { return mismatch(kv, base); });
            offer(transformer, winding.terminal.bus, mismatch(kv, nearest) < plausible ? nearest : winding.kv / sqrt3);
        }
    }
    std::vector<double> bases;
    for (int bus = 0; bus < std::ssize(feeder.buses); ++bus) {
        const double rated = of_level[levels.find(bus)];
        bases.push_back(rated > 0 ? rated : 1); // Only a neutral conductor reaches a bus without one.
    }
    return bases;
}

} // namespace

std::vector<double> find_voltage_bases(const Feeder& feeder, const Circuit& circuit, const ComplexVector& volts,
                                       std::vector<feeder::Warning>& warnings) {
    const auto measured = measured_kv(feeder, circuit, volts);
    if (feeder.voltage_bases_calculated && !feeder.voltage_bases.empty()) {
        return nearest_bases(feeder, measured, warnings);
    }
    constexpr double rounding = 0.01;
    auto bases = rated_bases(feeder, circuit, measured);
    for (double& base : bases) {
        const auto listed = std::ranges::find_if(feeder.voltage_bases,
                                                 [&](double kv) { return mismatch(base, kv / sqrt3) < rounding; });
        base = listed == feeder.voltage_bases.end() ? base : *listed / sqrt3;
    }
    return bases;
}

} // namespace voltcone::build
