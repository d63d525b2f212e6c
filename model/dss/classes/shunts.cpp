// Capacitor, Reactor and Fault: legs to ground, between phases, or in series between two buses.
#include "model/dss/classes/table.hpp"
#include "model/dss/impedance.hpp"

#include <algorithm>
#include <fmt/core.h>
#include <numbers>
#include <utility>

namespace voltcone::dss {
namespace {

using feeder::Connection;

struct TwoEnded : Wired {
    void start(Circuit& /*circuit*/) {
        ends.resize(2);
        grounded_end = true;
    }

    double omega() const { return 2 * std::numbers::pi * base_hz; }

    std::array<feeder::Terminal, 2> terminals_for(Connection connection, int phases, const Assembly& assembly) const {
        return assembly.terminals(*this, phases, connection == Connection::delta ? delta_conductors(phases) : phases);
    }
};

/// The siemens of each leg of a bank that is rated at so many kvar and kV.
double leg_siemens(double kvar, double kv, int phases, Connection connection) {
    const bool line_to_line = connection == Connection::wye && (phases == 2 || phases == 3);
    return kvar / phases / (1000 * kv * kv / (line_to_line ? 3 : 1));
}

/// Makes a matrix of the right order, keeping it if it has that already.
ComplexMatrix& sized(ComplexMatrix& matrix, int order) {
    if (matrix.rows() != order) {
        matrix.setZero(order, order);
    }
    return matrix;
}

void check_matrix(const ComplexMatrix& matrix, int phases, Connection connection, const Session& session) {
    if (matrix.rows() != phases) {
        session.fail(fmt::format("it has {} phases, but its matrix is for {}", phases, matrix.rows()));
    }
    if (connection == Connection::delta) {
        session.fail("a matrix cannot be connected in delta");
    }
}

struct Capacitor : feeder::Capacitor, TwoEnded {
    static constexpr std::string_view class_name = "capacitor";
    static constexpr double filter_quality = 1000; ///< X over R of a series reactor whose resistance is not given.
    enum class Given { kvar, microfarads, matrix };
    struct Step {
        double kvar = 1200;
        double microfarads = 0;
        double r = 0;
        double xl = 0;
        double harmonic = 0;
        double state = 1;
    };

    Given given = Given::kvar;
    std::vector<Step> bank = std::vector<Step>(1);
    ComplexMatrix microfarads; ///< In the imaginary parts.
    bool tuned = false;        ///< The harmonics give the series reactances.
    /// A control that opens the last step opens the terminal too, so that States alone cannot bring the bank back.
    bool switched_off = false;

    /// OpenDSS gives every step the capacitance of the first one's kvar.
    void finish(Circuit& /*circuit*/) {
        for (Step& step : bank) {
            if (given == Given::kvar) {
                step.microfarads = leg_siemens(bank.front().kvar, kv, phases, connection) / omega() * 1e6;
            }
            if (tuned) {
                step.xl = step.harmonic == 0 ? 0 : 1e6 / (omega() * step.microfarads * step.harmonic * step.harmonic);
            }
            step.r = step.r == 0 ? std::abs(step.xl) / filter_quality : step.r;
        }
    }

    void adopt(const Feeder& settled, int index) {
        const auto any_closed = [&] { return std::ranges::count(bank, 1.0, &Step::state) > 0; };
        const bool was_closed = any_closed();
        for (std::size_t i = 0; i < bank.size(); ++i) {
            bank[i].state = settled.capacitors[index].steps[i].closed ? 1 : 0;
        }
        if (any_closed()) {
            release();
        } else if (was_closed) {
            switched_off = true;
            ends[0].phases_open = ~std::uint64_t{0};
        }
    }

    void release() {
        ends[0].phases_open = switched_off ? 0 : ends[0].phases_open;
        switched_off = false;
    }

    void on(Event event, Circuit& /*circuit*/) {
        if (event == Event::controls_reset) {
            release();
        }
    }

    /// In a closed delta the series impedance lies in the lines that feed it, which is thrice as much in each leg.
    double series_multiple(const Session& session) const {
        const bool has_series = std::ranges::any_of(bank, [](const Step& step) { return step.r != 0; });
        if (has_series && (given == Given::matrix || (connection == Connection::delta && phases != 1 && phases != 3))) {
            session.fail("R and XL are not supported with CMatrix or in an open delta");
        }
        return connection == Connection::delta ? phases : 1;
    }

    void emit(Assembly& assembly) const {
        feeder::Capacitor& capacitor = assembly.feeder.capacitors.emplace_back(*this);
        capacitor.terminals = terminals_for(connection, phases, assembly);
        // Open steps, unlike an open terminal, are something that a control or a study can close again.
        const bool held_open = switched_off && std::exchange(capacitor.terminals[0].open, 0) != 0;
        const double ratio = assembly.frequency_ratio(*this);
        const double multiple = series_multiple(assembly.session());
        for (const Step& step : bank) {
            capacitor.steps.push_back({omega() * ratio * step.microfarads * 1e-6,
                                       multiple * Complex(step.r, step.xl * ratio), step.state == 1 && !held_open});
            if (!std::isfinite(capacitor.steps.back().siemens + step.xl)) {
                assembly.session().fail("its admittance is not finite");
            }
            if (given == Given::kvar && step.kvar != bank.front().kvar) {
                assembly.session().warn("as in OpenDSS, every step has the kvar of the first; Cuf gives unequal steps");
            }
        }
        if (given == Given::matrix) {
            check_matrix(microfarads, phases, connection, assembly.session());
            capacitor.siemens = microfarads * (omega() * ratio * 1e-6);
        }
    }
};

template <auto member>
void set_steps(Capacitor& capacitor, const Value& value) {
    std::vector<double> values = value.numbers(capacitor.bank.size() + 1);
    if (values.size() > capacitor.bank.size()) {
        value.session().warn("there are more entries than steps, and NumSteps must come first; as in OpenDSS, they "
                             "are dropped");
    }
    values.resize(capacitor.bank.size());
    for (std::size_t i = 0; i < values.size(); ++i) {
        capacitor.bank[i].*member = values[i];
    }
}

/// A bank of one step that is rated in kvar is split up; otherwise the first step is repeated.
void set_step_count(Capacitor& capacitor, const Value& value) {
    const int count = value.integer(1, limits::capacitor_steps);
    Capacitor::Step step = capacitor.bank.front();
    step.state = 1;
    if (capacitor.bank.size() == 1) {
        capacitor.bank.clear();
        if (capacitor.given == Capacitor::Given::kvar) {
            step = {step.kvar / count, 0, step.r * count, step.xl * count, step.harmonic};
        }
    }
    capacitor.bank.resize(count, step);
}

/// Runs a setter and then notes a fact about the draft.
template <auto set_value, auto member, auto fact>
constexpr auto noting = [](auto& draft, const Value& value) {
    set_value(draft, value);
    draft.*member = fact;
};

void set_capacitance_matrix(Capacitor& capacitor, const Value& value) {
    set_imaginary(sized(capacitor.microfarads, capacitor.phases), value);
}

Table<Capacitor> capacitor_table() {
    using C = Capacitor;
    using S = C::Step;
    return {
        {"bus1", set::bus<0>},
        {"bus2", set::bus<1>},
        {"phases", set::phases},
        {"kvar", noting<set_steps<&S::kvar>, &C::given, C::Given::kvar>},
        {"kv", set::positive<&C::kv>},
        {"conn", set::connection},
        {"cmatrix", noting<set_capacitance_matrix, &C::given, C::Given::matrix>},
        {"cuf", noting<set_steps<&S::microfarads>, &C::given, C::Given::microfarads>},
        {"r", set_steps<&S::r>},
        {"xl", noting<set_steps<&S::xl>, &C::tuned, false>},
        {"harm", noting<set_steps<&S::harmonic>, &C::tuned, true>},
        {"numsteps", set_step_count},
        {"states", set_steps<&S::state>},
        {"normamps emergamps faultrate pctperm repair"},
    };
}

struct Reactor : feeder::Reactor, TwoEnded {
    static constexpr std::string_view class_name = "reactor";
    enum class Given { kvar, ohms, matrices, sequences };

    Given given = Given::kvar;
    double kvar = 100;
    double kv = 12.47;
    double r = 0;
    double x = 0;
    double parallel_r = 0;
    bool parallel = false;
    ComplexMatrix ohms;
    Complex z1;
    std::optional<Complex> z2;
    std::optional<Complex> z0;

    void finish(Circuit& /*circuit*/) { x = given == Given::kvar ? 1 / leg_siemens(kvar, kv, phases, connection) : x; }

    std::optional<ComplexMatrix> admittance_from_matrices(double ratio) const {
        const ComplexMatrix scaled = scale_reactance(ohms, ratio);
        if (!parallel) {
            return inverse(scaled);
        }
        const ComplexMatrix reactive = scaled - scaled.real().cast<Complex>();
        const auto conductance = inverse(scaled - reactive);
        const auto susceptance = inverse(reactive);
        return conductance && susceptance ? std::optional<ComplexMatrix>(*conductance + *susceptance) : std::nullopt;
    }

    std::optional<ComplexMatrix> admittance(double ratio, const Session& session) const {
        if (given == Given::matrices) {
            check_matrix(ohms, phases, connection, session);
            return admittance_from_matrices(ratio);
        }
        if (given == Given::sequences) {
            // On one phase OpenDSS takes a third of Z1.
            const ComplexMatrix z =
                phases == 1 ? from_sequence(1, 0, z1) : from_sequence(phases, z1, z2.value_or(z1), z0.value_or(z1));
            check_matrix(z, phases, connection, session);
            return inverse(scale_reactance(z, ratio));
        }
        const Complex leg = 1.0 / Complex(r, x * ratio) + (parallel_r == 0 ? 0 : 1 / parallel_r);
        return from_sequence(phases, leg, leg);
    }

    void emit(Assembly& assembly) const {
        feeder::Reactor& reactor = assembly.feeder.reactors.emplace_back(*this);
        reactor.terminals = terminals_for(connection, phases, assembly);
        const auto matrix = admittance(assembly.frequency_ratio(*this), assembly.session());
        if (!matrix || !matrix->allFinite()) {
            assembly.session().fail("its impedance is zero or singular");
        }
        reactor.siemens = *matrix;
    }
};

void set_resistance_matrix(Reactor& reactor, const Value& value) {
    set_real(sized(reactor.ohms, reactor.phases), value);
}

void set_reactance_matrix(Reactor& reactor, const Value& value) {
    set_imaginary(sized(reactor.ohms, reactor.phases), value);
}

void set_impedance(Reactor& reactor, const Value& value) {
    const Complex z = value.complex();
    reactor.r = z.real();
    reactor.x = z.imag();
}

void set_millihenries(Reactor& reactor, const Value& value) {
    reactor.x = value.number() / 1000 * reactor.omega();
}

template <auto member>
void set_complex(Reactor& reactor, const Value& value) {
    reactor.*member = value.complex();
}

Table<Reactor> reactor_table() {
    using R = Reactor;
    return {
        {"bus1", set::bus<0>},
        {"bus2", set::bus<1>},
        {"phases", set::phases},
        {"kvar", noting<set::number<&R::kvar>, &R::given, R::Given::kvar>},
        {"kv", set::positive<&R::kv>},
        {"conn", set::connection},
        {"rmatrix", noting<set_resistance_matrix, &R::given, R::Given::matrices>},
        {"xmatrix", noting<set_reactance_matrix, &R::given, R::Given::matrices>},
        {"parallel", set::flag<&R::parallel>},
        {"r", set::number<&R::r>},
        {"x", noting<set::number<&R::x>, &R::given, R::Given::ohms>},
        {"rp", set::number<&R::parallel_r>},
        {"z1", noting<set_complex<&R::z1>, &R::given, R::Given::sequences>},
        {"z2", set_complex<&R::z2>},
        {"z0", set_complex<&R::z0>},
        {"z", noting<set_impedance, &R::given, R::Given::ohms>},
        {"rcurve lcurve", set::unsupported},
        {"lmh", noting<set_millihenries, &R::given, R::Given::ohms>},
        {"normamps", set::number<&R::normal_amps>},
        {"emergamps faultrate pctperm repair"},
    };
}

struct Fault : feeder::Reactor, TwoEnded {
    static constexpr std::string_view class_name = "fault";
    double ohms = 1e-4;
    double on_time = 0;
    bool by_matrix = false;

    Fault() {
        phases = 1;
        is_fault = true;
    }

    void emit(Assembly& assembly) const {
        feeder::Reactor& fault = assembly.feeder.reactors.emplace_back(*this);
        fault.terminals = assembly.terminals(*this, phases, phases);
        fault.enabled = enabled && on_time <= 0;
        if (by_matrix) {
            check_matrix(siemens, phases, connection, assembly.session());
        } else {
            fault.siemens = from_sequence(phases, 1 / ohms, 1 / ohms);
        }
    }
};

void set_conductance_matrix(Fault& fault, const Value& value) {
    set_real(sized(fault.siemens, fault.phases), value);
}

Table<Fault> fault_table() {
    return {
        {"bus1", set::bus<0>},
        {"bus2", set::bus<1>},
        {"phases", set::phases},
        {"r", noting<set::positive<&Fault::ohms>, &Fault::by_matrix, false>},
        {"%stddev"},
        {"gmatrix", noting<set_conductance_matrix, &Fault::by_matrix, true>},
        {"ontime", set::number<&Fault::on_time>},
        {"temporary minamps normamps emergamps faultrate pctperm repair"},
    };
}

} // namespace

void add_shunts(Classes& classes) {
    add_class<Capacitor>(classes, {capacitor_table(), element_tail<Capacitor>()});
    add_class<Reactor>(classes, {reactor_table(), element_tail<Reactor>()});
    add_class<Fault>(classes, {fault_table(), element_tail<Fault>()});
}

} // namespace voltcone::dss
