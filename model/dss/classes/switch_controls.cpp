// SwtControl, Fuse, Recloser and Relay, as far as their states open or close a terminal. None of them trips.
#include "model/dss/classes/table.hpp"

#include <fmt/core.h>
#include <utility>

namespace voltcone::dss {
namespace {

/// A bit per conductor, set if it is open.
using OpenBits = std::uint64_t;
constexpr OpenBits all_open = ~OpenBits{0};

bool says_open(const Value& value) {
    return value.choice({"closed", "open", "trip"}) != 0;
}

struct SwitchControl : feeder::Element {
    std::string target; ///< With its class.
    int terminal = 1;
    OpenBits state = 0;
    std::optional<OpenBits> normal; ///< What a reset returns to: the first state given, unless it is set.
    bool state_given = false;       ///< On the line being run.

    void take_state(OpenBits open) {
        state = open;
        normal = normal.value_or(open);
        state_given = true;
    }

    /// A missing element matters only if it was to be opened.
    void operate(Circuit& circuit) const {
        std::string_view object_name = target;
        ElementClass* type = circuit.find_class(text::take_until(object_name, '.'));
        const std::optional<int> index = type == nullptr ? std::nullopt : type->find(object_name);
        Wired* wired = index ? type->wiring(*index) : nullptr;
        if (wired != nullptr && terminal <= std::ssize(wired->ends)) {
            wired->ends[terminal - 1].open = 0;
            wired->ends[terminal - 1].phases_open = state;
        } else if (state != 0 && !target.empty()) {
            circuit.session().fail(fmt::format("{} has no terminal {} for {} to open, or is not defined",
                                               text::quote(target), terminal, text::quote(name)));
        }
    }

    void reset(Circuit& circuit) {
        state = normal.value_or(0);
        operate(circuit);
    }

    void count(std::string_view class_name, Assembly& assembly) const {
        if (state == 0) {
            ++assembly.feeder.skipped_elements[std::string(class_name)];
        }
    }
};

/// Puts its terminal in its own state whenever it is edited.
template <const std::string_view& name_of_class>
struct Protection : SwitchControl {
    static constexpr std::string_view class_name = name_of_class;

    void finish(Circuit& circuit) {
        if (std::exchange(state_given, false) || enabled) {
            operate(circuit);
        }
    }

    void on(Event event, Circuit& circuit) {
        if (event == Event::controls_reset && enabled) {
            reset(circuit);
        }
    }

    void emit(Assembly& assembly) const { count(class_name, assembly); }
};

constexpr std::string_view fuse_name = "fuse";
constexpr std::string_view recloser_name = "recloser";
constexpr std::string_view relay_name = "relay";
using Fuse = Protection<fuse_name>;
using Recloser = Protection<recloser_name>;
using Relay = Protection<relay_name>;

/// State acts at once; Action and Normal wait for the controls to run. A lock stops all three.
struct SwtControl : SwitchControl {
    static constexpr std::string_view class_name = "swtcontrol";
    OpenBits wanted = 0;
    bool locked = false;

    void finish(Circuit& circuit) {
        if (std::exchange(state_given, false)) {
            operate(circuit);
        }
    }

    void on(Event event, Circuit& circuit) {
        if (!enabled || locked) {
            return;
        }
        if (event == Event::controls_reset) {
            reset(circuit);
            wanted = state;
        } else if (event == Event::controls_run && wanted != state) {
            state = wanted;
            operate(circuit);
        }
    }

    void emit(Assembly& assembly) const { count(class_name, assembly); }
};

constexpr auto set_target = [](auto& control, const Value& value) { control.target = value.text(); };
constexpr auto set_terminal = set::integer<&SwitchControl::terminal, 1, limits::windings>;
constexpr auto set_state = [](auto& control, const Value& value) {
    control.take_state(says_open(value) ? all_open : 0);
};
constexpr auto set_normal = [](auto& control, const Value& value) { control.normal = says_open(value) ? all_open : 0; };

/// A fuse has a state for each phase.
OpenBits per_phase(const Value& value, OpenBits open) {
    const std::vector<Value> items = value.items();
    for (std::size_t phase = 0; phase < std::min<std::size_t>(items.size(), limits::conductors); ++phase) {
        const OpenBits bit = OpenBits{1} << phase;
        open = says_open(items[phase]) ? open | bit : open & ~bit;
    }
    return open;
}

/// The monitored terminal is also the switched one, unless that is given afterwards.
template <class P>
Table<P> target_table() {
    return {{"monitoredobj", set_target},
            {"monitoredterm", set_terminal},
            {"switchedobj", set_target},
            {"switchedterm", set_terminal}};
}

Table<Fuse> fuse_table() {
    return {
        {"fusecurve ratedcurrent delay"},
        {"action", set_state},
        {"normal", [](Fuse& fuse, const Value& value) { fuse.normal = per_phase(value, fuse.normal.value_or(0)); }},
        {"state", [](Fuse& fuse, const Value& value) { fuse.take_state(per_phase(value, fuse.state)); }},
    };
}

Table<Recloser> recloser_table() {
    return {
        {"numfast phasefast phasedelayed groundfast grounddelayed phasetrip groundtrip phaseinst groundinst reset "
         "shots recloseintervals delay"},
        {"action", set_state},
        {"tdphfast tdgrfast tdphdelayed tdgrdelayed"},
        {"normal", set_normal},
        {"state", set_state},
    };
}

Table<Relay> relay_table() {
    return {
        {"type phasecurve groundcurve phasetrip groundtrip tdphase tdground phaseinst groundinst reset shots "
         "recloseintervals delay overvoltcurve undervoltcurve kvbase 47%pickup 46baseamps 46%pickup 46isqt variable "
         "overtrip undertrip breakertime"},
        {"action", set_state},
        {"z1mag z1ang z0mag z0ang mphase mground eventlog debugtrace distreverse"},
        {"normal", set_normal},
        {"state", set_state},
        {"doc_tiltanglelow doc_tiltanglehigh doc_tripsettinglow doc_tripsettinghigh doc_tripsettingmag "
         "doc_delayinner doc_phasecurveinner doc_phasetripinner doc_tdphaseinner doc_p1blocking"},
    };
}

void order_action(SwtControl& control, const Value& value) {
    if (!control.locked) {
        control.wanted = says_open(value) ? all_open : 0;
        control.normal = control.normal.value_or(control.wanted);
    }
}

void order_normal(SwtControl& control, const Value& value) {
    control.normal.reset();
    order_action(control, value);
}

void order_state(SwtControl& control, const Value& value) {
    order_action(control, value);
    if (!control.locked) {
        control.take_state(control.wanted);
    }
}

void order_reset(SwtControl& control, const Value& value) {
    if (value.boolean()) {
        control.locked = false;
        control.on(Event::controls_reset, value.circuit());
    }
}

Table<SwtControl> switch_table() {
    return {
        {"switchedobj", set_target},
        {"switchedterm", set_terminal},
        {"action", order_action},
        {"lock", set::flag<&SwtControl::locked>},
        {"delay"},
        {"normal", order_normal},
        {"state", order_state},
        {"reset", order_reset},
    };
}

} // namespace

void add_switch_controls(Classes& classes) {
    add_class<SwtControl>(classes, {switch_table(), element_tail<SwtControl>()});
    add_class<Fuse>(classes, {target_table<Fuse>(), fuse_table(), element_tail<Fuse>()});
    add_class<Recloser>(classes, {target_table<Recloser>(), recloser_table(), element_tail<Recloser>()});
    add_class<Relay>(classes, {target_table<Relay>(), relay_table(), element_tail<Relay>()});
}

} // namespace voltcone::dss
