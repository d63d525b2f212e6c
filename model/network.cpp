#include "model/network.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone {

double value_at(const Curve& curve, double v) {
    return curve.exponent ? std::pow(v, *curve.exponent) : curve.c[0] + v * (curve.c[1] + v * curve.c[2]);
}

ComplexMatrix admittance(const Branch& branch, const Settings& settings) {
    if (branch.capacitor != none && !settings.closed[branch.capacitor][branch.step]) {
        return ComplexMatrix::Zero(branch.shunt.rows(), branch.shunt.cols());
    }
    ComplexMatrix coils = branch.incidence;
    for (int row = 0; row < std::ssize(branch.taps); ++row) {
        if (branch.taps[row] != none) {
            coils.row(row) /= settings.ratios[branch.taps[row]];
        }
    }
    return product(coils.adjoint(), product(branch.series, coils)) + branch.shunt;
}

Complex response_at(const Response& response, double v) {
    const auto piece = std::find_if(response.begin(), response.end() - 1, [v](const auto& p) { return v <= p.up_to; });
    return {value_at(piece->real, v), value_at(piece->reactive, v)};
}

} // namespace voltcone
