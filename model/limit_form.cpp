#include "model/limit_form.hpp"

#include "model/probes.hpp"

namespace voltcone {

double value_of(const LimitForm& form, std::span<const Complex> voltage, std::span<const Complex> source_current) {
    const auto read = [&](int index) { return value_of(form.probes[index], voltage, source_current); };
    double sum = form.constant;
    for (const FormTerm& term : form.terms) {
        sum += (term.weight * read(term.first) * std::conj(read(term.second))).real();
    }
    return sum;
}

} // namespace voltcone
