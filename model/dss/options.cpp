#include "model/dss/options.hpp"

#include "model/text/words.hpp"

#include <algorithm>
#include <fmt/core.h>

namespace voltcone::dss {
namespace {

using feeder::Options;

constexpr int largest_count = 1'000'000'000;
constexpr double seconds_per_hour = 3600;

using Setter = void (*)(ScriptState&, const Value&);

/// The options, for a change that bears on a power flow.
Options& changing(ScriptState& state) {
    const std::string_view property = state.session.property;
    state.before_change();
    state.session.property = property;
    return state.circuit().header.options;
}

Defaults& changing_defaults(ScriptState& state) {
    changing(state);
    return state.circuit().defaults;
}

Options& options(ScriptState& state) {
    return state.circuit().header.options;
}

/// A number of seconds, or of hours or minutes if 'h' or 'm' follows.
void set_step(ScriptState& state, const Value& value) {
    const std::string_view written = value.text();
    const char suffix = written.empty() ? ' ' : text::lower(written.back());
    if (suffix != 'h' && suffix != 'm' && suffix != 's') {
        options(state).step_seconds = value.positive();
        return;
    }
    const double seconds_each = suffix == 'h' ? seconds_per_hour : (suffix == 'm' ? 60 : 1);
    options(state).step_seconds = state.value({{}, written.substr(0, written.size() - 1)}).positive() * seconds_each;
}

/// Each mode brings its own step and number of steps, and resets the clock and the switches' controls.
void set_mode(ScriptState& state, const Value& value) {
    constexpr int power_flow_modes = 4;
    const int choice = value.choice({"snapshot", "daily", "yearly", "dutycycle", "direct", "time", "peakday", "dynamic",
                                     "harmonic", "faultstudy", "m1", "m2", "m3", "mf", "ld1", "ld2", "autoadd"});
    Options& set = changing(state);
    set.mode = choice < power_flow_modes ? static_cast<Options::Mode>(choice) : Options::Mode::snapshot;
    set.hour = 0;
    state.other_mode.reset();
    if (choice >= power_flow_modes) {
        state.other_mode.emplace(state.session.origin, text::quote(value.text()));
    }
    constexpr std::array steps{1, 24, 8760, 100};
    set.steps = steps[static_cast<std::size_t>(set.mode)];
    set.step_seconds = set.mode == Options::Mode::duty ? 1 : seconds_per_hour;
    if (set.mode == Options::Mode::duty) {
        set.control_mode = Options::ControlMode::time;
    }
    state.circuit().notify(Event::controls_reset);
}

void set_time(ScriptState& state, const Value& value) {
    const Complex hours_and_seconds = value.complex();
    options(state).hour = hours_and_seconds.real() + hours_and_seconds.imag() / seconds_per_hour;
}

void set_control_mode(ScriptState& state, const Value& value) {
    const int choice = value.choice({"off", "static", "event", "time", "multirate"});
    const auto mode = static_cast<Options::ControlMode>(std::min(choice, static_cast<int>(Options::ControlMode::time)));
    if (mode != options(state).control_mode) {
        changing(state).control_mode = mode;
    }
}

void set_voltage_bases(ScriptState& state, const Value& value) {
    constexpr std::size_t most_bases = 1000;
    std::vector<double> bases = value.numbers(most_bases);
    std::erase(bases, 0.0);
    if (bases.empty() || std::ranges::min(bases) < 0) {
        value.fail("the bases must be voltages above 0");
    }
    if (bases != state.circuit().header.voltage_bases) {
        state.before_change_of_bases();
        state.circuit().header.voltage_bases = std::move(bases);
    }
}

void set_base_frequency(ScriptState& state, const Value& value) {
    const double hertz = value.positive();
    changing_defaults(state).base_hz = options(state).frequency = hertz;
}

void set_default_frequency(ScriptState& state, const Value& value) {
    const double hertz = value.positive();
    state.frequency_set_late = state.frequency_set_late || (state.has_source() && hertz != state.default_hz);
    state.default_hz = hertz;
    set_base_frequency(state, value);
}

void set_on_every_load(std::string_view property, ScriptState& state, const Value& value) {
    const std::string number = fmt::format("{}", value.positive());
    changing(state);
    ElementClass& loads = state.circuit().of("load");
    state.session.spend(number.size() * static_cast<std::size_t>(loads.size()));
    for (int load = 0; load < loads.size(); ++load) {
        loads.edit(load, Lexer({}), state.circuit(), Parameter{property, number});
    }
}

void refuse(const Value& value) {
    value.fail(text::quote(value.text()) + " is not supported, and the power flow would be wrong without it");
}

int shape_named(ScriptState& state, const Value& value) {
    return state.circuit().of("loadshape").require(value.text(), state.session);
}

void select(ScriptState& state, const Value& value) {
    const bool has_class = value.text().find('.') != std::string_view::npos;
    if (has_class || state.active.type == nullptr) {
        state.active = state.circuit().require(value.text());
    } else {
        state.active.index = state.active.type->require(value.text(), state.session);
    }
}

void select_class(ScriptState& state, const Value& value) {
    ElementClass& type = state.circuit().of(value.text());
    state.active = type.size() > 0 ? Object{&type, type.size() - 1} : Object{};
}

struct Option {
    std::string_view names; ///< Neighbours that act alike are split by blanks.
    Setter set = nullptr;   ///< Null if it has no bearing on the answer.
};

/// In OpenDSS's order, which decides what an abbreviation means.
std::vector<Option> option_table() {
    using S = ScriptState;
    using V = const Value;
    return {
        {"type", select_class},
        {"element", select},
        {"hour", [](S& state, V& value) { options(state).hour = value.number(); }},
        {"sec",
         [](S& state, V& value) {
             options(state).hour = std::floor(options(state).hour) + value.number() / seconds_per_hour;
         }},
        {"year", [](S& state, V& value) { changing_defaults(state).year = value.integer(0, 9999); }},
        {"frequency", [](S& state, V& value) { changing(state).frequency = value.positive(); }},
        {"stepsize", set_step},
        {"mode", set_mode},
        {"random"},
        {"number", [](S& state, V& value) { options(state).steps = value.integer(0, largest_count); }},
        {"time", set_time},
        {"class", select_class},
        {"object", select},
        {"circuit editor tolerance maxiterations"},
        {"h", set_step},
        {"loadmodel",
         [](S& state, V& value) {
             changing(state).loads_as_admittances = value.choice({"powerflow", "admittance"}) == 1;
         }},
        {"loadmult", [](S& state, V& value) { changing(state).load_multiplier = value.number(); }},
        {"normvminpu normvmaxpu emergvminpu emergvmaxpu %mean %stddev ldcurve"},
        {"%growth", [](S& state, V& value) { changing_defaults(state).percent_growth = value.number(); }},
        {"genkw genpf capkvar addtype"},
        {"allowduplicates", [](S& state, V& value) { state.circuit().defaults.allow_duplicates = value.boolean(); }},
        {"zonelock ueweight lossweight ueregs lossregs"},
        {"voltagebases", set_voltage_bases},
        {"algorithm trapezoidal autobuslist"},
        {"controlmode", set_control_mode},
        {"tracecontrol"},
        {"genmult", [](S& state, V& value) { changing(state).generation_multiplier = value.number(); }},
        {"defaultdaily", [](S& state, V& value) { options(state).default_daily = shape_named(state, value); }},
        {"defaultyearly", [](S& state, V& value) { options(state).default_yearly = shape_named(state, value); }},
        {"allocationfactors", [](S& state, V& value) { set_on_every_load("allocationfactor", state, value); }},
        {"cktmodel",
         [](S& /*state*/, V& value) {
             if (value.choice({"multiphase", "positive"}) == 1) {
                 refuse(value);
             }
         }},
        {"pricesignal pricecurve terminal"},
        {"basefrequency", set_base_frequency},
        {"harmonics"},
        {"maxcontroliter",
         [](S& state, V& value) { options(state).max_control_iterations = value.integer(0, largest_count); }},
        {"bus"},
        {"datapath", [](S& state, V& value) { change_folder(value.text(), state.session); }},
        {"keeplist reduceoption demandinterval %normal diverbose casename markercode nodewidth log recorder "
         "overloadreport voltexceptionreport"},
        {"cfactors", [](S& state, V& value) { set_on_every_load("cfactor", state, value); }},
        {"showexport numallociterations"},
        {"defaultbasefrequency", set_default_frequency},
        {"markswitches switchmarkercode daisysize marktransformers transmarkercode transmarkersize loadshapeclass"},
        {"earthmodel",
         [](S& state, V& value) {
             state.circuit().defaults.earth_model =
                 static_cast<EarthModel>(value.choice({"carson", "fullcarson", "deri"}));
         }},
        {"querylog markcapacitors markregulators markpvsystems markstorage capmarkercode regmarkercode pvmarkercode "
         "storemarkercode capmarkersize regmarkersize pvmarkersize storemarkersize neglectloady markfuses "
         "fusemarkercode fusemarkersize markreclosers reclosermarkercode reclosermarkersize registryupdate markrelays "
         "relaymarkercode relaymarkersize processtime totaltime steptime sampleenergymeters miniterations "
         "dssvisualizationtool keepload zmag seasonrating seasonsignal linetypes eventlogdefault"},
        {"longlinecorrection",
         [](S& /*state*/, V& value) {
             if (value.boolean()) {
                 refuse(value);
             }
         }},
        {"showreports numcpus numcores numactors activeactor cpu actorprogress parallel concatenatereports numanodes"},
    };
}

struct OptionIndex {
    std::vector<std::string_view> names;
    std::vector<Setter> setters;

    OptionIndex() {
        for (Option option : option_table()) {
            while (!option.names.empty()) {
                names.push_back(text::take_until(option.names, ' '));
                setters.push_back(option.set);
            }
        }
    }
};

} // namespace

void set_options(Lexer& parameters, ScriptState& state) {
    static const OptionIndex index;
    std::size_t next = 0;
    while (const auto parameter = parameters.next()) {
        state.session.leave_object();
        if (parameter->name.empty() && parameter->value.empty()) {
            continue;
        }
        if (parameter->name.empty() && (next == 0 || next == index.names.size())) {
            state.session.fail(text::quote(parameter->value) + " is not of the form option=value");
        }
        const auto option = parameter->name.empty() ? next : find_abbreviated(parameter->name, index.names);
        if (!option) {
            state.session.fail("unknown option " + text::quote(parameter->name) +
                               suggest_among(parameter->name, index.names));
        }
        state.session.property = index.names[*option];
        if (const Setter set = index.setters[*option]) {
            set(state, state.value(*parameter));
        } else {
            ++state.skipped_commands[fmt::format("set {}", index.names[*option])];
        }
        next = *option + 1;
    }
    state.session.leave_object();
}

void change_folder(std::string_view written, Session& session) {
    try {
        session.folder = session.resolve(written);
    } catch (const InputError&) {
        // Such a path is usually a folder on the author's machine, for reports to go to.
        session.warn("the folder " + text::quote(written) + " does not exist, so paths start where they did");
    }
}

} // namespace voltcone::dss
