// Vsource and Isource.
//
// A source's impedance is given in ohms, in per unit, or by its fault levels. For the last, with V its kV:
//   |Z1| = V^2 / MVAsc3,  |2 Z1 + Z0| = 3 V^2 / MVAsc1,  and the ratios X1 / R1 and X0 / R0 fix the angles.
#include "model/dss/classes/table.hpp"
#include "model/dss/impedance.hpp"

#include <fmt/core.h>
#include <numbers>

namespace voltcone::dss {
namespace {

using std::numbers::sqrt3;

/// What both kinds of source have.
struct Supply : Wired {
    double hertz = 0; ///< 0 for that of the solution.

    void start(Circuit& /*circuit*/) {
        ends.resize(2);
        grounded_end = true;
        // Scripts often set the frequency only after making the circuit, and mean it for the source too.
        base_hz = 0;
    }

    void check_frequency(const Assembly& assembly) const {
        if (const double solved = assembly.feeder.options.frequency; hertz != 0 && std::abs(hertz - solved) > 1e-6) {
            assembly.session().fail(fmt::format("it runs at {} Hz but the circuit at {} Hz, so it would supply "
                                                "nothing; use 'Set DefaultBaseFrequency={}' first",
                                                hertz, solved, hertz));
        }
    }
};

struct SequenceImpedances {
    Complex positive;
    Complex negative;
    Complex zero;
};

struct Vsource : feeder::Source, Supply {
    static constexpr std::string_view class_name = "vsource";
    enum class Given { fault_mva, fault_amps, impedance };

    Given given = Given::fault_mva;
    double mva3 = 2000;
    double mva1 = 2100;
    double amps3 = 10000;
    double amps1 = 10540;
    double x1_over_r1 = 4;
    double x0_over_r0 = 3;
    double base_mva = 100;
    SequenceImpedances z;
    SequenceImpedances z_pu;
    bool z2_given = false;
    bool z0_given = false;
    bool pu1_given = false;
    bool pu2_given = false;
    bool pu0_given = false;
    bool quasi_ideal = false;
    Complex ideal_pu{1e-6, 1e-3};

    double base_ohms() const { return kv * kv / base_mva; }

    void start(Circuit& circuit) {
        Supply::start(circuit);
        finish(circuit);
    }

    void impedance_from_fault_levels() {
        z.positive = z.negative = Complex(1, x1_over_r1) * (kv * kv / mva3 / std::hypot(1.0, x1_over_r1));
        // A quadratic in R0. Where it has no root the result is NaN, which a later line may still mend.
        const double a = 1 + x0_over_r0 * x0_over_r0;
        const double b = 4 * (z.positive.real() + z.positive.imag() * x0_over_r0);
        const double c = 4 * std::norm(z.positive) - std::pow(3 * kv * kv / mva1, 2);
        z.zero = Complex(1, x0_over_r0) * ((std::sqrt(b * b - 4 * a * c) - b) / (2 * a));
    }

    void fault_levels_from_impedance() {
        if (pu1_given) {
            z = {z_pu.positive * base_ohms(), z_pu.negative * base_ohms(), z_pu.zero * base_ohms()};
        }
        if (phases == 1) {
            z.zero = z.negative = z.positive;
        }
        mva3 = kv * kv / std::abs(z.positive);
        mva1 = 3 * kv * kv / std::abs(2.0 * z.positive + z.zero);
    }

    /// Brings the three descriptions into step, since the next line may change one part of another.
    void finish(Circuit& /*circuit*/) {
        const double mva_per_amp3 = sqrt3 * kv / 1000;
        const double mva_per_amp1 = phases == 1 ? kv / 1000 : mva_per_amp3;
        if (given == Given::fault_amps) {
            mva3 = amps3 * mva_per_amp3;
            mva1 = amps1 * mva_per_amp1;
        }
        if (given == Given::impedance) {
            fault_levels_from_impedance();
        } else {
            impedance_from_fault_levels();
        }
        amps3 = mva3 / mva_per_amp3;
        amps1 = mva1 / mva_per_amp1;
    }

    ComplexMatrix impedance(double frequency_ratio) const {
        if (quasi_ideal) {
            return from_sequence(phases, ideal_pu * base_ohms(), ideal_pu * base_ohms());
        }
        return scale_reactance(z.positive == z.negative ? from_sequence(phases, z.positive, z.zero)
                                                        : from_sequence(phases, z.positive, z.negative, z.zero),
                               frequency_ratio);
    }

    void emit(Assembly& assembly) const {
        feeder::Source& source = assembly.feeder.sources.emplace_back(*this);
        source.terminals = assembly.terminals(*this, phases, phases);
        source.ohms = impedance(assembly.frequency_ratio(*this));
        if (!enabled) {
            return;
        }
        check_frequency(assembly);
        if (!source.ohms.allFinite()) {
            assembly.session().fail(fmt::format("no impedance gives fault levels of {:.6g} MVA on three phases and "
                                                "{:.6g} MVA on one; give both MVAsc3 and MVAsc1",
                                                mva3, mva1));
        }
    }
};

struct Isource : feeder::CurrentSource, Supply {
    static constexpr std::string_view class_name = "isource";

    void emit(Assembly& assembly) const {
        feeder::CurrentSource& source = assembly.feeder.current_sources.emplace_back(*this);
        source.terminals = assembly.terminals(*this, phases, phases);
        // At another frequency it is a source of harmonics, which has no part in the power flow.
        source.enabled = enabled && (hertz == 0 || std::abs(hertz - assembly.feeder.options.frequency) <= 1e-6);
    }
};

template <auto member, Vsource::Given given>
void set_fault_level(Vsource& source, const Value& value) {
    source.*member = value.positive();
    source.given = given;
}

/// Sets the real or imaginary part of the positive and negative sequences, or of the zero sequence.
template <bool zero, bool imaginary>
void set_part(Vsource& source, const Value& value) {
    const double ohms = value.number();
    for (Complex* z : {zero ? &source.z.zero : &source.z.positive, zero ? &source.z.zero : &source.z.negative}) {
        *z = imaginary ? Complex(z->real(), ohms) : Complex(ohms, z->imag());
    }
    source.given = Vsource::Given::impedance;
}

template <auto impedances, auto sequence, auto given>
void set_sequence(Vsource& source, const Value& value) {
    (source.*impedances).*sequence = value.complex();
    source.*given = true;
    source.given = Vsource::Given::impedance;
}

/// The other two sequences follow the positive one until they are given.
void set_positive(SequenceImpedances& z, bool negative_given, bool zero_given, Complex positive) {
    z = {positive, negative_given ? z.negative : positive, zero_given ? z.zero : positive};
}

void set_z1(Vsource& source, const Value& value) {
    set_positive(source.z, source.z2_given, source.z0_given, value.complex());
    source.given = Vsource::Given::impedance;
}

void set_pu_z1(Vsource& source, const Value& value) {
    set_positive(source.z_pu, source.pu2_given, source.pu0_given, value.complex());
    source.pu1_given = true;
    source.given = Vsource::Given::impedance;
}

constexpr auto set_phase_sequence = [](auto& source, const Value& value) {
    source.sequence = static_cast<feeder::Source::Sequence>(value.choice({"positive", "negative", "zero"}));
};

Table<Vsource> vsource_table() {
    using V = Vsource;
    using Z = SequenceImpedances;
    return {
        {"bus1", set::bus<0>},
        {"basekv", set::positive<&V::kv>},
        {"pu", set::not_negative<&V::pu>},
        {"angle", set::number<&V::angle_deg>},
        {"frequency", set::positive<&V::hertz>},
        {"phases", set::phases},
        {"mvasc3", set_fault_level<&V::mva3, V::Given::fault_mva>},
        {"mvasc1", set_fault_level<&V::mva1, V::Given::fault_mva>},
        {"x1r1", set::positive<&V::x1_over_r1>},
        {"x0r0", set::number<&V::x0_over_r0>},
        {"isc3", set_fault_level<&V::amps3, V::Given::fault_amps>},
        {"isc1", set_fault_level<&V::amps1, V::Given::fault_amps>},
        {"r1", set_part<false, false>},
        {"x1", set_part<false, true>},
        {"r0", set_part<true, false>},
        {"x0", set_part<true, true>},
        {"scantype"},
        {"sequence", set_phase_sequence},
        {"bus2", set::bus<1>},
        {"z1", set_z1},
        {"z0", set_sequence<&V::z, &Z::zero, &V::z0_given>},
        {"z2", set_sequence<&V::z, &Z::negative, &V::z2_given>},
        {"puz1", set_pu_z1},
        {"puz0", set_sequence<&V::z_pu, &Z::zero, &V::pu0_given>},
        {"puz2", set_sequence<&V::z_pu, &Z::negative, &V::pu2_given>},
        {"basemva", set::positive<&V::base_mva>},
        {"yearly", set::shape<&feeder::Shapes::yearly>},
        {"daily", set::daily_and_yearly},
        {"duty", set::shape<&feeder::Shapes::duty>},
        {"model",
         [](V& source, const Value& value) {
             source.quasi_ideal = value.choice({"thevenin", "ideal"}) == 1;
         }},
        {"puzideal", [](V& source, const Value& value) { source.ideal_pu = value.complex(); }},
        {"spectrum"},
    };
}

Table<Isource> isource_table() {
    return {
        {"bus1", set::bus<0>},
        {"amps", set::number<&Isource::amps>},
        {"angle", set::number<&Isource::angle_deg>},
        {"frequency", set::positive<&Isource::hertz>},
        {"phases", set::phases},
        {"scantype"},
        {"sequence", set_phase_sequence},
        {"yearly", set::shape<&feeder::Shapes::yearly>},
        {"daily", set::daily_and_yearly},
        {"duty", set::shape<&feeder::Shapes::duty>},
        {"bus2", set::bus<1>},
        {"spectrum"},
    };
}

} // namespace

void add_sources(Classes& classes) {
    add_class<Vsource>(classes, {vsource_table(), element_tail<Vsource>()});
    add_class<Isource>(classes, {isource_table(), element_tail<Isource>()});
}

} // namespace voltcone::dss
