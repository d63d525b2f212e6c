// A compensator that supplies Q at the voltage v does so with the reference v + slope Q / rating. Any slope reproduces
// the dispatch, so each takes the one with which its reference travels least over the scenario.
#include "solver/results/course.hpp"

#include "model/study/limits.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace voltcone {
namespace {

constexpr double no_figure = std::numeric_limits<double>::quiet_NaN();

void trace_storage(const Fleet::Storage& unit, std::span<const CaseResult> results, std::span<StepCourse> course) {
    double stored = unit.store.initial;
    for (std::size_t step = 0; step < results.size(); ++step) {
        stored += results[step].converged ? unit.store.gain(results[step].dispatch[unit.inverter].real()) : no_figure;
        course[step].stored.push_back(stored);
    }
}

void set_compensator(const Network& network, const Fleet::Svc& svc, std::span<const CaseResult> results,
                     std::span<StepCourse> course) {
    const auto reference = [&](const CaseResult& result, double slope) {
        return result.converged ? mean_leg_voltage(network, network.devices[svc.device], result.voltage) +
                                      slope * result.dispatch[svc.inverter].imag() / svc.rating
                                : no_figure;
    };
    const auto travel = [&](double slope) {
        double sum = 0;
        for (std::size_t step = 1; step < results.size(); ++step) {
            const double move = std::abs(reference(results[step], slope) - reference(results[step - 1], slope));
            sum += std::isnan(move) ? 0 : move;
        }
        return sum;
    };
    const double slope = std::ranges::min(svc.slopes, {}, travel);
    for (std::size_t step = 0; step < results.size(); ++step) {
        const std::vector<Droop>& set_ahead = results[step].droops;
        const auto droop = std::ranges::find(set_ahead, svc.inverter, &Droop::inverter);
        course[step].svc_slope.push_back(droop == set_ahead.end() ? slope : droop->slope);
        course[step].svc_reference.push_back(droop == set_ahead.end() ? reference(results[step], slope)
                                                                      : droop->reference);
    }
}

void trace_peak(const Problem& problem, std::span<const CaseResult> results, std::span<StepCourse> course) {
    PeakMeter meter;
    for (const CaseResult& result : results) {
        if (!result.converged) {
            return;
        }
        meter.add(problem.limits, result.voltage);
    }
    std::ranges::for_each(course, [peak = meter.mean()](StepCourse& step) { step.peak = peak; });
}

} // namespace

void PeakMeter::add(std::span<const VoltageLimit> limits, std::span<const Complex> voltage) {
    std::size_t next = 0;
    for (const VoltageLimit& limit : limits) {
        if (limit.kind == VoltageLimit::Kind::served) {
            highest_.resize(std::max(highest_.size(), next + 1));
            highest_[next] = std::max(highest_[next], limited_voltage(limit, voltage));
            ++next;
        }
    }
}

double PeakMeter::mean() const {
    return highest_.empty()
               ? no_figure
               : std::accumulate(highest_.begin(), highest_.end(), 0.0) / static_cast<double>(highest_.size());
}

double PeakMeter::cost() const {
    return std::accumulate(highest_.begin(), highest_.end(), 0.0,
                           [](double sum, double v) { return sum + (1 + v * v) / 2; });
}

std::vector<StepCourse> course_of(const PreparedStudy& prepared, std::span<const CaseResult> results) {
    std::vector<StepCourse> all(results.size());
    const auto steps = static_cast<std::size_t>(prepared.steps());
    for (std::size_t first = 0; first + steps <= results.size(); first += steps) {
        const auto scenario = results.subspan(first, steps);
        const auto course = std::span(all).subspan(first, steps);
        for (const Fleet::Storage& unit : prepared.fleet.storage) {
            trace_storage(unit, scenario, course);
        }
        for (const Fleet::Svc& svc : prepared.fleet.svcs) {
            set_compensator(prepared.network(), svc, scenario, course);
        }
        if (prepared.study.objective.peak_voltage > 0) {
            trace_peak(prepared.problem, scenario, course);
        }
    }
    return all;
}

} // namespace voltcone
