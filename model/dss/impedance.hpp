// The small matrix operations that several classes need.
#pragma once

#include "model/dss/value.hpp"
#include "model/matrix.hpp"

namespace voltcone::dss {

/// The phase matrix of a transposed element: (zero + 2 positive) / 3 on the diagonal, (zero - positive) / 3 off it.
ComplexMatrix from_sequence(int order, Complex positive, Complex zero);

/// The same where the negative sequence may differ. Phases are then coupled only if there are three.
ComplexMatrix from_sequence(int order, Complex positive, Complex negative, Complex zero);

/// Kron's reduction: the impedance of the other conductors while `conductor` is held at zero volts.
ComplexMatrix eliminate(const ComplexMatrix& impedance, Eigen::Index conductor);

ComplexMatrix without(const ComplexMatrix& matrix, Eigen::Index conductor);

/// Multiplies the imaginary parts.
ComplexMatrix scale_reactance(ComplexMatrix impedance, double factor);

/// Sets the real parts, or the imaginary ones times `scale`, from a value such as [1 | 2 3].
void set_real(ComplexMatrix& matrix, const Value& value);
void set_imaginary(ComplexMatrix& matrix, const Value& value, double scale = 1);

} // namespace voltcone::dss
