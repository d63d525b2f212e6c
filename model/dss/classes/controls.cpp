// RegControl, CapControl and InvControl.
#include "model/dss/classes/table.hpp"
#include "model/dss/classes/transformers.hpp"

#include <algorithm>
#include <fmt/core.h>

namespace voltcone::dss {
namespace {

using feeder::ElementReference;

/// In the order of ElementReference::Kind.
constexpr std::array<std::string_view, 10> element_classes{
    "vsource", "isource", "line", "transformer", "capacitor", "reactor", "load", "generator", "pvsystem", "storage"};

ElementReference reference_to(const Object& object, const Session& session) {
    const auto* const found = std::ranges::find(element_classes, object.type->name());
    if (found == element_classes.end()) {
        session.fail(fmt::format("a control cannot watch a {}", object.type->name()));
    }
    return {static_cast<ElementReference::Kind>(found - element_classes.begin()), object.index};
}

/// A phase's number, or "avg", "max" or "min".
template <auto member>
constexpr auto set_phase = [](auto& control, const Value& value) {
    constexpr std::array named_phases{feeder::phase_average, feeder::phase_max, feeder::phase_min};
    control.*member = text::parse_number(value.text()) ? value.integer(1, limits::conductors)
                                                       : named_phases[value.choice({"avg", "max", "min"})];
};

void check_index(std::string_view what, int index, std::size_t count, const Session& session) {
    if (index > static_cast<int>(count)) {
        session.fail(fmt::format("{} {} does not exist; there are {}", what, index, count));
    }
}

/// Leaves out a control that has nothing to act on. If it is enabled, that is an error.
bool is_complete(const feeder::Element& control, bool complete, const std::string& lack, const Session& session) {
    if (!complete && control.enabled) {
        session.fail(lack);
    }
    return complete;
}

struct RegControl : feeder::RegControl {
    static constexpr std::string_view class_name = "regcontrol";
    Transformer* unit = nullptr;
    End remote;

    void emit(Assembly& assembly) const {
        if (!is_complete(*this, unit != nullptr, "it names no transformer", assembly.session())) {
            return;
        }
        check_index("winding", std::max(winding, tap_winding), unit->windings.size(), assembly.session());
        feeder::RegControl& control = assembly.feeder.reg_controls.emplace_back(*this);
        if (remote.bus) {
            control.regulated_bus = assembly.terminal(remote, unit->phases, unit->phases + 1);
        }
        // OpenDSS falls back on the first phase.
        control.pt_phase = pt_phase > unit->phases ? 1 : pt_phase;
    }
};

void set_transformer(RegControl& control, const Value& value) {
    ClassOf<Transformer>& transformers = class_of<Transformer>(value.circuit());
    control.transformer = transformers.require(value.text(), value.session());
    control.unit = &transformers[control.transformer];
}

/// Steps are counted from the middle of the range.
void set_tap_number(RegControl& control, const Value& value) {
    constexpr int most_steps = 1'000'000;
    if (control.unit == nullptr) {
        value.fail("the transformer must come first");
    }
    check_index("winding", control.tap_winding, control.unit->windings.size(), value.session());
    feeder::Winding& winding = control.unit->windings[control.tap_winding - 1];
    const double step = winding.tap_count == 0 ? 0 : (winding.max_tap - winding.min_tap) / winding.tap_count;
    const double tap = (winding.max_tap + winding.min_tap) / 2 + step * value.integer(-most_steps, most_steps);
    winding.tap = std::max(winding.min_tap, std::min(tap, winding.max_tap));
}

template <auto direction, auto member>
void set_setting(RegControl& control, const Value& value) {
    (control.*direction).*member = value.number();
}

Table<RegControl> regulator_table() {
    using R = RegControl;
    using S = feeder::RegulatorSetting;
    return {
        {"transformer", set_transformer},
        {"winding",
         [](R& control, const Value& value) {
             control.tap_winding = control.winding = value.integer(1, limits::windings);
         }},
        {"vreg", set_setting<&R::forward, &S::vreg>},
        {"band", set_setting<&R::forward, &S::band>},
        {"ptratio",
         [](R& control, const Value& value) { control.remote_pt_ratio = control.pt_ratio = value.positive(); }},
        {"ctprim", set::not_negative<&R::ct_primary>},
        {"r", set_setting<&R::forward, &S::r>},
        {"x", set_setting<&R::forward, &S::x>},
        {"bus", [](R& control, const Value& value) { value.circuit().connect(control.remote, value.text()); }},
        {"delay", set::number<&R::delay>},
        {"reversible", set::flag<&R::reversible>},
        {"revvreg", set_setting<&R::reverse, &S::vreg>},
        {"revband", set_setting<&R::reverse, &S::band>},
        {"revr", set_setting<&R::reverse, &S::r>},
        {"revx", set_setting<&R::reverse, &S::x>},
        {"tapdelay", set::number<&R::tap_delay>},
        {"debugtrace"},
        {"maxtapchange", set::integer<&R::max_tap_change, 0, 1'000'000>},
        {"inversetime", set::flag<&R::inverse_time>},
        {"tapwinding", set::integer<&R::tap_winding, 1, limits::windings>},
        {"vlimit", set::number<&R::voltage_limit>},
        {"ptphase", set_phase<&R::pt_phase>},
        {"revthreshold", set::number<&R::reverse_threshold_kw>},
        {"revdelay", set::number<&R::reverse_delay>},
        {"revneutral", set::flag<&R::reverse_neutral>},
        {"eventlog"},
        {"remoteptratio", set::positive<&R::remote_pt_ratio>},
        {"tapnum", set_tap_number},
        {"reset"},
        {"ldc_z", set_setting<&R::forward, &S::ldc_z>},
        {"rev_z", set_setting<&R::reverse, &S::ldc_z>},
        {"cogen", set::flag<&R::cogen>},
    };
}

struct CapControl : feeder::CapControl {
    static constexpr std::string_view class_name = "capcontrol";
    feeder::Reference bank;
    std::optional<Object> watched;
    std::optional<double> on_at;
    std::optional<double> off_at;
    End remote;

    void emit(Assembly& assembly) const {
        constexpr double usual_power_factor = 0.95;
        const Session& session = assembly.session();
        const bool blind = type == Type::time || type == Type::follow;
        if (!is_complete(*this, bank && (watched || blind), "it needs a capacitor and an element to watch", session)) {
            return;
        }
        feeder::CapControl& control = assembly.feeder.cap_controls.emplace_back(*this);
        control.capacitor = *bank;
        control.element = {ElementReference::Kind::capacitor, *bank};
        if (watched) {
            control.element = reference_to(*watched, session);
            check_index("terminal", terminal, watched->type->wiring(watched->index)->ends.size(), session);
        }
        control.on_setting = on_at.value_or(type == Type::power_factor ? usual_power_factor : on_setting);
        control.off_setting = off_at.value_or(type == Type::power_factor ? -usual_power_factor : off_setting);
        if (remote.bus) {
            const int phases = assembly.feeder.capacitors[*bank].phases;
            control.override_bus = assembly.terminal(remote, phases, phases);
        }
    }
};

void set_capacitor_type(CapControl& control, const Value& value) {
    const int type = value.choice({"current", "voltage", "kvar", "time", "pf", "follow", "powerfactor"});
    control.type = type > static_cast<int>(CapControl::Type::follow) ? CapControl::Type::power_factor
                                                                     : static_cast<CapControl::Type>(type);
}

Table<CapControl> capacitor_control_table() {
    using C = CapControl;
    return {
        {"element", [](C& control, const Value& value) { control.watched = value.circuit().require(value.text()); }},
        {"terminal", set::integer<&C::terminal, 1, limits::windings>},
        {"capacitor", [](C& control, const Value& value) { control.bank = reference(value, "capacitor"); }},
        {"type", set_capacitor_type},
        {"ptratio", set::positive<&C::pt_ratio>},
        {"ctratio", set::not_negative<&C::ct_ratio>},
        {"onsetting", set::number<&C::on_at>},
        {"offsetting", set::number<&C::off_at>},
        {"delay", set::number<&C::delay>},
        {"voltoverride", set::flag<&C::voltage_override>},
        {"vmax", set::number<&C::vmax>},
        {"vmin", set::number<&C::vmin>},
        {"delayoff", set::number<&C::delay_off>},
        {"deadtime", set::number<&C::dead_time>},
        {"ctphase", set_phase<&C::ct_phase>},
        {"ptphase", set_phase<&C::pt_phase>},
        {"vbus", [](C& control, const Value& value) { value.circuit().connect(control.remote, value.text()); }},
        {"eventlog"},
        {"usermodel", set::unsupported},
        {"userdata"},
        {"pctminkvar", set::number<&C::percent_min_kvar>},
        {"reset"},
        {"controlsignal", [](C& control, const Value& value) { control.signal = reference(value, "loadshape"); }},
    };
}

struct InvControl : feeder::InvControl {
    static constexpr std::string_view class_name = "invcontrol";
    bool mode_given = false;
    std::vector<std::string> listed;                 ///< With their classes; they may be defined later.
    std::map<std::string_view, std::string> refused; ///< By property: a value that is not supported.

    /// With no list, it takes all the inverters that there are when it first finds any.
    void finish(Circuit& circuit) {
        if (!listed.empty() || !inverters.empty()) {
            return;
        }
        for (ElementClass* type : {&circuit.of("pvsystem"), &circuit.of("storage")}) {
            for (int index = 0; index < type->size(); ++index) {
                inverters.push_back(reference_to({type, index}, circuit.session()));
            }
        }
        circuit.session().spend(sizeof(ElementReference) * inverters.size());
    }

    bool has_curves() const {
        const std::array needed{volt_var_curve, volt_watt_curve, volt_var_curve ? volt_watt_curve : std::nullopt,
                                watt_pf_curve, watt_var_curve};
        return needed[static_cast<std::size_t>(mode)].has_value();
    }

    void emit(Assembly& assembly) {
        Session& session = assembly.session();
        const bool acts = enabled && assembly.feeder.options.control_mode != feeder::Options::ControlMode::off;
        if (acts && !refused.empty()) {
            session.fail(fmt::format("{}={} is not supported", refused.begin()->first, refused.begin()->second));
        }
        if (acts && !mode_given) {
            session.warn("it has no mode, so it does nothing, as in OpenDSS");
        }
        if (!mode_given || !refused.empty() || !is_complete(*this, has_curves(), "its mode lacks a curve", session)) {
            ++assembly.feeder.skipped_elements["invcontrol"];
            return;
        }
        finish(assembly.circuit());
        feeder::InvControl& control = assembly.feeder.inv_controls.emplace_back(*this);
        if (!listed.empty()) {
            control.inverters.clear();
        }
        for (const std::string& inverter : listed) {
            control.inverters.push_back(reference_to(assembly.circuit().require(inverter), session));
            if (control.inverters.back().kind < ElementReference::Kind::pv) {
                session.fail(text::quote(inverter) + " is neither a PV system nor storage");
            }
        }
    }
};

/// A refusal waits until the end, as the script may still change the value or disable the control.
void refuse_if(bool unsupported, InvControl& control, std::string_view property, const Value& value) {
    control.refused.erase(property);
    if (unsupported) {
        control.refused[property] = text::quote(value.text());
    }
}

void set_inverter_mode(InvControl& control, const Value& value) {
    using enum InvControl::Mode;
    constexpr std::array modes{volt_var, volt_watt, watt_pf, watt_var, volt_var_and_volt_watt};
    const auto choice = static_cast<std::size_t>(
        value.choice({"voltvar", "voltwatt", "wattpf", "wattvar", "vv_vw", "vv_drc", "dynamicreaccurr", "avr", "gfm"}));
    refuse_if(choice >= modes.size(), control, "mode", value);
    control.mode = choice < modes.size() ? modes[choice] : volt_var;
    control.mode_given = true;
}

template <bool names_only>
void set_inverter_list(InvControl& control, const Value& value) {
    control.listed.clear();
    for (const Value& item : value.items()) {
        control.listed.push_back(fmt::format("{}{}", names_only ? "pvsystem." : "", item.text()));
    }
}

void set_var_reference(InvControl& control, const Value& value) {
    control.vars_of_maximum = value.choice({"varaval", "varmax"}) == 1;
}

void set_watt_axis(InvControl& control, const Value& value) {
    control.watt_axis =
        static_cast<InvControl::WattAxis>(value.choice({"pavailablepu", "pmpppu", "pctpmpppu", "kvaratingpu"}));
}

Table<InvControl> inverter_control_table() {
    using I = InvControl;
    return {
        {"derlist", set_inverter_list<false>},
        {"mode combimode", set_inverter_mode},
        {"vvc_curve1", set::curve<&I::volt_var_curve>},
        {"hysteresis_offset",
         [](I& control, const Value& value) { refuse_if(value.number() != 0, control, "hysteresis_offset", value); }},
        {"voltage_curvex_ref",
         [](I& control, const Value& value) {
             refuse_if(value.choice({"rated", "avg", "ravg"}) != 0, control, "voltage_curvex_ref", value);
         }},
        {"avgwindowlen"},
        {"voltwatt_curve", set::curve<&I::volt_watt_curve>},
        {"dbvmin dbvmax argralowv argrahiv dynreacavgwindowlen deltaq_factor"},
        {"voltagechangetolerance", set::number<&I::voltage_tolerance>},
        {"varchangetolerance", set::number<&I::var_tolerance>},
        {"voltwattyaxis", set_watt_axis},
        {"rateofchangemode",
         [](I& control, const Value& value) {
             refuse_if(value.choice({"inactive", "lpf", "risefall"}) != 0, control, "rateofchangemode", value);
         }},
        {"lpftau risefalllimit deltap_factor eventlog"},
        {"refreactivepower", set_var_reference},
        {"activepchangetolerance", set::number<&I::watt_tolerance>},
        {"monvoltagecalc", set_phase<&I::monitored_phase>},
        {"monbus", [](I& control, const Value& value) { refuse_if(true, control, "monbus", value); }},
        {"monbusesvbase"},
        {"voltwattch_curve", set::curve<&I::volt_watt_charging_curve>},
        {"wattpf_curve", set::curve<&I::watt_pf_curve>},
        {"wattvar_curve", set::curve<&I::watt_var_curve>},
        {"vv_refreactivepower", set_var_reference},
        {"pvsystemlist", set_inverter_list<true>},
        {"vsetpoint controlmodel"},
    };
}

} // namespace

void add_controls(Classes& classes) {
    add_class<RegControl>(classes, {regulator_table(), element_tail<RegControl>()});
    add_class<CapControl>(classes, {capacitor_control_table(), element_tail<CapControl>()});
    add_class<InvControl>(classes, {inverter_control_table(), element_tail<InvControl>()});
}

} // namespace voltcone::dss
