#include "model/study/case_maker.hpp"

#include "model/study/added_devices.hpp"
#include "model/study/operating_limits.hpp"
#include "model/study/scenario_file.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace voltcone {
namespace {

Timeline timeline_of(const PreparedStudy& prepared) {
    Timeline timeline;
    timeline.steps = static_cast<int>(prepared.steps());
    timeline.minutes = prepared.study.horizon.minutes;
    timeline.follows_shapes = prepared.follows_shapes();
    for (const ProfileRow& row : prepared.profiles) {
        timeline.load.push_back(row.load);
        timeline.solar.push_back(row.solar);
    }
    return timeline;
}

} // namespace

CaseMaker::CaseMaker(const PreparedStudy& prepared)
    : prepared_(prepared), schedule_(prepared.feeder, prepared.network(), timeline_of(prepared)), factors_(prepared) {}

void CaseMaker::draw(std::int64_t scenario, std::int64_t step, DevicePowers& powers) const {
    schedule_.fill(static_cast<int>(step), factors_.at(prepared_.scenario(scenario), step), powers);
    for (const Fleet::Flexible& load : prepared_.fleet.flexible) {
        powers.power[load.device] = load.uncontrolled[step];
    }
}

Case CaseMaker::make_case(std::int64_t step, const DevicePowers& powers, std::int64_t scenario) const {
    return case_at(prepared_.topology_of(scenario).problem, step, price(scenario, step),
                   objective_of(prepared_.study, scenario), powers);
}

Case CaseMaker::case_of(std::int64_t scenario, std::int64_t step) const {
    DevicePowers powers;
    draw(scenario, step, powers);
    return make_case(step, powers, scenario);
}

std::vector<Case> CaseMaker::cases_of(std::int64_t scenario) const {
    std::vector<Case> cases(prepared_.steps());
    for (std::int64_t step = 0; step < prepared_.steps(); ++step) {
        cases[step] = case_of(scenario, step);
    }
    return cases;
}

double CaseMaker::price(std::int64_t scenario, std::int64_t step) const {
    const ScenarioFile* file = prepared_.scenario_file.get();
    return file != nullptr && file->has_price() ? file->price(prepared_.scenario(scenario).file_row.value_or(0), step)
                                                : prepared_.price(step);
}

Coupling CaseMaker::coupling(std::int64_t scenario) const {
    Coupling result;
    for (const Fleet::Storage& unit : prepared_.fleet.storage) {
        result.stores.push_back(unit.store);
    }
    for (const Fleet::Flexible& load : prepared_.fleet.flexible) {
        result.stores.push_back(load.store);
    }
    result.peak_weight = objective_of(prepared_.study, scenario).peak_voltage / base_kva;
    return result;
}

Case CaseMaker::base_case(int topology) const {
    DevicePowers powers;
    Schedule(prepared_.feeder, prepared_.network()).fill(0, {}, powers);
    return case_at(prepared_.topology(topology).problem, std::nullopt, 1, prepared_.study.objective, powers);
}

Case CaseMaker::typical_case(int topology) const {
    constexpr std::int64_t most_samples = 97; // A prime, so that a long horizon is not seen at one hour only.
    const std::int64_t samples = std::min(prepared_.steps(), most_samples);
    const std::vector<Device>& devices = prepared_.network().devices;
    std::vector<Complex> power(devices.size());
    std::vector<double> sun(devices.size());
    DevicePowers powers;
    for (std::int64_t sample = 0; sample < samples; ++sample) {
        schedule_.fill(static_cast<int>(sample * prepared_.steps() / samples), {}, powers);
        for (std::size_t device = 0; device < devices.size(); ++device) {
            power[device] += powers.power[device] / static_cast<double>(samples);
            sun[device] += powers.available[device].real / static_cast<double>(samples);
        }
    }
    Schedule(prepared_.feeder, prepared_.network()).fill(0, {}, powers);
    for (std::size_t device = 0; device < devices.size(); ++device) {
        if (devices[device].kind == Device::Kind::load) {
            powers.power[device] = power[device];
        } else if (devices[device].kind == Device::Kind::pv && sun[device] > 0) { // Or it would lose a control.
            powers.power[device] = power[device];
            powers.available[device].real = sun[device];
        }
    }
    return case_at(prepared_.topology(topology).problem, std::nullopt, 1, prepared_.study.objective, powers);
}

std::vector<double> CaseMaker::available(const DevicePowers& powers) const {
    std::vector<double> result(prepared_.inverters.size());
    std::ranges::transform(prepared_.inverters, result.begin(), [&](int device) { return available(device, powers); });
    return result;
}

Case CaseMaker::case_at(const Problem& problem, std::optional<std::int64_t> step, double price,
                        const Study::Objective& weights, const DevicePowers& powers) const {
    Case result{powers.power, {}, weights.source * price, weights.losses};
    for (const HeldReactive& held : prepared_.held) {
        result.power[held.device].imag(held.power);
    }
    result.capability.reserve(prepared_.problem.inverters.size());
    if (prepared_.study.controls.inverters != InverterMode::fixed) {
        for (const int device : prepared_.inverters) {
            result.capability.push_back(capability(device, powers));
        }
    }
    add_fleet(step, powers, result);
    add_output_costs(weights, result);
    price_source(problem, weights.source, result);
    return result;
}

void CaseMaker::add_fleet(std::optional<std::int64_t> step, const DevicePowers& powers, Case& data) const {
    const Fleet& fleet = prepared_.fleet;
    for (const Fleet::Member* member : fleet.members()) {
        data.capability.push_back(member->capability);
    }
    for (const Fleet::Generator& generator : fleet.generators) {
        if (Capability& set = data.capability[generator.inverter]; generator.follows_file) {
            set.max_real = std::clamp(-powers.power[generator.device].real(), set.min_real, set.max_real);
        }
    }
    for (const Fleet::Flexible& load : fleet.flexible) {
        data.capability[load.inverter].min_real *= step ? load.open[*step] : 0;
    }
}

void CaseMaker::add_output_costs(const Study::Objective& weights, Case& data) const {
    const bool prices_curtailment =
        weights.curtailment > 0 && prepared_.study.controls.inverters == InverterMode::var_curtail;
    if (!prices_curtailment && prepared_.fleet.generators.empty()) {
        return;
    }
    data.output_costs.resize(data.capability.size());
    for (std::size_t pv = 0; prices_curtailment && pv < prepared_.inverters.size(); ++pv) {
        data.output_costs[pv] = {weights.curtailment * data.capability[pv].max_real, -weights.curtailment};
    }
    for (const Fleet::Generator& generator : prepared_.fleet.generators) {
        data.output_costs[generator.inverter] = generator.cost;
    }
}

void CaseMaker::price_source(const Problem& problem, double weight, Case& data) const {
    if (!prepared_.fleet.source_cost) {
        return;
    }
    const ConvexCost& whole = *prepared_.fleet.source_cost;
    data.source_cost = weight * whole.linear;
    if (whole.constant == 0 && whole.quadratic == 0 && whole.kinks.empty()) {
        return;
    }
    ConvexCost rest{weight * whole.constant, 0, weight * whole.quadratic, whole.kinks};
    for (ConvexCost::Kink& kink : rest.kinks) {
        kink.rise *= weight;
    }
    const std::optional<int> row = source_cost_limit(problem);
    if (!row) {
        throw std::logic_error("the problem has no row to carry the slack generator's cost");
    }
    data.limit_costs.push_back({*row, std::move(rest)});
}

double CaseMaker::available(int device, const DevicePowers& powers) const {
    const Device& inverter = prepared_.network().devices[device];
    const double real =
        inverter.kind == Device::Kind::pv ? powers.available[device].real : -powers.power[device].real();
    return std::clamp(real, -inverter.inverter->apparent, inverter.inverter->apparent);
}

Capability CaseMaker::capability(int device, const DevicePowers& powers) const {
    const Device& inverter = prepared_.network().devices[device];
    const InverterRating& rating = *inverter.inverter;
    const bool may_curtail =
        prepared_.study.controls.inverters == InverterMode::var_curtail && inverter.kind == Device::Kind::pv;
    Capability set;
    set.apparent = rating.apparent;
    set.max_real = available(device, powers);
    set.min_real = may_curtail ? std::min(0.0, set.max_real) : set.max_real;
    // The circle's widest chord over the range of real power, so that the box alone is tight.
    const double headroom = std::sqrt((set.apparent - set.min_real) * (set.apparent + set.min_real));
    set.max_reactive = std::min({headroom, rating.max_supplied, powers.available[device].max_supplied});
    set.min_reactive = -std::min({headroom, rating.max_absorbed, powers.available[device].max_absorbed});
    if (set.min_real >= 0) {
        set.max_ratio = ratio_at(rating.min_power_factor);
    }
    return set;
}

} // namespace voltcone
