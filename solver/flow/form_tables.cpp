#include "solver/flow/form_tables.hpp"

#include <algorithm>
#include <map>

namespace voltcone {
namespace {

/// The square of a very short line's current has entries that would swamp the bound's matrix in rounding errors. It
/// lies above its tangent, so the bound may take any share of its curvature, and takes no more than this.
constexpr double greatest_curvature = 1e8;

using Weights = std::vector<std::pair<int, Complex>>;

/// The derivatives of a probe by the nodes' voltages.
Weights weights_of(const Probe& probe, const Network& network) {
    Weights weights = probe.weights;
    int conductor = 0;
    for (const Source& source : network.sources) {
        for (int k = 0; k < std::ssize(source.nodes); ++k) {
            if (source.nodes[k] == ground || conductor++ != probe.source_conductor) {
                continue;
            }
            for (int j = 0; j < std::ssize(source.nodes); ++j) {
                if (source.nodes[j] != ground) {
                    weights.emplace_back(source.nodes[j], -source.admittance(k, j));
                }
            }
        }
    }
    return weights;
}

} // namespace

std::vector<Elimination::Edge> edges_of_forms(const Network& network, std::span<const VoltageLimit> limits) {
    std::vector<Elimination::Edge> edges;
    for (const VoltageLimit& limit : limits) {
        if (!limit.form) {
            continue;
        }
        for (const FormTerm& term : limit.form->terms) {
            const Weights others = weights_of(limit.form->probes[term.second], network);
            for (const auto& one : weights_of(limit.form->probes[term.first], network)) {
                for (const auto& other : others) {
                    edges.emplace_back(one.first, other.first);
                }
            }
        }
    }
    return edges;
}

int FormTables::add(const LimitForm& form, const Network& network, const Elimination& elimination) {
    const auto count = [](const auto& list) { return static_cast<int>(list.size()); };
    const int first_probe = count(probes_);
    const int first_term = count(terms_);
    const int first_entry = count(entries_);
    for (const Probe& probe : form.probes) {
        const int first_weight = count(weights_);
        for (const auto& [node, weight] : weights_of(probe, network)) {
            weights_.push_back({elimination.position(node), {weight.real(), weight.imag()}});
        }
        probes_.push_back({first_weight, count(weights_), probe.source_conductor});
    }
    for (const FormTerm& term : form.terms) {
        terms_.push_back(
            {first_probe + term.first, first_probe + term.second, {term.weight.real(), term.weight.imag()}});
    }
    add_entries(first_term, elimination);
    forms_.push_back({form.constant, first_term, count(terms_), first_entry, count(entries_)});
    return count(forms_) - 1;
}

void FormTables::add_entries(int first_term, const Elimination& elimination) {
    const auto weights = [&](int probe) {
        return std::span(weights_).subspan(probes_[probe].first_weight,
                                           probes_[probe].end_weight - probes_[probe].first_weight);
    };
    const auto complex = [](const double* pair) { return Complex(pair[0], pair[1]); };
    std::map<std::pair<int, int>, Complex> lower; // By row and column.
    for (const kernels::ProductData& term : std::span(terms_).subspan(first_term)) {
        const auto largest = [&](int probe) {
            double size = 0;
            for (const kernels::WeightData& weight : weights(probe)) {
                size = std::max(size, std::abs(complex(weight.value)));
            }
            return size;
        };
        Complex weight = complex(term.weight);
        const double size = std::abs(weight) * largest(term.first) * largest(term.second);
        const double share =
            term.first == term.second && weight.real() > 0 ? std::min(1.0, greatest_curvature / size) : 1;
        weight *= share;
        if (probes_[term.first].source < 0 && probes_[term.second].source < 0) {
            largest_entry_ = std::max(largest_entry_, share * size);
        }
        for (const kernels::WeightData& a : weights(term.first)) {
            for (const kernels::WeightData& b : weights(term.second)) {
                const Complex half = weight * complex(a.value) * std::conj(complex(b.value)) / 2.0;
                if (b.node >= a.node) {
                    lower[{b.node, a.node}] += half;
                }
                if (a.node >= b.node) {
                    lower[{a.node, b.node}] += std::conj(half);
                }
            }
        }
    }
    for (const auto& [at, value] : lower) {
        entries_.push_back({at.first, elimination.entry(at.first, at.second), {value.real(), value.imag()}});
    }
}

std::vector<int> FormTables::positions_of(int form) const {
    std::vector<int> positions;
    for (int term = forms_[form].first_term; term < forms_[form].end_term; ++term) {
        for (const int probe : {terms_[term].first, terms_[term].second}) {
            for (int k = probes_[probe].first_weight; k < probes_[probe].end_weight; ++k) {
                positions.push_back(weights_[k].node);
            }
        }
    }
    return positions;
}

kernels::Forms FormTables::forms() const {
    return {static_cast<int>(probes_.size()),
            forms_.data(),
            probes_.data(),
            weights_.data(),
            terms_.data(),
            entries_.data()};
}

} // namespace voltcone
