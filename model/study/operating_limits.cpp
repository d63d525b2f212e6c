#include "model/study/operating_limits.hpp"

#include "model/probes.hpp"
#include "model/study/branch_limits.hpp"
#include "model/study/bus_limits.hpp"
#include "model/study/limits.hpp"

#include <algorithm>
#include <fmt/core.h>

namespace voltcone {
namespace {

using Kind = VoltageLimit::Kind;

bool is_reactive(const VoltageLimit& limit) {
    return limit.form->terms.front().weight.imag() != 0;
}

/// A key that limits nothing is most likely a mistake.
void warn_of_idle_keys(const Study& study, const std::vector<VoltageLimit>& rows,
                       std::vector<feeder::Warning>& warnings) {
    struct Key {
        Kind kind;
        double value;
        const char* needs;
    };
    const Study::Limits& limits = study.limits;
    for (const auto& [kind, value, needs] :
         {Key{Kind::current, limits.current, "branch with a rating"},
          Key{Kind::neutral_current, limits.neutral_amps, "line with a neutral or an earth return"},
          Key{Kind::line_loss, limits.line_loss_kw, "line with resistance"},
          Key{Kind::unbalance, limits.unbalance_percent, "bus with three phases of its own"},
          Key{Kind::capacitor_power_factor, limits.capacitor_power_factor, "bus with both a capacitor and a load"}}) {
        if (value > 0 && std::ranges::count(rows, kind, &VoltageLimit::kind) == 0) {
            warnings.push_back({study.origin_of(limit_key(kind)),
                                fmt::format("{} limits nothing: the feeder has no {}", limit_key(kind), needs)});
        }
    }
}

} // namespace

std::vector<VoltageLimit> operating_limits(const Study& study, const Feeder& feeder, const Network& network,
                                           std::vector<feeder::Warning>& warnings) {
    std::vector<VoltageLimit> rows = branch_limits(study, feeder, network, warnings);
    std::ranges::stable_sort(rows, {}, &VoltageLimit::kind);
    const auto add = [&](const std::vector<VoltageLimit>& more) { rows.insert(rows.end(), more.begin(), more.end()); };
    const Study::Limits& limits = study.limits;
    if (limits.unbalance_percent > 0 && !feeder.balanced) {
        add(unbalance_limits(feeder, network, limits.unbalance_percent));
    }
    if (limits.source_power_factor > 0) {
        add(source_factor_limits(network, limits.source_power_factor));
    }
    if (limits.capacitor_power_factor > 0) {
        add(capacitor_factor_limits(network, limits.capacitor_power_factor, warnings));
    }
    if (feeder.slack_generator && study.controls.generators == DispatchMode::dispatch) {
        add(slack_limits(*feeder.slack_generator, network));
    }
    warn_of_idle_keys(study, rows, warnings);
    return rows;
}

std::span<const VoltageLimit> operating_limits(const Problem& problem) {
    return {std::ranges::partition_point(problem.limits, [](const VoltageLimit& limit) { return !limit.form; }),
            problem.limits.end()};
}

std::optional<int> source_cost_limit(const Problem& problem) {
    for (int k = static_cast<int>(problem.limits.size()) - 1; k >= 0 && problem.limits[k].form; --k) {
        if (problem.limits[k].kind == Kind::source_power && problem.limits[k].high == open_end) {
            return k;
        }
    }
    return std::nullopt;
}

double operating_value(const VoltageLimit& limit, std::span<const Complex> voltage,
                       std::span<const Complex> source_current) {
    const LimitForm& form = *limit.form;
    const auto read = [&](int index) { return value_of(form.probes[index], voltage, source_current); };
    if (limit.kind == Kind::current || limit.kind == Kind::neutral_current) {
        return form.rating * std::sqrt(value_of(form, voltage, source_current));
    }
    if (limit.kind == Kind::line_loss) {
        return form.rating * (value_of(form, voltage, source_current) + 1) / 2;
    }
    if (limit.kind == Kind::unbalance) {
        return 100 * std::abs(read(0) / read(1));
    }
    Complex power;
    for (const FormTerm& term : form.terms) {
        power += read(term.first) * std::conj(read(term.second));
    }
    if (limit.kind == Kind::source_power) {
        return base_kva * (is_reactive(limit) ? power.imag() : power.real());
    }
    return power == 0.0 ? 1 : power.real() / std::abs(power);
}

std::string_view operating_units(const VoltageLimit& limit) {
    switch (limit.kind) {
    case Kind::current:
    case Kind::neutral_current:
        return "A";
    case Kind::line_loss:
        return "kW";
    case Kind::unbalance:
        return "percent";
    case Kind::source_power:
        return is_reactive(limit) ? "kvar" : "kW";
    default:
        return "1";
    }
}

std::string operating_text(const VoltageLimit& limit, double value) {
    const std::string_view units = operating_units(limit);
    return fmt::format("{:.6g}{}", value, units == "1" ? "" : units == "percent" ? "%" : " " + std::string(units));
}

bool is_floor(const VoltageLimit& limit) {
    if (limit.kind == Kind::source_power) {
        const Complex weight = limit.form->terms.front().weight;
        return weight.real() - weight.imag() < 0;
    }
    return limit.kind == Kind::source_power_factor || limit.kind == Kind::capacitor_power_factor;
}

} // namespace voltcone
