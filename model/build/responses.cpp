// A response is the factor f(v) on a device's power at v times its rated voltage. A device's model holds between vmin
// and vmax. Above, it is the impedance that continues the model. Below, a generator or an inverter is an impedance
// too, while a load's current f / v slides along a line from its value at vmin to the nominal impedance's at vlow.
#include "model/build/responses.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace voltcone::build {
namespace {

Curve polynomial(double constant, double linear, double square) {
    return {{constant, linear, square}, std::nullopt};
}

Curve impedance(double factor = 1) {
    return polynomial(0, 0, factor);
}

// The impedance that draws the nominal power at v. OpenDSS takes a limit of zero to mean the nominal impedance.
Curve impedance_at(double v) {
    return impedance(v > 0 ? 1 / (v * v) : 1);
}

Curve power_of(double exponent) {
    if (exponent == 0 || exponent == 1 || exponent == 2) {
        return polynomial(exponent == 0, exponent == 1, exponent == 2);
    }
    return {{1, 0, 0}, exponent};
}

// Skips a piece whose range is empty, and joins one to an equal piece before it.
void append(Response& response, double up_to, const Curve& real, const Curve& reactive) {
    if (!(up_to > (response.empty() ? 0 : response.back().up_to))) {
        return;
    }
    if (!response.empty() && response.back().real == real && response.back().reactive == reactive) {
        response.back().up_to = up_to;
    } else {
        response.push_back({up_to, real, reactive});
    }
}

/// The three curves of real or of reactive power: under vmin, within the limits and over vmax.
using Curves = std::array<Curve, 3>;

void append(Response& response, const feeder::Device& device, const Curves& real, const Curves& reactive) {
    append(response, device.vmin_pu, real[0], reactive[0]);
    append(response, device.vmax_pu, real[1], reactive[1]);
    append(response, infinity, real[2], reactive[2]);
}

Curves zip_curves(const feeder::Load& load, double z, double i, double p) {
    const double top = load.vmax_pu > 0 ? load.vmax_pu : 1;
    const Curve above = impedance(z + i / top + p / (top * top));
    if (load.vmin_pu <= std::max(load.vlow_pu, 0.0)) {
        return {impedance(), polynomial(p, i, z), above};
    }
    const double low_current = (i + p) * load.vlow_pu;
    const double slope = (i + p / load.vmin_pu - low_current) / (load.vmin_pu - load.vlow_pu);
    return {polynomial(0, low_current - slope * load.vlow_pu, z + slope), polynomial(p, i, z), above};
}

Curves with_middle(Curves curves, const Curve& middle) {
    curves[1] = middle;
    return curves;
}

Curves power_between_impedances(const feeder::Device& device) {
    return {impedance_at(device.vmin_pu), Curve{}, impedance_at(device.vmax_pu)};
}

Curve parabola_through(const std::array<double, 3>& v, const std::array<double, 3>& f) {
    const double slope = (f[1] - f[0]) / (v[1] - v[0]);
    const double bend = ((f[2] - f[1]) / (v[2] - v[1]) - slope) / (v[2] - v[0]);
    return polynomial(f[0] - slope * v[0] + bend * v[0] * v[1], slope - bend * (v[0] + v[1]), bend);
}

// Above vlow, a ZIP load drops out by the factor (1 + tanh(500 (v - cut_off))) / 2. Parabolas follow it where it is
// farther than 1e-5 from both 0 and 1.
Response with_cut_off(const Response& whole, double vlow, double cut_off) {
    std::vector<double> corners{vlow};
    for (const double offset : {0.0, 0.0007, 0.0015, 0.0025, 0.004, 0.007, 0.012}) {
        corners.push_back(cut_off - offset);
        corners.push_back(cut_off + offset);
    }
    const double end = corners.back();
    const double start = corners[corners.size() - 2];
    for (const auto& piece : whole) {
        corners.push_back(piece.up_to);
    }
    std::ranges::sort(corners);

    Response response;
    for (const double up_to : corners) {
        const double from = response.empty() ? 0 : response.back().up_to;
        const auto& piece = *std::ranges::find_if(whole, [&](const auto& p) { return up_to <= p.up_to; });
        if (up_to <= vlow || from >= end) {
            append(response, up_to, piece.real, piece.reactive);
        } else if (up_to <= start) {
            append(response, up_to, impedance(0), impedance(0));
        } else if (up_to > from) {
            const std::array<double, 3> v{from, (from + up_to) / 2, up_to};
            std::array<double, 3> real{};
            std::array<double, 3> reactive{};
            for (int k = 0; k < 3; ++k) {
                const Complex f = response_at({piece}, v[k]) * (1 + std::tanh(500 * (v[k] - cut_off))) / 2.0;
                real[k] = f.real();
                reactive[k] = f.imag();
            }
            append(response, up_to, parabola_through(v, real), parabola_through(v, reactive));
        }
    }
    return response;
}

// OpenDSS divides the admittance of a delta generator or inverter by 3, even that of a single leg rated line to line.
Curves source_impedances(Curves curves, const feeder::Device& device) {
    if (device.connection == feeder::Connection::delta && device.phases != 2 && device.phases != 3) {
        for (Curve& curve : curves) {
            curve.c[2] /= 3;
        }
    }
    return curves;
}

Response source_response(const feeder::Device& device, const Curves& real, const Curves& reactive) {
    Response response;
    append(response, device, source_impedances(real, device), source_impedances(reactive, device));
    return response;
}

Curves current_limited(const feeder::Device& device, double sign = 1) {
    return {polynomial(0, device.vmin_pu > 0 ? sign / device.vmin_pu : 0, 0), Curve{}, Curve{}};
}

[[noreturn]] void refuse_model(const feeder::Device& device, const std::string& name) {
    throw InputError(device.origin, name, "model " + std::to_string(device.model) + " is not supported");
}

const Curves impedances{impedance(), impedance(), impedance()};

} // namespace

Response constant_power_response() {
    return {ResponsePiece{}};
}

Response constant_impedance_response() {
    return {{infinity, impedance(), impedance()}};
}

Response response_of(const feeder::Load& load, const std::string& name) {
    const Curves power = zip_curves(load, 0, 0, 1);
    const auto& zipv = load.zipv;
    const auto respond = [&](const Curves& real, const Curves& reactive) {
        Response response;
        append(response, load.vlow_pu, impedance(), impedance());
        append(response, load, real, reactive);
        return response;
    };
    switch (load.model) {
    case 1:
        return respond(power, power);
    case 2:
        return constant_impedance_response();
    case 3:
        return respond(power, with_middle(power, impedance()));
    case 4:
        return respond(with_middle(power, power_of(load.cvr_watts)), with_middle(power, power_of(load.cvr_vars)));
    case 5:
        return respond(zip_curves(load, 0, 1, 0), zip_curves(load, 0, 1, 0));
    case 6:
        return respond(power_between_impedances(load), with_middle(impedances, Curve{}));
    case 7:
        return respond(power_between_impedances(load), impedances);
    case 8: {
        if (zipv == decltype(load.zipv){}) {
            throw InputError(load.origin, name, "model 8 needs ZIPV");
        }
        auto whole = respond(zip_curves(load, zipv[0], zipv[1], zipv[2]), zip_curves(load, zipv[3], zipv[4], zipv[5]));
        return zipv[6] > 0 ? with_cut_off(whole, load.vlow_pu, zipv[6]) : whole;
    }
    default:
        refuse_model(load, name);
    }
}

Response response_of(const feeder::Generator& generator, const std::string& name) {
    const Curves power = power_between_impedances(generator);
    switch (generator.model) {
    case 1:
        return source_response(generator, power, power);
    case 2:
        return source_response(generator, impedances, impedances);
    case 3:
        return constant_power_response();
    case 4:
        return source_response(generator, power, with_middle(impedances, Curve{}));
    case 5:
        return source_response(generator, power, impedances);
    case 7: // In OpenDSS the reactive power of this model changes sign once its current is limited.
        return source_response(generator, current_limited(generator), current_limited(generator, -1));
    default:
        refuse_model(generator, name);
    }
}

Response response_of(const feeder::Inverter& inverter, const std::string& name) {
    if (inverter.balanced && inverter.phases == 3) {
        throw InputError(
            inverter.origin, name,
            "Balanced=yes (equal currents) is not supported; with Balanced=no the phases have equal powers");
    }
    if (inverter.model != 1 && inverter.model != 2) {
        refuse_model(inverter, name);
    }
    if (inverter.model == 1 && inverter.limit_current && inverter.phases == 1 &&
        inverter.connection == feeder::Connection::delta) {
        // OpenDSS limits this leg as one of three, to 1 / sqrt(3) of the current.
        feeder::Device leg = inverter;
        leg.vmin_pu *= std::numbers::sqrt3;
        return source_response(leg, current_limited(leg), current_limited(leg));
    }
    const Curves curves = inverter.model == 2      ? impedances
                          : inverter.limit_current ? current_limited(inverter)
                                                   : power_between_impedances(inverter);
    return source_response(inverter, curves, curves);
}

} // namespace voltcone::build
