// A transformer is one core per phase, with a coil of each winding on it. Let u be the coils' voltages, each per unit
// of its rating and tap, and z_ij = r_i + r_j + j x_ij the short-circuit impedance between two windings. With the first
// winding as the reference,
//
//     Z_ij = (z_1i + z_1j - z_ij) / 2,   A = [-1 | I],   coil currents = (A^T Z^-1 A + y_m e_2 e_2^T) u,
//
// where y_m is the magnetising admittance, which OpenDSS puts on the second winding.
#include "model/build/transformer.hpp"

#include <algorithm>

namespace voltcone::build {
namespace {

using feeder::Connection;
using feeder::Transformer;

Complex short_circuit_impedance(const Transformer& transformer, int first, int second) {
    if (first == second) {
        return 0;
    }
    const auto [low, high] = std::minmax(first, second);
    const int count = static_cast<int>(transformer.windings.size());
    const int pair = low * (2 * count - low - 1) / 2 + high - low - 1;
    const double percent_r = transformer.windings[low].percent_r + transformer.windings[high].percent_r;
    return Complex(percent_r, transformer.percent_x.at(pair)) / 100.0;
}

ComplexMatrix core_admittance(const Transformer& transformer, const std::string& name) {
    const int others = static_cast<int>(transformer.windings.size()) - 1;
    const auto z = [&](int i, int j) { return short_circuit_impedance(transformer, i, j); };
    ComplexMatrix impedance(others, others);
    for (int i = 1; i <= others; ++i) {
        for (int j = 1; j <= others; ++j) {
            impedance(i - 1, j - 1) = (z(0, i) + z(0, j) - z(i, j)) / 2.0;
        }
    }
    const auto leakage = inverse(impedance);
    if (!leakage) {
        throw InputError(transformer.origin, name, "its short-circuit impedances are zero or cannot hold together");
    }
    ComplexMatrix differences(others, others + 1);
    differences.col(0).setConstant(-1);
    differences.rightCols(others).setIdentity();
    ComplexMatrix core = product(differences.transpose(), product(*leakage, differences));
    core(1, 1) += Complex(transformer.percent_no_load_loss, -transformer.percent_magnetising) / 100.0;
    return core;
}

// Which way round the phases a delta runs, so that the low side lags the high side by 30 degrees unless it is to lead.
int delta_direction(const Transformer& transformer) {
    const auto& first = transformer.windings[0];
    const auto& second = transformer.windings[1];
    if (first.connection == second.connection) {
        return 1;
    }
    const bool high_is_wye = (first.kv >= second.kv ? first : second).connection == Connection::wye;
    return high_is_wye != transformer.leads ? 1 : -1;
}

int add_tap(Circuit& circuit, const Transformer& transformer, int index) {
    const auto& winding = transformer.windings[index];
    const double step = winding.tap_count > 0 ? (winding.max_tap - winding.min_tap) / winding.tap_count : 0;
    circuit.taps.push_back({transformer.name, index + 1, winding.min_tap, winding.max_tap, step});
    circuit.settings.ratios.push_back(winding.tap);
    return static_cast<int>(circuit.taps.size()) - 1;
}

// The two ends of each coil, among the conductors of all windings.
std::vector<std::array<int, 2>> coil_rows(const Transformer& transformer) {
    const int conductors = transformer.phases + 1;
    std::vector<std::array<int, 2>> rows;
    for (int w = 0; w < std::ssize(transformer.windings); ++w) {
        for (int phase = 0; phase < transformer.phases; ++phase) {
            const auto ends = coil_ends(transformer, w, phase);
            rows.push_back({w * conductors + ends[0], w * conductors + ends[1]});
        }
    }
    return rows;
}

void add_transformer(Circuit& circuit, const Transformer& transformer, const std::vector<int>& regulated) {
    const std::string name = "transformer." + transformer.name;
    const int phases = transformer.phases;
    const int conductors = phases + 1;
    const int count = static_cast<int>(transformer.windings.size());
    if (count < 2) {
        throw InputError(transformer.origin, name, "it needs at least two windings");
    }
    std::vector<const feeder::Terminal*> terminals(count);
    std::ranges::transform(transformer.windings, terminals.begin(),
                           [](const auto& winding) { return &winding.terminal; });
    const std::vector<std::array<int, 2>> rows = coil_rows(transformer);
    auto primitive =
        make_primitive(circuit, name, transformer.origin, Branch::Kind::transformer, terminals, conductors, rows);
    Branch& branch = primitive.branch;

    const double phase_va = 1e3 * transformer.windings[0].kva / phases;
    const ComplexMatrix core = core_admittance(transformer, name) * phase_va;
    for (int w = 0; w < count; ++w) {
        const auto& winding = transformer.windings[w];
        const double volts = leg_volts(winding.kv, phases, winding.connection);
        if (!(volts > 0 && winding.tap > 0 && phase_va > 0)) {
            throw InputError(transformer.origin, name, "the kV, kVA and tap of each winding must be positive");
        }
        const int tap = std::ranges::count(regulated, w + 1) > 0 ? add_tap(circuit, transformer, w) : none;
        const Complex antifloat(0, -1e-6 * transformer.ppm_antifloat * phase_va / (2 * volts * volts));
        for (int phase = 0; phase < phases; ++phase) {
            const int row = w * phases + phase;
            branch.taps[row] = tap;
            branch.incidence.row(row) /= volts * (tap == none ? winding.tap : 1);
            for (int other = 0; other < count; ++other) {
                branch.series(row, other * phases + phase) = core(w, other);
            }
            for (const int end : rows[row]) {
                branch.shunt(end, end) += antifloat;
            }
        }
        if (winding.connection == Connection::wye && winding.neutral_ohms.real() < 0) {
            branch.shunt(w * conductors + phases, w * conductors + phases) += antifloat;
        }
    }
    add_primitive(circuit, std::move(primitive), terminals);

    for (const auto& winding : transformer.windings) {
        if (winding.connection == Connection::wye) {
            add_neutral_impedance(circuit, name, transformer.origin, winding.terminal, phases, winding.neutral_ohms);
        }
    }
}

} // namespace

void add_transformers(Circuit& circuit, const Feeder& feeder) {
    std::vector<std::vector<int>> regulated(feeder.transformers.size());
    for (const auto& control : feeder.reg_controls) {
        if (control.enabled) {
            regulated[control.transformer].push_back(control.tap_winding);
        }
    }
    for (std::size_t k = 0; k < feeder.transformers.size(); ++k) {
        if (feeder.transformers[k].enabled) {
            add_transformer(circuit, feeder.transformers[k], regulated[k]);
        }
    }
}

std::array<int, 2> coil_ends(const Transformer& transformer, int winding, int phase) {
    const int phases = transformer.phases;
    if (phases == 1 || transformer.windings[winding].connection == Connection::wye) {
        return {phase, phases};
    }
    // A two-phase delta is an open one, on three conductors.
    const int corners = std::max(phases, 3);
    return {phase, (phase + delta_direction(transformer) + corners) % corners};
}

} // namespace voltcone::build
