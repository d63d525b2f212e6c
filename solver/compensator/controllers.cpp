#include "solver/compensator/controllers.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone::compensator {
namespace {

constexpr double grid_tolerance = 1e-6; // Of a notch, or of a tap's step.

[[noreturn]] void refuse_key(const Study& study, const std::string& key, const std::string& cause) {
    throw InputError(study.origin_of(study.has(key) ? key : "controls.taps"), key,
                     "with controls.taps = \"compensator\", " + cause);
}

void check_keys(const PreparedStudy& prepared, const discrete::SwitchingPlan& plan) {
    const Study& study = prepared.study;
    if (plan.steps_per_period > 1) {
        refuse_key(study, "controls.switching_minutes", "the controls act at every step, and keep to no period");
    }
    if (study.objective.peak_voltage > 0) {
        refuse_key(study, "objective.peak_voltage", "the peaks cannot be priced; use a cost of the voltages instead");
    }
    if (study.solver.method == Method::consensus) {
        refuse_key(study, "solver.method", "the method cannot be consensus");
    }
    if (plan.switches.empty() || !plan.switches.front().is_regulator()) {
        refuse_key(study, "controls.taps", "the feeder needs a regulator that has a RegControl and is not fixed");
    }
    if (!study.robust.enabled) {
        return;
    }
    if (!plan.switches.back().is_regulator()) {
        refuse_key(study, "controls.capacitors", "a robust study cannot also find a common schedule of capacitors");
    }
    if (!prepared.fleet.svcs.empty() || prepared.is_coupled()) {
        refuse_key(study, "robust.enabled", "there is no common schedule of SVCs, storage or flexible loads");
    }
    if (study.robust.inverters == Recourse::held && !prepared.problem.inverters.empty()) {
        refuse_key(study, "robust.inverters", "inverters must adapt, or have controls.inverters = \"fixed\"");
    }
}

const feeder::RegControl& control_of(const PreparedStudy& prepared, const discrete::Switch& device) {
    const Feeder& feeder = prepared.feeder;
    const Tap& tap = prepared.network().taps[device.taps.front()];
    const auto require = [&](bool holds, const std::string& cause) {
        if (!holds) {
            throw InputError(std::ranges::find(feeder.transformers, tap.transformer, &feeder::Element::name)->origin,
                             "transformer." + tap.transformer, "with controls.taps = \"compensator\", " + cause);
        }
    };
    const auto moves_it = [&](const feeder::RegControl& control) {
        return controls::tap_of(control, feeder, prepared.network()) == device.taps.front();
    };
    const std::string or_fix = ", or fixed = true in a [[regulator]] table";
    require(std::ranges::count_if(feeder.reg_controls, moves_it) == 1,
            "it needs exactly one RegControl that is enabled and has a MaxTapChange above 0" + or_fix);
    const feeder::RegControl& control = *std::ranges::find_if(feeder.reg_controls, moves_it);
    require(!control.regulated_bus, "its RegControl must have no Bus, which switches the compensator off" + or_fix);
    require(device.taps.size() == 1, "it cannot be ganged, since each RegControl moves one transformer");
    require(!device.budget, "its control cannot keep to a number of changes; price them with objective.tap_change");
    const auto is_at = [&](int position, double ratio) {
        return std::abs((ratio - 1) / tap.step - position) < grid_tolerance;
    };
    require(is_at(device.low, tap.min_ratio) && is_at(device.high, tap.max_ratio),
            "its control uses all of MinTap to MaxTap, so these must be whole steps from ratio 1, and no "
            "[[regulator]] table may narrow them");
    require(device.start.value_or(device.present) == device.present, "it must start within its range");
    return control;
}

} // namespace

feeder::RegulatorSetting in_volts(const Dials& dials) {
    return {dials.set_point / notches_per_volt, dials.band / notches_per_volt, dials.r / notches_per_volt,
            dials.x / notches_per_volt};
}

Dials DialRanges::nearest(const Dials& dials) const {
    return {std::clamp(dials.set_point, low.set_point, high.set_point), std::clamp(dials.band, low.band, high.band),
            std::clamp(dials.r, low.r, high.r), std::clamp(dials.x, low.x, high.x)};
}

DialRanges dial_ranges(const Study& study) {
    DialRanges ranges;
    const auto take = [&](const char* key, const Range& range, int Dials::*dial) {
        ranges.low.*dial = static_cast<int>(std::ceil(range.low * notches_per_volt - grid_tolerance));
        ranges.high.*dial = static_cast<int>(std::floor(range.high * notches_per_volt + grid_tolerance));
        if (ranges.low.*dial > ranges.high.*dial) {
            throw InputError(study.origin_of(key), key, "the range holds no multiple of 0.1 V");
        }
    };
    take("compensator.set_point", study.compensator.set_point, &Dials::set_point);
    take("compensator.band", study.compensator.band, &Dials::band);
    take("compensator.r", study.compensator.r, &Dials::r);
    take("compensator.x", study.compensator.x, &Dials::x);
    return ranges;
}

std::vector<controls::RegulatorControl> controllers_of(const PreparedStudy& prepared,
                                                       const discrete::SwitchingPlan& plan) {
    check_keys(prepared, plan);
    std::vector<controls::RegulatorControl> controllers;
    for (const discrete::Switch& device : plan.switches) {
        if (device.is_regulator()) {
            controllers.emplace_back(prepared.feeder, prepared.network(), control_of(prepared, device),
                                     device.taps.front());
        }
    }
    return controllers;
}

void check_study(const PreparedStudy& prepared, const discrete::SwitchingPlan& plan) {
    if (prepared.study.controls.taps == TapMode::compensator) {
        dial_ranges(prepared.study);
        controllers_of(prepared, plan);
    }
}

} // namespace voltcone::compensator
