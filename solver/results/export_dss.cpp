#include "solver/results/export_dss.hpp"

#include "model/input_error.hpp"
#include "model/text/words.hpp"
#include "solver/results/stored_case.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <complex>
#include <map>
#include <utility>

namespace voltcone {
namespace {

using Complex = std::complex<double>;

/// OpenDSS cuts an inverter's kW if its kVA is passed by any amount, so outputs stay this share inside it.
constexpr double inward_margin = 1e-12;

constexpr std::string_view flat_curve = "voltcone_flat";

class ScriptWriter {
  public:
    explicit ScriptWriter(const StoredCase& stored) : stored_(stored) {}

    std::string write() {
        script_ = fmt::format("! Scenario {}, step {} of a Voltcone run. Run after the feeder's own file, then Solve.\n"
                              "! The source then supplies {:.4f} kW.\n",
                              stored_.scenario(), stored_.step(), stored_.row("source_kw", 1).front());
        script_ += "Set Mode=Snapshot\nSet ControlMode=OFF LoadMult=1 GenMult=1 Year=0\n";
        set_switches();
        set_topology();
        add_pv_systems();
        add_devices();
        rate_storage();
        set_zip_loads();
        set_devices();
        set_taps();
        set_capacitors();
        set_compensators();
        return script_;
    }

    std::string write_regulators() {
        if (!stored_.has("compensator_set_point")) {
            stored_.refuse(
                "it has no settings of regulators; they come from solve with controls.taps = \"compensator\"");
        }
        script_ = fmt::format("! The regulators of scenario {} of a Voltcone run. Run after the feeder's own file.\n"
                              "Set ControlMode=STATIC MaxControlIter=100\n",
                              stored_.scenario());
        set_compensators();
        hold_fixed_taps();
        return script_;
    }

  private:
    /// The text as one word of a command, whatever its characters.
    std::string word(const std::string& text) const {
        const auto is_plain = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c == '-' || c == '.'; };
        if (std::ranges::all_of(text, is_plain)) {
            return text;
        }
        if (std::ranges::none_of(text, [](unsigned char c) { return c < ' '; })) {
            for (const std::string_view quotes : {"\"\"", "''", "()", "[]", "{}"}) {
                if (text.find(quotes[1]) == std::string::npos) {
                    return quotes[0] + text + quotes[1];
                }
            }
            // Quotes count only at the start of a word.
            if (is_plain(text.front()) && text.find_first_of(" ,=!") == std::string::npos &&
                text.find("//") == std::string::npos) {
                return text;
            }
        }
        stored_.refuse("OpenDSS has no way to write the name " + text::quote(text));
    }

    void edit(const std::string& element, const std::string& properties) {
        script_ += fmt::format("Edit {} {}\n", word(element), properties);
    }

    void set_line(const std::string& name, bool closed) {
        if (closed) {
            edit("line." + name, "Enabled=yes");
        }
        script_ += fmt::format("{0} {1} Term=1\n{0} {1} Term=2\n", closed ? "Close" : "Open", word("line." + name));
    }

    void set_switches() {
        if (!stored_.has("switch")) {
            return;
        }
        const auto names = stored_.labels("switch");
        const auto closed = stored_.facts("switch_closed", names.size());
        for (std::size_t line = 0; line < names.size(); ++line) {
            set_line(names[line], closed[line] != 0);
        }
    }

    void set_topology() {
        if (!stored_.has("switching")) {
            return;
        }
        const auto names = stored_.labels("switching_line");
        const auto topologies = stored_.facts("switching_topology", names.size());
        const auto closed = stored_.facts("switching_closed", names.size());
        const double own = stored_.of_scenario("topology");
        for (std::size_t line = 0; line < names.size(); ++line) {
            if (topologies[line] == own) {
                set_line(names[line], closed[line] != 0);
            }
        }
    }

    void add_pv_systems() {
        const auto names = stored_.labels("added_pv");
        const auto terminals = stored_.labels("added_pv_terminal");
        const auto phases = stored_.facts("added_pv_phases", names.size());
        const auto delta = stored_.facts("added_pv_delta", names.size());
        const auto kv = stored_.facts("added_pv_kv", names.size());
        const auto kva = stored_.facts("added_pv_kva", names.size());
        const auto model = stored_.facts("added_pv_model", names.size());
        const auto vmin = stored_.facts("added_pv_vmin_pu", names.size());
        const auto vmax = stored_.facts("added_pv_vmax_pu", names.size());
        const auto whole = stored_.labels("added_pv_part_of");
        for (std::size_t pv = 0; pv < names.size(); ++pv) {
            if (!whole.at(pv).empty() && (pv == 0 || whole[pv] != whole[pv - 1])) {
                edit("pvsystem." + whole[pv], "Enabled=no");
            }
            script_ +=
                fmt::format("New {} Phases={} Conn={} Bus1={} kV={} kVA={} Pmpp={} Model={} Vminpu={} Vmaxpu={}\n",
                            word("pvsystem." + names[pv]), phases[pv], delta[pv] != 0 ? "delta" : "wye",
                            word(terminals.at(pv)), kv[pv], kva[pv], kva[pv], model[pv], vmin[pv], vmax[pv]);
        }
    }

    void add_devices() {
        if (!stored_.has("added_device")) {
            return;
        }
        const auto names = stored_.labels("added_device");
        const auto terminals = stored_.labels("added_device_terminal");
        const auto phases = stored_.facts("added_device_phases", names.size());
        const auto delta = stored_.facts("added_device_delta", names.size());
        const auto kv = stored_.facts("added_device_kv", names.size());
        const auto vmin = stored_.facts("added_device_vmin_pu", names.size());
        const auto vmax = stored_.facts("added_device_vmax_pu", names.size());
        for (std::size_t k = 0; k < names.size(); ++k) {
            script_ +=
                fmt::format("New {} Phases={} Conn={} Bus1={} kV={} Model=1 Vminpu={} Vmaxpu={}{}\n", word(names[k]),
                            phases[k], delta[k] != 0 ? "delta" : "wye", word(terminals.at(k)), kv[k], vmin[k], vmax[k],
                            names[k].starts_with("load.") ? fmt::format(" Vlowpu={}", vmin[k]) : "");
        }
    }

    /// The study may rate a unit higher than the file does, and its dispatch is within the study's limits.
    void rate_storage() {
        if (!stored_.has("storage")) {
            return;
        }
        const auto names = stored_.labels("storage");
        const auto kva = stored_.facts("storage_kva", names.size());
        const auto devices = stored_.facts("storage_device", names.size());
        const auto share = stored_.facts("device_connected", stored_.labels("device").size());
        for (std::size_t unit = 0; unit < names.size(); ++unit) {
            if (!(devices[unit] >= 0 && devices[unit] < static_cast<double>(share.size()))) {
                stored_.refuse("storage_device is no index of a device");
            }
            const double rating = kva[unit] / share[static_cast<std::size_t>(devices[unit])];
            edit("storage." + names[unit], fmt::format("kWRated={0} kVA={0} kvarMax={0} kvarMaxAbs={0}", rating));
        }
    }

    void set_zip_loads() {
        if (!stored_.has("zip_load")) {
            return;
        }
        const auto names = stored_.labels("zip_load");
        std::vector<std::string> shares(names.size());
        for (const char* share : {"zp", "ip", "pp", "zq", "iq", "pq"}) {
            const auto values = stored_.facts(std::string("zip_load_") + share, names.size());
            for (std::size_t load = 0; load < names.size(); ++load) {
                shares[load] += fmt::format("{} ", values[load]);
            }
        }
        const auto vmin = stored_.facts("zip_load_vmin_pu", names.size());
        const auto vmax = stored_.facts("zip_load_vmax_pu", names.size());
        const auto vlow = stored_.facts("zip_load_vlow_pu", names.size());
        for (std::size_t load = 0; load < names.size(); ++load) {
            edit("load." + names[load], fmt::format("Model=8 ZIPV=[{}0] Vminpu={} Vmaxpu={} Vlowpu={}", shares[load],
                                                    vmin[load], vmax[load], vlow[load]));
        }
    }

    std::map<std::string, double> inverter_ratings() const {
        const auto names = stored_.labels("inverter");
        const auto kva = stored_.facts("inverter_kva", names.size());
        std::map<std::string, double> ratings;
        for (std::size_t inverter = 0; inverter < names.size(); ++inverter) {
            ratings[names[inverter]] = kva[inverter];
        }
        return ratings;
    }

    void set_devices() {
        const auto names = stored_.labels("device");
        const auto kw = stored_.row("device_kw", names.size());
        const auto kvar = stored_.row("device_kvar", names.size());
        const auto share = stored_.facts("device_connected", names.size());
        const auto model = stored_.facts("device_model", names.size());
        const auto ratings = inverter_ratings();
        for (std::size_t device = 0; device < names.size(); ++device) {
            Complex drawn(kw[device], kvar[device]);
            if (const auto rating = ratings.find(names[device]); rating != ratings.end() && drawn != Complex()) {
                drawn *= std::min(1.0, rating->second * (1 - inward_margin) / std::abs(drawn));
            }
            if (share[device] > 0) {
                set_device(names[device], drawn / share[device], static_cast<int>(model[device]));
            }
        }
    }

    void set_device(const std::string& name, Complex drawn, int model) {
        const Complex supplied = Complex() - drawn;
        const std::string output = fmt::format("kW={} kvar={}", supplied.real(), supplied.imag());
        if (name.starts_with("load.")) {
            edit(name, fmt::format("kW={} kvar={}", drawn.real(), drawn.imag()));
        } else if (name.starts_with("generator.")) {
            // Model 3 would go on to move its own vars.
            edit(name, (model == 3 ? "Model=1 " : "") + output);
        } else if (name.starts_with("pvsystem.")) {
            const std::string sun =
                supplied.real() > 0 ? fmt::format("Pmpp={} Irradiance=1", supplied.real()) : "Irradiance=0";
            edit(name, fmt::format("{} kvar={} %Pmpp=100 P-TCurve={} {}", sun, supplied.imag(), flat_curve,
                                   plain_inverter()));
        } else {
            edit(name,
                 "DispMode=External %Reserve=0 %Stored=50 %IdlingkW=0 %kWRated=100 " + plain_inverter() + " " + output);
        }
    }

    /// The stored powers already hold the effect of curves and thresholds, which must not act a second time.
    std::string plain_inverter() {
        if (!std::exchange(has_flat_curve_, true)) {
            script_ += fmt::format("New XYcurve.{} Npts=2 Xarray=[0 1] Yarray=[1 1]\n", flat_curve);
        }
        return fmt::format("EffCurve={} %Cutin=0 %Cutout=0 %PminNoVars=0 %PminkvarMax=0", flat_curve);
    }

    void set_tap(const std::string& winding, double ratio) {
        const auto dot = winding.rfind('.');
        edit("transformer." + winding.substr(0, dot),
             fmt::format("Wdg={} Tap={}", word(winding.substr(dot + 1)), ratio));
    }

    void set_taps() {
        const auto names = stored_.labels("tap_winding");
        const auto ratios = stored_.row("tap", names.size());
        for (std::size_t tap = 0; tap < names.size(); ++tap) {
            set_tap(names[tap], ratios[tap]);
        }
    }

    void set_compensators() {
        if (!stored_.has("compensator_set_point")) {
            return;
        }
        const auto names = stored_.labels("tap_winding_control");
        const auto set_point = stored_.row("compensator_set_point", names.size());
        const auto band = stored_.row("compensator_band", names.size());
        const auto r = stored_.row("compensator_r", names.size());
        const auto x = stored_.row("compensator_x", names.size());
        for (std::size_t tap = 0; tap < names.size(); ++tap) {
            if (!std::isnan(set_point[tap])) {
                edit("RegControl." + names[tap],
                     fmt::format("Vreg={} Band={} R={} X={} LDC_Z=0", set_point[tap], band[tap], r[tap], x[tap]));
            }
        }
    }

    void hold_fixed_taps() {
        const auto windings = stored_.labels("tap_winding");
        const auto controls = stored_.labels("tap_winding_control");
        const auto set_point = stored_.row("compensator_set_point", windings.size());
        const auto ratios = stored_.row("tap", windings.size());
        for (std::size_t tap = 0; tap < windings.size(); ++tap) {
            if (std::isnan(set_point[tap])) {
                if (!controls.at(tap).empty()) {
                    edit("RegControl." + controls[tap], "MaxTapChange=0");
                }
                set_tap(windings[tap], ratios[tap]);
            }
        }
    }

    void set_capacitors() {
        const auto names = stored_.labels("capacitor_bank");
        const auto steps = stored_.facts("capacitor_bank_steps", names.size());
        const auto controlled = stored_.facts("capacitor_bank_controlled", names.size());
        const auto closed = stored_.row("capacitor_closed", stored_.labels("capacitor_step").size());
        std::size_t next = 0;
        for (std::size_t bank = 0; bank < names.size(); ++bank) {
            std::string states;
            for (int step = 0; step < steps[bank]; ++step) {
                states += fmt::format("{}{}", step > 0 ? " " : "", closed.at(next++));
            }
            edit("capacitor." + names[bank], "States=[" + states + "]");
            // A CapControl that switches a bank off also opens its terminal.
            if (controlled[bank] != 0 && states.find('1') != std::string::npos) {
                script_ += fmt::format("Close {} Term=1\n", word("capacitor." + names[bank]));
            }
        }
    }

    const StoredCase& stored_;
    std::string script_;
    bool has_flat_curve_ = false;
};

std::string script_of(const std::filesystem::path& results, std::optional<std::int64_t> scenario, std::int64_t step,
                      std::string (ScriptWriter::*write)()) {
    try {
        const StoredCase stored(results, scenario, step);
        if (stored.attribute("feeder_format") != "opendss") {
            stored.refuse("the feeder is a MATPOWER case, so there is no OpenDSS circuit to set");
        }
        if (std::isnan(stored.row("source_kw", 1).front())) {
            stored.refuse(fmt::format("the power flow of scenario {}, step {} diverged", stored.scenario(), step));
        }
        return (ScriptWriter(stored).*write)();
    } catch (const hdf5::Error& error) {
        throw InputError({}, "", std::string(error.what()) + "; expected a results file of solve or flow");
    }
}

} // namespace

std::string export_dss(const std::filesystem::path& results, std::optional<std::int64_t> scenario, std::int64_t step) {
    return script_of(results, scenario, step, &ScriptWriter::write);
}

std::string export_regulators(const std::filesystem::path& results, std::optional<std::int64_t> scenario) {
    return script_of(results, scenario, 0, &ScriptWriter::write_regulators);
}

} // namespace voltcone
