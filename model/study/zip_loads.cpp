// At v times its rated voltage a ZIP load draws P (Zp v^2 + Ip v + Pp) + j Q (Zq v^2 + Iq v + Pq).
#include "model/study/zip_loads.hpp"

#include "model/study/selection.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>

namespace voltcone {
namespace {

using Coefficients = std::array<double, 6>;

constexpr int zip_model = 8;

/// The least range over which the polynomial holds. OpenDSS's own, 0.95 to 1.05, ends just where a study would go.
constexpr Range zip_voltage{0.7, 1.3};

/// Published sets are rounded to two decimals.
constexpr double sum_tolerance = 0.021;

/// By LoadType, after the first. From Daratha's thesis (2015), Table 6.1.
constexpr std::array<Coefficients, 4> built_in{{
    {0.85, -1.12, 1.27, 10.96, -18.73, 8.77},
    {0.43, -0.06, 0.63, 4.06, -6.65, 3.59},
    {0.47, -0.53, 1.06, 5.30, -8.73, 4.43},
    {0, 0, 1, 0, 0, 1},
}};

[[noreturn]] void refuse(const LoadTable& table, const std::string& cause) {
    throw InputError(table.origin, "[[load]]", cause);
}

Coefficients coefficients_of(const LoadTable& table) {
    if ((table.type == LoadType::own) == table.zip.empty()) {
        refuse(table, "it needs either a built-in type, such as \"residential\", or zip = [Zp, Ip, Pp, Zq, Iq, Pq]");
    }
    if (table.zip.empty()) {
        return built_in.at(static_cast<std::size_t>(table.type) - 1);
    }
    Coefficients zip{};
    std::ranges::copy(table.zip, zip.begin());
    for (const int first : {0, 3}) {
        if (const double sum = zip[first] + zip[first + 1] + zip[first + 2]; std::abs(sum - 1) > sum_tolerance) {
            refuse(table, fmt::format("the three shares of {} power in zip add up to {:g}, not 1",
                                      first == 0 ? "real" : "reactive", sum));
        }
    }
    return zip;
}

/// Over the feeder's own loads, which come before the flexible ones.
std::vector<bool> covered_by(const LoadTable& table, const Study& study, const Feeder& feeder) {
    if (table.name.empty() && !table.load_class) {
        refuse(table, "it needs a name or a class; name = \"*\" covers every load");
    }
    if (table.load_class && feeder.balanced) {
        refuse(table, "the loads of a MATPOWER case have no class; each is named after its bus");
    }
    std::vector<std::string> names(feeder.loads.size() - study.flexible.size());
    std::transform(feeder.loads.begin(), feeder.loads.begin() + std::ssize(names), names.begin(),
                   [](const feeder::Load& load) { return load.name; });
    std::vector<bool> chosen =
        select_elements(table.name.empty() ? Names{"*"} : table.name, "load", names, table.origin, "load");
    for (std::size_t load = 0; table.load_class && load < chosen.size(); ++load) {
        chosen[load] = chosen[load] && feeder.loads[load].load_class == *table.load_class;
    }
    if (std::ranges::count(chosen, true) == 0) {
        refuse(table, fmt::format("no load {}is of class {}", table.name.empty() ? "" : "of these names ",
                                  table.load_class.value_or(0)));
    }
    return chosen;
}

} // namespace

void set_zip_loads(const Study& study, Feeder& feeder) {
    for (const LoadTable& table : study.load) {
        if (feeder.options.loads_as_admittances) {
            refuse(table, "the feeder sets LoadModel=admittance, which overrules every load's model");
        }
        const Coefficients zip = coefficients_of(table);
        const std::vector<bool> chosen = covered_by(table, study, feeder);
        for (std::size_t index = 0; index < chosen.size(); ++index) {
            if (feeder::Load& load = feeder.loads[index]; chosen[index]) {
                load.model = zip_model;
                load.zipv = {};
                std::ranges::copy(zip, load.zipv.begin());
                load.vmin_pu = std::min(load.vmin_pu, zip_voltage.low);
                load.vmax_pu = std::max(load.vmax_pu, zip_voltage.high);
                load.vlow_pu = std::min(load.vlow_pu, load.vmin_pu);
            }
        }
    }
}

std::vector<feeder::Load> zip_loads(const Study& study, const Feeder& feeder) {
    std::vector<bool> covered(feeder.loads.size());
    for (const LoadTable& table : study.load) {
        const std::vector<bool> chosen = covered_by(table, study, feeder);
        std::transform(chosen.begin(), chosen.end(), covered.begin(), covered.begin(), std::logical_or());
    }
    std::vector<feeder::Load> loads;
    for (std::size_t index = 0; index < covered.size(); ++index) {
        if (covered[index]) {
            loads.push_back(feeder.loads[index]);
        }
    }
    return loads;
}

} // namespace voltcone
