// With w the angular frequency, d_ij the distance between two conductors (the GMR if i = j) and D_ij that from one to
// the other's image in the ground:
//
//   Z_ij = [i = j] R_i + j w mu / (2 pi) ln(1 / d_ij) + earth_ij
//   Y    = j w inverse(P),  P_ij = ln(D_ij / d_ij) / (2 pi eps)       overhead, with the radius for d_ii
//   Y_ii = j w 2 pi eps eps_r / ln(r_outer / r_inner)                  in a cable
//
// earth_ij is the first term of Carson's series, its first five terms, or Deri's plane at the complex depth
// p = sqrt(rho / (j w mu)). With Deri's model R_i is that of a round wire with skin effect, found from the DC
// resistance; otherwise it is the AC resistance given. The constants are rounded as OpenDSS rounds them.
#include "model/dss/line_constants.hpp"

#include "model/dss/impedance.hpp"

#include <algorithm>
#include <numbers>

namespace voltcone::dss {
namespace {

using Eigen::Index;
using std::numbers::pi;

constexpr double mu = 12.56637e-7;
constexpr double eps = 8.854e-12;

double omega(const Earth& earth) {
    return 2 * pi * earth.hertz;
}

/// I0(z) / I1(z), of the modified Bessel functions, by their power series.
Complex bessel_ratio(Complex z) {
    constexpr double where_ratio_is_one = 35;
    constexpr int terms = 80;
    if (std::abs(z) > where_ratio_is_one) {
        return 1;
    }
    Complex i0 = 0;
    Complex i1 = 0;
    Complex term = 1;
    for (double k = 1; k <= terms && std::norm(term) > 1e-40; ++k) {
        i0 += term;
        i1 += term * z / (2 * k);
        term *= z * z / (4 * k * k);
    }
    return i0 / i1;
}

double resistance(const Conductor& conductor, const Earth& earth) {
    if (earth.model != EarthModel::deri || conductor.dc_ohms_per_metre == 0) {
        return conductor.ac_ohms_per_metre;
    }
    const Complex z = Complex(1, 1) * std::sqrt(earth.hertz * mu / conductor.dc_ohms_per_metre);
    return (conductor.dc_ohms_per_metre * z / 2.0 * bessel_ratio(z)).real();
}

/// Carson's P + jQ to the fourth power of k, at the angle theta between the vertical and the other's image.
Complex carson_series(double k, double theta) {
    constexpr double b1 = 1 / (3 * std::numbers::sqrt2);
    constexpr double b2 = 1.0 / 16;
    constexpr double b3 = b1 / 15;
    constexpr double b4 = b2 / 24;
    constexpr double c2 = 1.3659315;
    constexpr double c4 = c2 + 1.0 / 4 + 1.0 / 6;
    const auto plain = [&](int n) { return std::pow(k, n) * std::cos(n * theta); };
    const auto logarithmic = [&](int n, double c) {
        return (c - std::log(k)) * plain(n) + std::pow(k, n) * theta * std::sin(n * theta);
    };
    return {pi / 8 - b1 * plain(1) + b2 * logarithmic(2, c2) + b3 * plain(3) - pi / 4 * b4 * plain(4),
            std::log(1.85138 / k) / 2 + b1 * plain(1) - pi / 4 * b2 * plain(2) + b3 * plain(3) -
                b4 * logarithmic(4, c4)};
}

Complex earth_return(const Conductor& a, const Conductor& b, const Earth& earth) {
    const double scale = omega(earth) * mu / (2 * pi);
    const double across = std::abs(a.x - b.x);
    const double down = std::abs(a.height) + std::abs(b.height);
    if (earth.model == EarthModel::carson) {
        return scale * Complex(pi / 4, std::log(658.5 * std::sqrt(earth.ohm_metres / earth.hertz)));
    }
    if (earth.model == EarthModel::full_carson) {
        const double to_image = std::hypot(across, down);
        const double k = 2.8099e-3 * to_image * std::sqrt(earth.hertz / earth.ohm_metres);
        return scale * (2.0 * carson_series(k, std::atan2(across, down)) + Complex(0, std::log(to_image)));
    }
    const Complex depth = down + 2.0 / std::sqrt(Complex(0, omega(earth) * mu / earth.ohm_metres));
    return Complex(0, scale) * std::log(std::sqrt(depth * depth + across * across));
}

double distance(const Conductor& a, const Conductor& b) {
    return std::hypot(a.x - b.x, a.height - b.height);
}

/// A conductor's core, or its screen.
struct Path {
    const Conductor* conductor;
    const Screen* screen;
};

/// The geometric mean distance between two paths, of which only the first may be a screen if the second is a core.
double mean_distance(const Path& a, const Path& b) {
    if (a.conductor == b.conductor) {
        if (a.screen == nullptr) {
            return a.conductor->gmr;
        }
        return b.screen == nullptr ? a.screen->radius : a.screen->gmr;
    }
    const double apart = distance(*a.conductor, *b.conductor);
    if (a.screen == nullptr || b.screen != nullptr || a.screen->strands == 0) {
        return apart;
    }
    const double strands = a.screen->strands;
    return apart * std::pow(1 - std::pow(a.screen->radius / apart, strands), 1 / strands);
}

/// Over the cores, and then the screens.
ComplexMatrix series_impedance(const std::vector<Conductor>& conductors, const Earth& earth) {
    std::vector<Path> paths;
    for (const bool screens : {false, true}) {
        for (const Conductor& conductor : conductors) {
            if (!screens || conductor.screen) {
                paths.push_back({&conductor, screens ? &*conductor.screen : nullptr});
            }
        }
    }
    ComplexMatrix ohms(paths.size(), paths.size());
    for (Index i = 0; i < ohms.rows(); ++i) {
        const Path& path = paths[i];
        for (Index j = 0; j <= i; ++j) {
            const double reactance = -omega(earth) * mu / (2 * pi) * std::log(mean_distance(path, paths[j]));
            ohms(i, j) = ohms(j, i) = Complex(0, reactance) + earth_return(*path.conductor, *paths[j].conductor, earth);
        }
        ohms(i, i) += path.screen != nullptr ? path.screen->ohms_per_metre : resistance(*path.conductor, earth);
    }
    return ohms;
}

ComplexMatrix cable_capacitance(const std::vector<Conductor>& conductors) {
    ComplexMatrix farads = ComplexMatrix::Zero(std::ssize(conductors), std::ssize(conductors));
    for (Index i = 0; i < farads.rows(); ++i) {
        if (const auto& screen = conductors[i].screen) {
            farads(i, i) = 2 * pi * eps * screen->permittivity /
                           std::log(screen->insulation_outer_radius / screen->insulation_inner_radius);
        }
    }
    return farads;
}

ComplexMatrix overhead_capacitance(const std::vector<Conductor>& conductors) {
    ComplexMatrix potentials(conductors.size(), conductors.size());
    for (Index i = 0; i < potentials.rows(); ++i) {
        for (Index j = 0; j < potentials.cols(); ++j) {
            const Conductor& a = conductors[i];
            const Conductor& b = conductors[j];
            const double direct = i == j ? a.capacitive_radius : distance(a, b);
            potentials(i, j) = std::log(std::hypot(a.x - b.x, a.height + b.height) / direct) / (2 * pi * eps);
        }
    }
    return inverse(potentials).value_or(ComplexMatrix::Constant(potentials.rows(), potentials.cols(), std::nan("")));
}

} // namespace

LineConstants line_constants(const std::vector<Conductor>& conductors, int kept, const Earth& earth) {
    ComplexMatrix ohms = series_impedance(conductors, earth);
    while (ohms.rows() > kept) {
        ohms = eliminate(ohms, ohms.rows() - 1);
    }
    const bool cable = std::ranges::any_of(conductors, [](const Conductor& one) { return one.screen.has_value(); });
    const ComplexMatrix farads = cable ? cable_capacitance(conductors) : overhead_capacitance(conductors);
    return {ohms, farads.topLeftCorner(kept, kept) * Complex(0, omega(earth))};
}

} // namespace voltcone::dss
