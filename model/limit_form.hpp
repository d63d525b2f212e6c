// What a limit on a current, a loss, an unbalance or a power factor is to the solvers: a Hermitian form in the
// voltages.
#pragma once

#include "model/network.hpp"

#include <span>
#include <string>
#include <utility>
#include <vector>

namespace voltcone {

/// A voltage or a current, as a weighted sum of the nodes' voltages.
struct Probe {
    std::vector<std::pair<int, Complex>> weights; ///< By node; never of ground.
    /// In place of the weights: the current that a source delivers, as the voltages of a stiff one do not tell it.
    /// This counts the conductors of Network::sources in order, leaving out those on ground.
    int source_conductor = none;
};

/// Re(weight * first * conj(second)), of two of the form's probes.
struct FormTerm {
    int first = 0;
    int second = 0;
    Complex weight = 1;
};

/// constant + the sum of the terms. It must not depend on any tap or capacitor that the problem moves.
struct LimitForm {
    std::string name; ///< Of the place that it limits, such as "line.650632.1".
    double constant = 0;
    std::vector<Probe> probes;
    std::vector<FormTerm> terms;
    double rating = 0; ///< The limit in the user's units, for reports.
};

/// `source_current` is indexed as Probe::source_conductor.
double value_of(const LimitForm& form, std::span<const Complex> voltage, std::span<const Complex> source_current);

} // namespace voltcone
