// Limits that are Hermitian forms in the voltages: constant + sum Re(w a conj(b)), where the probes a and b are
// weighted sums of the voltages or currents of a source. Here are their values, and their terms of the adjoint.
#pragma once

#include "kernels/complex.hpp"
#include "kernels/flow/jobs.hpp"

namespace voltcone::kernels {

template <class L>
VOLTCONE_INLINE void read_probe(const L& lanes, const Forms& forms, const FlowState& flow, int p) {
    const ProbeData& probe = forms.probes[p];
    Cx<L> sum;
    if (probe.source >= 0) {
        sum = load_complex(lanes, flow.source_current, probe.source);
    }
    for (int k = probe.first_weight; probe.source < 0 && k < probe.end_weight; ++k) {
        sum = plus_product(sum, broadcast_complex<L>(forms.weights[k].value, 0),
                           load_complex(lanes, flow.voltage, forms.weights[k].node));
    }
    store_complex(lanes, flow.probe, p, sum);
}

template <class L>
VOLTCONE_INLINE typename L::Real form_value(const L& lanes, const Forms& forms, const FormData& form,
                                            const FlowState& flow) {
    auto sum = L::all(form.constant);
    for (int t = form.first_term; t < form.end_term; ++t) {
        const ProductData& term = forms.terms[t];
        sum = sum + dot(broadcast_complex<L>(term.weight, 0) * load_complex(lanes, flow.probe, term.first),
                        load_complex(lanes, flow.probe, term.second));
    }
    return sum;
}

/// Subtracts from `drive` the form's gradient times its price.
template <class L>
VOLTCONE_KERNEL void drive_form(const L& lanes, const Forms& forms, const FormData& form, const FlowState& flow,
                                typename L::Real price, double* drive) {
    const auto spread = [&](const ProbeData& probe, Cx<L> amount) {
        for (int k = probe.first_weight; k < probe.end_weight; ++k) {
            add_complex(lanes, drive, forms.weights[k].node,
                        conj(broadcast_complex<L>(forms.weights[k].value, 0)) * amount);
        }
    };
    for (int t = form.first_term; t < form.end_term; ++t) {
        const ProductData& term = forms.terms[t];
        const Cx<L> weight = broadcast_complex<L>(term.weight, 0) * -price;
        spread(forms.probes[term.second], weight * load_complex(lanes, flow.probe, term.first));
        spread(forms.probes[term.first], conj(weight) * load_complex(lanes, flow.probe, term.second));
    }
}

} // namespace voltcone::kernels
