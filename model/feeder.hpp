// A feeder in engineering units, as its file leaves it: plain data, with defaults filled in and codes looked up.
//
// Names are in lower case and carry no class. Elements refer to each other by index, in the order of the file.
// Disabled and open elements are kept, since a study may close them. A rated kV means what it does in OpenDSS: line to
// line for two or three phases, and the voltage across the element for one.
#pragma once

#include "model/input_error.hpp"
#include "model/matrix.hpp"

#include <array>
#include <cstdint>
#include <limits>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace voltcone::feeder {

inline constexpr double unlimited = std::numeric_limits<double>::infinity();

/// A position in one of the lists of Feeder, if there is one.
using Reference = std::optional<int>;

struct Element {
    std::string name;
    Origin origin;
    bool enabled = true;
};

/// Every bus that an element names, enabled or not.
struct Bus {
    std::string name;
    Origin origin; ///< Of the first element that names it.
    std::optional<std::array<double, 2>> position;
    std::optional<double> base_kv;                      ///< Line to neutral; overrides Feeder::voltage_bases.
    Complex shunt_siemens;                              ///< Balanced feeders only; per phase.
    std::optional<std::array<double, 2>> voltage_range; ///< Balanced feeders only; per unit.
};

/// One end of an element.
struct Terminal {
    int bus = 0;
    std::vector<int> nodes; ///< Per conductor: the node's number on the bus, where 0 is ground.
    std::uint64_t open = 0; ///< Bit k is set if conductor k is cut off from its node.

    bool is_open(int conductor) const { return ((open >> conductor) & 1U) != 0; }
};

enum class Connection { wye, delta };

/// Indices in Feeder::load_shapes.
struct Shapes {
    Reference daily;
    Reference yearly;
    Reference duty;
};

/// A voltage between two terminals, behind an impedance. The second terminal is nearly always ground.
struct Source : Element {
    enum class Sequence { positive, negative, zero };
    int phases = 3;
    std::array<Terminal, 2> terminals;
    double kv = 115;
    double pu = 1;
    double angle_deg = 0;
    Sequence sequence = Sequence::positive;
    ComplexMatrix ohms; ///< Phases by phases; empty if the source is ideal.
    bool ideal = false; ///< The slack bus of a balanced feeder.
    Shapes shapes;
};

/// Drives a fixed current into its first terminal and out of its second.
struct CurrentSource : Element {
    int phases = 3;
    std::array<Terminal, 2> terminals;
    double amps = 0;
    double angle_deg = 0;
    Source::Sequence sequence = Source::Sequence::positive;
    Shapes shapes;
};

/// A pi section. Its matrices cover the whole length, at the feeder's frequency, with a row per conductor.
struct Line : Element {
    int phases = 3; ///< Conductors, an explicit neutral included.
    std::array<Terminal, 2> terminals;
    ComplexMatrix series_ohms;
    ComplexMatrix shunt_siemens; ///< Half of it lies at each end.
    double normal_amps = 400;    ///< Zero if there is no rating.
    bool is_switch = false;
    std::optional<double> km; ///< The length, if the file gives its unit. The impedances already include it.
    /// Balanced feeders only: an ideal transformer of this per-unit ratio at the first end. The matrices are then in
    /// ohms and siemens on the base voltage of the second end.
    Complex tap_ratio = 1;
};

struct Winding {
    Terminal terminal; ///< phases + 1 conductors.
    Connection connection = Connection::wye;
    double kv = 12.47;
    double kva = 1000;
    double tap = 1;
    double percent_r = 0.2;      ///< On the first winding's kVA.
    Complex neutral_ohms{-1, 0}; ///< To ground. There is no such path if the real part is negative.
    double min_tap = 0.9;
    double max_tap = 1.1;
    int tap_count = 32;
};

struct Transformer : Element {
    int phases = 3;
    std::vector<Winding> windings;
    std::vector<double> percent_x; ///< Between windings 1-2, 1-3, ..., 2-3, ..., on the first winding's kVA.
    double percent_no_load_loss = 0;
    double percent_magnetising = 0;
    double ppm_antifloat = 1;
    bool leads = false; ///< LeadLag=lead: the low side of a delta-wye unit leads the high side.
    double normal_kva = 1100;
    std::string bank;
};

struct CapacitorStep {
    double siemens = 0;  ///< Susceptance of each leg at the feeder's frequency.
    Complex series_ohms; ///< R + j XL, in series with each leg.
    bool closed = true;
};

/// Wye: a leg from each conductor of the first terminal to the same one of the second, which is ground by default.
/// Delta: leg k joins conductors k and k + 1 (cyclically) of the first terminal, and the second is not used.
struct Capacitor : Element {
    int phases = 3;
    std::array<Terminal, 2> terminals;
    Connection connection = Connection::wye;
    double kv = 12.47;
    std::vector<CapacitorStep> steps;
    ComplexMatrix siemens; ///< If not empty (CMatrix): the admittance between the terminals of each step.
};

/// A reactor or a fault, connected as a capacitor is.
struct Reactor : Element {
    int phases = 3;
    std::array<Terminal, 2> terminals;
    Connection connection = Connection::wye;
    ComplexMatrix siemens; ///< The admittance of the legs, phases by phases; diagonal for a delta.
    double normal_amps = 0;
    bool is_fault = false;
};

/// What loads, generators, PV systems and storage share. A wye has phases + 1 conductors, the last its neutral. A delta
/// has phases + 1 if it has one or two phases, and else as many as phases; leg k joins conductors k and k + 1.
struct Device : Element {
    int phases = 3;
    Terminal terminal;
    Connection connection = Connection::wye;
    double kv = 12.47;
    int model = 1; ///< OpenDSS's number, whose meaning depends on the class.
    double vmin_pu = 0.9;
    double vmax_pu = 1.1;
    Shapes shapes;
};

struct Load : Device {
    enum class Status { variable, fixed, exempt };
    double kw = 0; ///< After allocation, before the load multiplier and growth.
    double kvar = 0;
    double vlow_pu = 0.5;
    double cvr_watts = 1;
    double cvr_vars = 2;
    std::array<double, 7> zipv{};
    Complex neutral_ohms{-1, 0}; ///< As for a winding.
    Status status = Status::variable;
    double growth = 1; ///< The factor for the year that the file sets; applies whatever the status.
    int load_class = 1;
};

/// The cost per hour of a generator's real power, in kW.
struct Cost {
    std::vector<double> polynomial;            ///< Coefficients from the constant upward.
    std::vector<std::array<double, 2>> points; ///< Or the corners of a piecewise linear cost.
};

struct Generator : Device {
    double kw = 0; ///< Supplied.
    double kvar = 0;
    double kva = 0;
    double min_kw = 0;
    double max_kw = unlimited;
    double min_kvar = -unlimited;
    double max_kvar = unlimited;
    double voltage_pu = 1; ///< The set point of model 3.
    bool fixed = false;    ///< Status=fixed: ignores multipliers and shapes.
    std::optional<Cost> cost;
};

/// What PV systems and storage share.
struct Inverter : Device {
    double kva = 0;
    double power_factor = 1;
    std::optional<double> kvar; ///< Supplied. If present, it holds in place of the power factor.
    double kvar_max = 0;
    double kvar_max_absorbed = 0;
    double percent_cut_in = 0;
    double percent_cut_out = 0;
    double percent_pmin_no_vars = 0;
    double percent_pmin_kvar_max = 0;
    bool var_follows_inverter = false;
    bool watt_priority = false;
    bool pf_priority = false;
    bool balanced = false;
    bool limit_current = false;
    Reference efficiency_curve; ///< In Feeder::curves.
};

struct PvSystem : Inverter {
    double pmpp = 500;
    double percent_pmpp = 100;
    double irradiance = 1;
    double temperature = 25;
    Reference power_temperature_curve; ///< In Feeder::curves.
    Shapes temperature_shapes;         ///< In Feeder::temperature_shapes.
};

struct Storage : Inverter {
    enum class State { idling, charging, discharging };
    enum class Dispatch { by_default, load_level, price, external, follow };
    State state = State::idling;
    Dispatch dispatch = Dispatch::by_default;
    double kw_rated = 25;
    double percent_kw_rated = 100;
    double kwh_rated = 50;
    double kwh_stored = 50;
    double percent_reserve = 20;
    double percent_discharge = 100; ///< Of kw_rated.
    double percent_charge = 100;
    double percent_charge_efficiency = 90;
    double percent_discharge_efficiency = 90;
    double percent_idling_kw = 1;
    double percent_r = 0;
    double percent_x = 50;
    double discharge_trigger = 0;
    double charge_trigger = 0;
    double time_charge_trigger = 2;
};

struct LoadShape : Element {
    double interval_hours = 1; ///< Zero if `hours` gives the times. Point k (from 0) holds at k + 1 intervals.
    std::vector<double> hours;
    std::vector<double> real;
    std::vector<double> reactive;     ///< Empty, or as long as `real`.
    bool use_actual = false;          ///< The values are kW and kvar, not multipliers.
    bool hold_between_points = false; ///< Interpolation=edge.
};

/// A piecewise linear curve.
struct XyCurve : Element {
    std::vector<double> x;
    std::vector<double> y;
};

/// Which phase a control measures: one of them, counted from 1, or one of these.
inline constexpr int phase_average = -1;
inline constexpr int phase_max = -2;
inline constexpr int phase_min = -3;

struct RegulatorSetting {
    double vreg = 120;
    double band = 3;
    double r = 0;
    double x = 0;
    double ldc_z = 0;
};

struct RegControl : Element {
    int transformer = 0;
    int winding = 1;     ///< The one measured, from 1.
    int tap_winding = 1; ///< The one moved, from 1.
    RegulatorSetting forward;
    RegulatorSetting reverse;
    double pt_ratio = 60;
    double remote_pt_ratio = 60;
    double ct_primary = 300;
    int pt_phase = 1;
    std::optional<Terminal> regulated_bus;
    double delay = 15;
    double tap_delay = 2;
    int max_tap_change = 16;
    double voltage_limit = 0;
    bool inverse_time = false;
    bool reversible = false;
    bool reverse_neutral = false;
    bool cogen = false;
    double reverse_threshold_kw = 100;
    double reverse_delay = 60;
};

/// An element of any class that carries current.
struct ElementReference {
    enum class Kind { source, current_source, line, transformer, capacitor, reactor, load, generator, pv, storage };
    Kind kind = Kind::line;
    int index = 0;
};

struct CapControl : Element {
    enum class Type { current, voltage, kvar, time, power_factor, follow };
    int capacitor = 0;
    ElementReference element; ///< The one measured.
    int terminal = 1;         ///< From 1.
    Type type = Type::current;
    double pt_ratio = 60;
    double ct_ratio = 60;
    double on_setting = 300; ///< As written; for a power factor, negative means leading.
    double off_setting = 200;
    int pt_phase = 1;
    int ct_phase = 1;
    bool voltage_override = false;
    double vmax = 126;
    double vmin = 115;
    std::optional<Terminal> override_bus;
    double delay = 15;
    double delay_off = 15;
    double dead_time = 300;
    double percent_min_kvar = 50;
    Reference signal; ///< In Feeder::load_shapes, for Type::follow.
};

struct InvControl : Element {
    enum class Mode { volt_var, volt_watt, volt_var_and_volt_watt, watt_pf, watt_var };
    enum class WattAxis { available, pmpp, percent_pmpp, kva };
    std::vector<ElementReference> inverters;
    Mode mode = Mode::volt_var;
    Reference volt_var_curve; ///< In Feeder::curves, as are the next four.
    Reference volt_watt_curve;
    Reference volt_watt_charging_curve;
    Reference watt_pf_curve;
    Reference watt_var_curve;
    bool vars_of_maximum = false; ///< RefReactivePower=VARMAX; otherwise of the vars available.
    WattAxis watt_axis = WattAxis::pmpp;
    int monitored_phase = phase_average;
    double voltage_tolerance = 1e-4;
    double var_tolerance = 0.025;
    double watt_tolerance = 0.01;
};

/// What the file's Set commands leave.
struct Options {
    enum class ControlMode { off, steady, event, time };
    enum class Mode { snapshot, daily, yearly, duty };
    double frequency = 60;
    double load_multiplier = 1;
    double generation_multiplier = 1;
    bool loads_as_admittances = false; ///< LoadModel=admittance.
    ControlMode control_mode = ControlMode::steady;
    int max_control_iterations = 10;
    Mode mode = Mode::snapshot;
    double step_seconds = 3600;
    int steps = 1;
    double hour = 0;
    Reference default_daily; ///< In Feeder::load_shapes.
    Reference default_yearly;
};

struct Warning {
    Origin origin;
    std::string text;
};

} // namespace voltcone::feeder

namespace voltcone {

struct Feeder {
    std::string name;
    /// A MATPOWER case: every element has one phase and every bus the one node 1. Powers are three-phase totals,
    /// impedances are per phase, and each kV is line to line, apart from Bus::base_kv.
    bool balanced = false;
    feeder::Options options;

    std::vector<feeder::Bus> buses;
    std::vector<double> voltage_bases;     ///< Line-to-line kV; each bus takes the nearest to its voltage at no load.
    bool voltage_bases_calculated = false; ///< Whether the file ran CalcVoltageBases.
    /// The circuit as it stood at the last CalcVoltageBases, if the file went on to change a source, a transformer or
    /// the list of bases. Its buses keep the bases that they had there.
    std::shared_ptr<const Feeder> at_voltage_bases;

    std::vector<feeder::Source> sources; ///< The first is the circuit's own.
    std::vector<feeder::CurrentSource> current_sources;
    std::vector<feeder::Line> lines;
    std::vector<feeder::Transformer> transformers;
    std::vector<feeder::Capacitor> capacitors;
    std::vector<feeder::Reactor> reactors;
    std::vector<feeder::Load> loads;
    std::vector<feeder::Generator> generators;
    std::vector<feeder::PvSystem> pv_systems;
    std::vector<feeder::Storage> storage;
    std::optional<feeder::Generator> slack_generator; ///< Balanced feeders only: the source's limits and cost.

    std::vector<feeder::LoadShape> load_shapes;
    std::vector<feeder::LoadShape> temperature_shapes;
    std::vector<feeder::XyCurve> curves;
    std::vector<feeder::RegControl> reg_controls;
    std::vector<feeder::CapControl> cap_controls;
    std::vector<feeder::InvControl> inv_controls;

    std::map<std::string, int> skipped_elements; ///< Counts by class, of what has no effect on a power flow.
    std::map<std::string, int> skipped_commands;
    std::vector<feeder::Warning> warnings;
    std::vector<std::string> files; ///< In the order first read.
    std::uint64_t checksum = 0;     ///< Of those files' bytes; see model/text/text_file.hpp.
};

} // namespace voltcone
