// As OpenDSS's CalcVoltageBases does, this leaves out devices, shunt capacitors and line charging, and gives each end
// of each line a stray capacitance instead, so that the same voltages come out where a section has no ground.
#include "model/build/no_load.hpp"

#include <Eigen/SparseLU>
#include <algorithm>

namespace voltcone::build {
namespace {

using Entries = std::vector<Eigen::Triplet<Complex>>;

constexpr Complex line_end_siemens(0, 4.2e-8);
constexpr double node_siemens = 1e-11; // Keeps a node solvable that only devices or capacitors touch.

void stamp(Entries& entries, const std::vector<int>& nodes, const ComplexMatrix& siemens) {
    for (int j = 0; j < std::ssize(nodes); ++j) {
        for (int i = 0; i < std::ssize(nodes); ++i) {
            if (nodes[i] != ground && nodes[j] != ground && siemens(i, j) != 0.0) {
                entries.emplace_back(nodes[i], nodes[j], siemens(i, j));
            }
        }
    }
}

void stamp_branch(Entries& entries, ComplexVector& strays, const Branch& branch, const Settings& settings) {
    stamp(entries, branch.nodes, admittance(branch, settings) - branch.shunt);
    for (int column = 0; column < std::ssize(branch.nodes); ++column) {
        if (const int node = branch.nodes[column]; node != ground) {
            strays[node] += branch.kind == Branch::Kind::line ? line_end_siemens : branch.shunt(column, column);
        }
    }
}

} // namespace

NoLoad solve_no_load(const Circuit& circuit, const Feeder& feeder) {
    const auto size = std::ssize(circuit.nodes);
    Entries entries;
    ComplexVector strays = ComplexVector::Constant(size, node_siemens);
    ComplexVector currents = ComplexVector::Zero(size);
    Settings settings = circuit.settings;
    for (auto& steps : settings.closed) {
        steps.assign(steps.size(), true);
    }
    for (const auto& primitive : circuit.primitives) {
        if (!primitive.is_load) {
            stamp_branch(entries, strays, primitive.branch, settings);
        }
    }
    for (int k = 0; k < circuit.voltage_sources; ++k) {
        const Source& source = circuit.sources[k];
        stamp(entries, source.nodes, source.admittance);
        const ComplexMatrix injected = product(source.admittance, source.emf);
        for (int i = 0; i < std::ssize(source.nodes); ++i) {
            currents[source.nodes[i]] += injected(i, 0);
        }
    }
    for (int node = 0; node < size; ++node) {
        entries.emplace_back(node, node, strays[node]);
    }
    Eigen::SparseMatrix<Complex> matrix(size, size);
    matrix.setFromTriplets(entries.begin(), entries.end());
    const Eigen::SparseLU<Eigen::SparseMatrix<Complex>> factor(matrix);

    NoLoad result;
    if (factor.info() == Eigen::Success) {
        result.volts = factor.solve(currents);
    }
    if (factor.info() != Eigen::Success || !result.volts.allFinite()) {
        throw InputError(feeder.sources.front().origin, "circuit." + feeder.name,
                         "it has no solution even without load; look for impedances that cancel or are out of scale");
    }
    std::vector<double> bus_volts(circuit.bus_nodes.size(), std::numeric_limits<double>::min());
    for (int node = 0; node < size; ++node) {
        double& largest = bus_volts[circuit.nodes[node].bus];
        largest = std::max(largest, std::abs(result.volts[node]));
    }
    for (int node = 0; node < size; ++node) {
        currents[node] = strays[node] * bus_volts[circuit.nodes[node].bus];
    }
    const ComplexVector lifted = factor.solve(currents);
    for (int node = 0; node < size; ++node) {
        result.drift.push_back(std::abs(lifted[node]) / bus_volts[circuit.nodes[node].bus]);
    }
    return result;
}

} // namespace voltcone::build
