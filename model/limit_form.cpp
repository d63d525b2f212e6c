#include "model/limit_form.hpp"

namespace voltcone {

double value_of(const LimitForm& form, std::span<const Complex> voltage, std::span<const Complex> source_current) {
    const auto read = [&](int index) {
        const Probe& probe = form.probes[index];
        Complex sum = probe.source_conductor == none ? Complex() : source_current[probe.source_conductor];
        for (const auto& [node, weight] : probe.weights) {
            sum += weight * voltage[node];
        }
        return sum;
    };
    double sum = form.constant;
    for (const FormTerm& term : form.terms) {
        sum += (term.weight * read(term.first) * std::conj(read(term.second))).real();
    }
    return sum;
}

} // namespace voltcone
