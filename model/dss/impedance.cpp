#include "model/dss/impedance.hpp"

#include <array>

namespace voltcone::dss {

using Eigen::Index;

ComplexMatrix from_sequence(int order, Complex positive, Complex zero) {
    ComplexMatrix matrix = ComplexMatrix::Constant(order, order, (zero - positive) / 3.0);
    matrix.diagonal().setConstant((zero + 2.0 * positive) / 3.0);
    return matrix;
}

ComplexMatrix from_sequence(int order, Complex positive, Complex negative, Complex zero) {
    const Complex third_turn(-0.5, 0.866025); // Rounded as in OpenDSS.
    const std::array<Complex, 3> turns{1, third_turn, third_turn * third_turn};
    ComplexMatrix matrix = ComplexMatrix::Zero(order, order);
    for (int i = 0; i < order; ++i) {
        for (int j = 0; j < order; ++j) {
            if (i == j || order == 3) {
                matrix(i, j) = (zero + turns[(3 + j - i) % 3] * positive + turns[(3 + i - j) % 3] * negative) / 3.0;
            }
        }
    }
    return matrix;
}

ComplexMatrix without(const ComplexMatrix& matrix, Index conductor) {
    ComplexMatrix rest(matrix.rows() - 1, matrix.cols() - 1);
    for (Index i = 0; i < rest.rows(); ++i) {
        for (Index j = 0; j < rest.cols(); ++j) {
            rest(i, j) = matrix(i < conductor ? i : i + 1, j < conductor ? j : j + 1);
        }
    }
    return rest;
}

ComplexMatrix eliminate(const ComplexMatrix& impedance, Index conductor) {
    ComplexMatrix reduced = impedance;
    for (Index i = 0; i < reduced.rows(); ++i) {
        for (Index j = 0; j < reduced.cols(); ++j) {
            reduced(i, j) -= impedance(i, conductor) * impedance(conductor, j) / impedance(conductor, conductor);
        }
    }
    return without(reduced, conductor);
}

ComplexMatrix scale_reactance(ComplexMatrix impedance, double factor) {
    impedance.imag() *= factor;
    return impedance;
}

void set_real(ComplexMatrix& matrix, const Value& value) {
    const std::vector<double> entries = value.matrix(static_cast<int>(matrix.rows()));
    for (Index i = 0; i < matrix.size(); ++i) {
        matrix(i).real(entries[i]);
    }
}

void set_imaginary(ComplexMatrix& matrix, const Value& value, double scale) {
    const std::vector<double> entries = value.matrix(static_cast<int>(matrix.rows()));
    for (Index i = 0; i < matrix.size(); ++i) {
        matrix(i).imag(entries[i] * scale);
    }
}

} // namespace voltcone::dss
