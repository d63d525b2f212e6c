#include "model/study/scenario_factors.hpp"

#include "model/study/draws.hpp"
#include "model/study/scenario_file.hpp"
#include "model/study/selection.hpp"

#include <algorithm>

namespace voltcone {
namespace {

/// The devices that one kind of column may name.
struct Candidates {
    std::vector<int> devices;
    std::vector<std::string> names;

    Candidates(const PreparedStudy& prepared, Device::Kind kind) {
        for (int device = 0; device < std::ssize(prepared.network().devices); ++device) {
            const Device& element = prepared.network().devices[device];
            if (element.kind == kind &&
                std::ranges::count(prepared.fleet.flexible, device, &Fleet::Member::device) == 0) {
                devices.push_back(device);
                names.push_back(whole_name(prepared, element));
            }
        }
    }

    std::vector<int> named_by(const std::string& column, const Origin& header, const std::string& what) const {
        const bool is_all = column.find('.') == std::string::npos;
        if (is_all && devices.empty()) {
            throw InputError(header, "'" + column + "'", "there is no " + what + " for it to multiply");
        }
        const std::vector<bool> chosen = select_names({is_all ? "*" : column}, names, header, what);
        std::vector<int> result;
        for (std::size_t k = 0; k < chosen.size(); ++k) {
            if (chosen[k]) {
                result.push_back(devices[k]);
            }
        }
        return result;
    }
};

std::vector<std::vector<int>> devices_by_column(const PreparedStudy& prepared, const ScenarioFile& file) {
    const Candidates loads(prepared, Device::Kind::load);
    const Candidates pv(prepared, Device::Kind::pv);
    std::vector<std::vector<int>> result;
    for (const std::string& column : file.columns()) {
        result.push_back(column == "price"            ? std::vector<int>()
                         : column.starts_with("load") ? loads.named_by(column, file.header(), "load in service")
                                                      : pv.named_by(column, file.header(), "PV system in service"));
    }
    return result;
}

} // namespace

ScenarioFactors::ScenarioFactors(const PreparedStudy& prepared) : prepared_(prepared) {
    const Study::Scenarios& keys = prepared.study.scenarios;
    // No element has these names, as they lack a class.
    add_family(Device::Kind::load, {{}, element_key("load"), keys.load_sigma, keys.load_interval, keys.load_common});
    add_family(Device::Kind::pv, {{}, element_key("solar"), keys.solar_sigma, keys.solar_interval, keys.solar_common});
    if (keys.corners) {
        groups_ = corner_groups(prepared);
    }
    if (prepared.scenario_file) {
        column_devices_ = devices_by_column(prepared, *prepared.scenario_file);
    }
}

void ScenarioFactors::add_family(Device::Kind kind, Family family) {
    if (family.sigma == 0 && family.interval == 0) {
        return;
    }
    const std::vector<Device>& devices = prepared_.network().devices;
    for (int device = 0; device < std::ssize(devices); ++device) {
        if (devices[device].kind == kind) {
            family.members.push_back({device, element_key(whole_name(prepared_, devices[device]))});
        }
    }
    families_.push_back(std::move(family));
}

void ScenarioFactors::draw(const Family& family, const Scenario& scenario, std::int64_t step,
                           std::vector<double>& factors) const {
    const bool is_uniform = prepared_.study.scenarios.distribution == Distribution::uniform;
    if (!is_uniform && family.sigma == 0) {
        return;
    }
    const Draws draws(prepared_.study.scenarios.seed, scenario.draw, step);
    const CommonError common = draws.common(family.key, family.common);
    for (const auto& [device, key] : family.members) {
        factors[device] =
            is_uniform ? draws.uniform_factor(key, family.interval, common) : draws.factor(key, family.sigma, common);
    }
}

std::vector<double> ScenarioFactors::at(const Scenario& scenario, std::int64_t step) const {
    if (families_.empty() && column_devices_.empty()) {
        return {};
    }
    std::vector<double> factors(prepared_.network().devices.size(), 1.0);
    for (const Family& family : families_) {
        draw(family, scenario, step, factors);
        for (std::size_t k = 0; scenario.corner && k < family.members.size(); ++k) {
            const int device = family.members[k].device;
            const bool is_upper = ((*scenario.corner >> static_cast<int>(groups_[device])) & 1) != 0;
            factors[device] *= is_upper ? 1 + family.interval : 1 - family.interval;
        }
    }
    if (scenario.file_row && prepared_.scenario_file) {
        const std::vector<double> row = prepared_.scenario_file->row(*scenario.file_row, step);
        for (std::size_t column = 0; column < row.size(); ++column) {
            for (const int device : column_devices_[column]) {
                factors[device] *= row[column];
            }
        }
    }
    return factors;
}

} // namespace voltcone
