#include "apps/report/selection.hpp"

#include "solver/results/scan.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

namespace voltcone::cli {
namespace {

// A packed value takes 8/3 bytes. The page's code takes 0.3 MB, and the network about 40 bytes a node.
constexpr std::int64_t values_in_page = 1'600'000;
constexpr std::int64_t values_per_node = 18;
constexpr std::int64_t values_of_devices = 150'000; // In one scenario.
constexpr std::int64_t series_per_scenario = 30;
constexpr std::int64_t most_steps = 1500;
constexpr std::int64_t most_devices = 200; // Of one kind.
constexpr std::int64_t most_scenarios = 32;

using Numbers = std::vector<std::int64_t>;

Numbers first_numbers(std::int64_t count) {
    Numbers numbers(count);
    std::iota(numbers.begin(), numbers.end(), 0);
    return numbers;
}

/// At most `most` of them: the wanted ones, as far as they go, and evenly spaced others.
Numbers thinned(const Numbers& all, std::int64_t most, const Numbers& wanted) {
    if (std::ssize(all) <= most) {
        return all;
    }
    std::set<std::int64_t> kept(wanted.begin(), wanted.begin() + std::min(most, std::ssize(wanted)));
    if (const std::int64_t room = most - std::ssize(kept); room > 0) {
        for (std::int64_t k = 0; k < std::ssize(all); k += (std::ssize(all) + room - 1) / room) {
            kept.insert(all[k]);
        }
    }
    return {kept.begin(), kept.end()};
}

/// Those of the worst violation and of the extreme voltages.
Numbers critical_steps(const hdf5::File& file, const Summary& summary) {
    Numbers steps;
    if (summary.worst) {
        steps.push_back(summary.worst->step);
    }
    const Extremes lowest = extremes_of(stored_sample(file, "vmin_pu"));
    for (const std::int64_t place : {lowest.least_at, extremes_of(stored_sample(file, "vmax_pu")).greatest_at}) {
        if (place != none) {
            steps.push_back(place % summary.steps);
        }
    }
    return steps;
}

/// Those with the largest ratings, where there are ratings.
Numbers largest_devices(const hdf5::File& file, const std::string& dimension, std::int64_t most) {
    Numbers devices = first_numbers(file.shape(dimension).at(0));
    if (std::ssize(devices) > most && file.has(dimension + "_kva")) {
        const std::vector<double> kva = read_slice(file, dimension + "_kva", 0, std::ssize(devices));
        std::ranges::stable_sort(devices, std::greater(), [&](std::int64_t k) { return std::fmax(kva[k], 0); });
    }
    devices.resize(std::min(most, std::ssize(devices)));
    std::ranges::sort(devices);
    return devices;
}

std::vector<ChosenDevices> choose_devices(const hdf5::File& file, std::int64_t steps) {
    std::vector<ChosenDevices> kinds{{"tap_winding", {"tap"}, {}},
                                     {"capacitor_bank", {"capacitor"}, {}},
                                     {"inverter", {"inverter_kw", "inverter_kvar", "inverter_available_kw"}, {}},
                                     {"storage", {"storage_kw", "storage_kvar", "storage_kwh"}, {}},
                                     {"generator", {"generator_kw", "generator_kvar"}, {}},
                                     {"flexible", {"flexible_kw"}, {}},
                                     {"svc", {"svc_kvar"}, {}}};
    std::erase_if(kinds, [&](const ChosenDevices& kind) {
        return !file.has(kind.dimension) || file.shape(kind.dimension).at(0) == 0;
    });
    const auto values_with = [&](std::int64_t most) {
        std::int64_t values = 0;
        for (const ChosenDevices& kind : kinds) {
            values += steps * std::ssize(kind.datasets) * std::min(most, file.shape(kind.dimension).at(0));
        }
        return values;
    };
    std::int64_t most = most_devices;
    while (most > 1 && values_with(most) > values_of_devices) {
        most = most * 4 / 5;
    }
    for (ChosenDevices& kind : kinds) {
        std::erase_if(kind.datasets, [&](const std::string& dataset) { return !file.has(dataset); });
        kind.shown = largest_devices(file, kind.dimension, most);
    }
    return kinds;
}

/// Scenarios in the order in which they are asked for, while there is room.
class Shortlist {
  public:
    explicit Shortlist(std::int64_t room) : room_(room) {}

    void add(std::int64_t row, const std::string& reason = "") {
        if (row == none) {
            return;
        }
        const auto place = std::ranges::find(chosen_, row, &ChosenScenario::row) - chosen_.begin();
        if (place == std::ssize(chosen_) && place < room_) {
            chosen_.push_back({row, {}});
        }
        if (place < std::ssize(chosen_) && !reason.empty()) {
            chosen_[place].reasons.push_back(reason);
        }
    }

    const std::vector<ChosenScenario>& chosen() const { return chosen_; }

  private:
    std::int64_t room_;
    std::vector<ChosenScenario> chosen_;
};

void add_outstanding(Shortlist& list, const hdf5::File& file, const Summary& summary) {
    if (summary.worst) {
        const Extremes violation = extremes_of(stored_sample(file, "violation_pu"));
        list.add(violation.greatest_at / summary.steps, "worst violation");
    }
    const bool is_solve = summary.job == Job::solve;
    const Sample cost = scenario_sample(file, is_solve ? "step_objective" : "source_kw", Fold::sum);
    const Extremes costs = extremes_of(cost);
    double sum = 0;
    double count = 0;
    cost.for_each([&](std::int64_t, double value) {
        sum += std::isfinite(value) ? value : 0;
        count += std::isfinite(value) ? 1 : 0;
    });
    list.add(extremes_of(transformed(cost, [&](double value) { return std::abs(value - sum / count); })).least_at,
             "nearest the mean");
    list.add(costs.missing_at, "diverged");
    list.add(extremes_of(scenario_sample(file, "vmin_pu", Fold::least)).least_at, "lowest voltage");
    list.add(extremes_of(scenario_sample(file, "vmax_pu", Fold::greatest)).greatest_at, "highest voltage");
    list.add(costs.greatest_at, is_solve ? "costliest" : "most energy");
    list.add(costs.least_at, is_solve ? "cheapest" : "least energy");
    list.add(extremes_of(stored_sample(file, "gap")).greatest_at, "largest gap");
}

std::vector<ChosenScenario> choose_scenarios(const hdf5::File& file, const Summary& summary, std::int64_t room) {
    Shortlist list(room);
    if (summary.scenarios > 1) {
        add_outstanding(list, file, summary);
    }
    for (std::int64_t row = 0; row < std::min(room, summary.scenarios); ++row) {
        list.add(row);
    }
    return list.chosen();
}

} // namespace

Selection select_contents(const hdf5::File& file, const Summary& summary, std::int64_t nodes) {
    Selection selection;
    const Numbers critical = critical_steps(file, summary);
    selection.steps = thinned(first_numbers(summary.steps), most_steps, critical);
    const std::int64_t steps = std::ssize(selection.steps);
    selection.devices = choose_devices(file, steps);

    std::int64_t per_scenario = steps * series_per_scenario + (file.has("topology_name") ? nodes : 0);
    for (const ChosenDevices& kind : selection.devices) {
        per_scenario += steps * std::ssize(kind.datasets) * std::ssize(kind.shown);
    }
    // Without per-node datasets, the two ends of the envelope take their place, once for all scenarios.
    const bool has_nodes = file.has("voltage_pu");
    const std::int64_t per_frame = std::max<std::int64_t>(1, has_nodes ? nodes : 2 * nodes);
    std::int64_t room = values_in_page - nodes * values_per_node - steps * series_per_scenario;
    selection.frames = thinned(selection.steps, std::max<std::int64_t>(1, (room - per_scenario) / per_frame), critical);
    const std::int64_t of_frames = std::ssize(selection.frames) * per_frame;
    per_scenario += has_nodes ? of_frames : 0;
    room -= has_nodes ? 0 : of_frames;
    selection.scenarios =
        choose_scenarios(file, summary, std::clamp<std::int64_t>(room / per_scenario, 1, most_scenarios));
    return selection;
}

} // namespace voltcone::cli
