#pragma once

#include "model/dss/session.hpp"

namespace voltcone::dss {

/// The value of an expression in reverse Polish notation, such as "12.47 3 sqrt /". Angles are in degrees.
double evaluate_rpn(std::string_view expression, Session& session);

} // namespace voltcone::dss
