// An operating limit's form as a sum of products within sections, which is linear in the blocks.
//
// A probe is written in one section's state from the nodes of that section and of the junction that feeds it. What a
// junction sends to several children is in no one state: it is a part in the junction's own section plus a part in
// the currents of each child, and can be multiplied only by a voltage of the junction.
#pragma once

#include "model/formulation/feeder_tree.hpp"

#include <vector>

namespace voltcone {

/// The terms of the form, less its constant; none if one of them does not fit. Only a term's second probe may be
/// spread over sections. `voltages` has an entry per node.
std::vector<Product> form_products(const LimitForm& form, const Network& network, const std::vector<Section>& sections,
                                   const std::vector<Span>& voltages);

} // namespace voltcone
