#include "apps/report/page_data.hpp"

#include "apps/report/packed.hpp"
#include "apps/report/selection.hpp"
#include "apps/summary/summary.hpp"
#include "model/study/limits.hpp"
#include "solver/results/bus_layout.hpp"
#include "solver/results/scan.hpp"
#include "solver/results/soundness.hpp"
#include "solver/results/stored_run.hpp"

#include <nlohmann/json.hpp>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

namespace voltcone::cli {
namespace {

using Json = nlohmann::ordered_json;
using Values = std::vector<double>;

constexpr std::size_t most_study_bytes = 50'000;
constexpr std::size_t most_conflicts = 200;
constexpr std::size_t most_operating_limits = 12;
constexpr double least_gap = 1e-12;

Json packed(const Values& values) {
    const Packed numbers = pack(values);
    return {{"low", numbers.low}, {"step", numbers.step}, {"codes", numbers.codes}};
}

template <class Items, class Fact>
auto each_of(const Items& items, Fact fact) {
    std::vector<std::remove_cvref_t<std::invoke_result_t<Fact, decltype(items[0])>>> facts(items.size());
    std::ranges::transform(items, facts.begin(), std::identity(), fact);
    return facts;
}

template <class Item>
std::vector<Item> picked(const std::vector<Item>& items, const std::vector<std::int64_t>& places) {
    return each_of(places, [&](std::int64_t place) { return items.at(place); });
}

void append(Values& values, const Values& more) {
    values.insert(values.end(), more.begin(), more.end());
}

Json histogram_json(const Sample& sample, double least_width) {
    const Histogram bins = histogram_of(sample, least_width);
    return {{"start", bins.start}, {"width", bins.width}, {"counts", bins.counts}, {"missing", bins.missing}};
}

/// The parts of the page's data, of which each function makes one.
class Contents {
  public:
    Contents(const hdf5::File& file, const StoredRun& run)
        : file_(file), run_(run), outline_(file), summary_(summarise(outline_, {&run, 1})), network_(file),
          selection_(select_contents(file, summary_, std::ssize(network_.nodes()))) {}

    Json all() const {
        Json json{{"run", run()},
                  {"summary", summary()},
                  {"network", network()},
                  {"steps", selection_.steps},
                  {"frames", selection_.frames},
                  {"devices", devices()},
                  {"bands", bands()},
                  {"histograms", histograms()},
                  {"by_step", by_step()},
                  {"operating_limits", operating_limits()}};
        for (const ChosenScenario& chosen : selection_.scenarios) {
            json["scenarios"].push_back(scenario(chosen));
        }
        if (!file_.has("voltage_pu") && file_.has("voltage_min_pu")) {
            json["envelope"] = {frames([&](std::int64_t step) { return network_.voltages("voltage_min_pu", step); }),
                                frames([&](std::int64_t step) { return network_.voltages("voltage_max_pu", step); })};
        }
        return json;
    }

  private:
    Json run() const;
    Json summary() const;
    Json network() const;
    Json devices() const;
    Json bands() const;
    Json histograms() const;
    Json by_step() const;
    Json operating_limits() const;
    Json scenario(const ChosenScenario& chosen) const;
    Json series(std::int64_t row) const;
    Json schedules(std::int64_t row) const;
    Json frames(const std::function<Values(std::int64_t step)>& voltages) const;

    const hdf5::File& file_;
    const StoredRun& run_;
    Outline outline_;
    Summary summary_;
    StoredNetwork network_;
    Selection selection_;
};

Json Contents::run() const {
    Json json{{"file", run_.path.filename().string()},
              {"job", outline_.job == Job::replay ? "replay" : job_name(outline_.job)},
              {"step_minutes", outline_.step_hours * 60},
              {"gap", outline_.gap},
              {"tolerance", voltage_tolerance},
              {"has_common_schedule", file_.has("schedule_tap")},
              {"first_scenario", run_.first_scenario},
              {"total_scenarios", run_.total_scenarios},
              {"warnings", summary_.notes},
              {"warning_count", summary_.note_count}};
    for (const char* name : {"feeder_name", "feeder_format", "feeder_checksum", "program_version", "backend"}) {
        json[name] = file_.text_attribute("/", name);
    }
    const std::string study = file_.text_attribute("/", "study");
    json["study"] = study.size() > most_study_bytes ? study.substr(0, most_study_bytes) + "\n# ... cut short" : study;
    for (const std::string_view name : status_names(outline_.job)) {
        json["status_names"].push_back(name);
    }
    if (run_.shard) {
        json["shard"] = run_.shard->name();
    }
    const auto served = std::ranges::find(outline_.limit_keys, limit_key(VoltageLimit::Kind::served));
    if (const auto place = served - outline_.limit_keys.begin(); served != outline_.limit_keys.end()) {
        json["limits"] = {read_slice(file_, "limit_low", place, 1)[0], read_slice(file_, "limit_high", place, 1)[0]};
    }
    return json;
}

/// That of --json, without its long lists and with a little more.
Json Contents::summary() const {
    Json json = Json::parse(summary_json(summary_, outline_, {}));
    json.erase("seconds");
    json.erase("backend");
    if (json.contains("validation")) {
        json["validation"].erase("envelope");
        json["validation"].erase("by_step");
    }
    json["load_kwh"] = summary_.mean.load_kwh;
    json["loss_cost"] = summary_.mean.loss_cost;
    json["scenarios_in_mean"] = summary_.scenarios_in_mean;
    if (const Totals& mean = summary_.baseline.optimised; outline_.job == Job::solve) {
        json["compared"] = {{"objective", mean.objective},         {"source_kwh", mean.source_kwh},
                            {"losses_kwh", mean.losses_kwh},       {"load_kwh", mean.load_kwh},
                            {"curtailed_kwh", mean.curtailed_kwh}, {"violating_steps", mean.violating_steps},
                            {"tap_changes", mean.tap_changes},     {"capacitor_changes", mean.capacitor_changes}};
    }
    if (const std::optional<WorstViolation>& worst = summary_.worst) {
        json["worst"] = {{"scenario", worst->scenario},
                         {"step", worst->step},
                         {"node", outline_.limits.at(worst->limit)},
                         {"limit", outline_.limit_keys.at(worst->limit)},
                         {"conflict_count", worst->conflicts.size()}};
    }
    if (json.contains("conflicts") && json["conflicts"].size() > most_conflicts) {
        json["conflicts"].erase(json["conflicts"].begin() + most_conflicts, json["conflicts"].end());
    }
    return json;
}

Json Contents::network() const {
    using Link = StoredNetwork::Link;
    using Node = StoredNetwork::PhaseNode;
    constexpr std::array measures{"km", "ohms", "links"};
    const BusTree tree = network_.tree();
    const BusLayout layout = lay_out_buses(tree, file_.numbers("bus_x"), file_.numbers("bus_y"));
    return {{"buses", file_.texts("bus")},
            {"grounded", packed(file_.numbers("bus_grounded"))},
            {"has_line_voltages", file_.has("line_voltage_pu")},
            {"source", network_.source()},
            {"x", packed(layout.x)},
            {"y", packed(layout.y)},
            {"placed", layout.given},
            {"distance", packed(tree.distance)},
            {"measure", measures.at(static_cast<std::size_t>(network_.measure()))},
            {"unmeasured", network_.unmeasured()},
            {"link_from", each_of(network_.links(), &Link::from)},
            {"link_to", each_of(network_.links(), &Link::to)},
            {"all_nodes", outline_.nodes.size()},
            {"node_bus", each_of(network_.nodes(), &Node::bus)},
            {"node_conductor", each_of(network_.nodes(), &Node::conductor)},
            {"node_phase", each_of(network_.nodes(), &Node::phase)},
            {"node_low", each_of(network_.nodes(), &Node::low)},
            {"node_high", each_of(network_.nodes(), &Node::high)}};
}

Json Contents::devices() const {
    Json json = Json::object();
    const Values bus_of_device = file_.numbers("device_bus");
    for (const ChosenDevices& kind : selection_.devices) {
        const std::vector<std::string> names = file_.texts(kind.dimension);
        Json entry{{"count", names.size()}, {"names", picked(names, kind.shown)}};
        for (const char* fact : {"kva", "step", "steps", "min", "max"}) {
            if (const std::string dataset = kind.dimension + "_" + fact; file_.has(dataset)) {
                entry[fact] = picked(file_.numbers(dataset), kind.shown);
            }
        }
        if (const std::string dataset = kind.dimension + "_device"; file_.has(dataset)) {
            entry["buses"] = packed(each_of(file_.numbers(dataset), [&](double device) {
                return bus_of_device.at(static_cast<std::size_t>(device));
            }));
        }
        json[kind.dimension] = std::move(entry);
    }
    return json;
}

Json Contents::bands() const {
    Json json = Json::object();
    for (const char* dataset : {"vmin_pu", "vmax_pu", "source_kw", "losses_kw"}) {
        const StepBand band = step_band(file_, dataset, selection_.steps);
        json[dataset] = {packed(band.low), packed(band.high)};
    }
    return json;
}

Json Contents::histograms() const {
    const auto energy = [&](const char* dataset) {
        return scenario_sample(file_, dataset, Fold::sum, outline_.step_hours);
    };
    // A voltage that holds a limit within the tolerance must not fall into the bin beyond it.
    const auto voltage = [&](const char* dataset, Fold fold, double inward) {
        return transformed(scenario_sample(file_, dataset, fold), [inward](double v) { return v + inward; });
    };
    Json json{{"source_kwh", histogram_json(energy("source_kw"), 1e-3)},
              {"losses_kwh", histogram_json(energy("losses_kw"), 1e-3)},
              {"curtailed_kwh", histogram_json(energy("curtailed_kw"), 1e-3)},
              {"vmin_pu", histogram_json(voltage("vmin_pu", Fold::least, voltage_tolerance), 1e-4)},
              {"vmax_pu", histogram_json(voltage("vmax_pu", Fold::greatest, -voltage_tolerance), 1e-4)},
              {"max_violation_pu", histogram_json(scenario_sample(file_, "violation_pu", Fold::greatest), 1e-5)}};
    if (outline_.job == Job::solve) {
        const Sample objective = scenario_sample(file_, "step_objective", Fold::sum);
        const Sample baseline = scenario_sample(file_, "baseline_objective", Fold::sum);
        const auto exponent = [](double gap) { return std::log10(std::max(gap, least_gap)); };
        json["objective"] = histogram_json(objective, 1e-3);
        json["saving"] = histogram_json(difference(baseline, objective), 1e-3);
        json["log_gap"] = histogram_json(transformed(stored_sample(file_, "gap"), exponent), 0.2);
        json["iterations"] = histogram_json(stored_sample(file_, "iterations"), 1);
        json["newton_steps"] = histogram_json(stored_sample(file_, "newton_steps"), 1);
    }
    return json;
}

Json Contents::by_step() const {
    Json json = Json::object();
    for (const char* dataset : {"step_price", "step_scenarios_at_limit", "step_violation_chance",
                                "step_violation_chance_low", "step_violation_chance_high"}) {
        if (file_.has(dataset)) {
            json[dataset] = packed(picked(file_.numbers(dataset), selection_.steps));
        }
    }
    return json;
}

Json Contents::operating_limits() const {
    Json json = Json::array();
    if (file_.has("operating_value")) {
        const std::vector<std::string> names = file_.texts("operating_limit");
        const std::vector<std::string> keys = file_.texts("operating_limit_key");
        const std::vector<std::string> units = file_.texts("operating_limit_units");
        for (const LimitUse& use : most_used_limits(file_, most_operating_limits)) {
            json.push_back({{"name", names.at(use.limit)},
                            {"key", keys.at(use.limit)},
                            {"units", units.at(use.limit)},
                            {"worst", use.worst},
                            {"rating", use.rating},
                            {"is_floor", use.is_floor}});
        }
    }
    return json;
}

Json Contents::scenario(const ChosenScenario& chosen) const {
    const std::int64_t row = chosen.row;
    Json json{{"number", run_.first_scenario + row}, {"reasons", chosen.reasons}};
    for (const char* dataset : {"status", "objective", "lower_bound", "gap", "estimate", "sweep_weight", "corner"}) {
        if (file_.has(dataset)) {
            json[dataset] = read_slice(file_, dataset, row, 1)[0];
        }
    }
    if (file_.has("topology_name")) {
        const int topology = static_cast<int>(read_slice(file_, "topology", row, 1)[0]);
        const std::vector<int> open = network_.open_links(topology);
        json["topology"] = file_.texts("topology_name").at(topology);
        json["open_links"] = open;
        json["distance"] = packed(network_.tree(open).distance);
    }
    json["series"] = series(row);
    json["schedules"] = schedules(row);
    if (file_.has("voltage_pu")) {
        json["voltage"] = frames([&](std::int64_t step) { return network_.voltages(row * summary_.steps + step); });
    }
    return json;
}

Json Contents::series(std::int64_t row) const {
    Json json;
    for (const char* dataset : {"step_status", "vmin_pu", "vmax_pu", "violation_pu", "source_kw", "losses_kw",
                                "baseline_vmin_pu", "baseline_vmax_pu", "baseline_source_kw", "baseline_losses_kw",
                                "iterations", "newton_steps", "convex_rounds"}) {
        if (file_.has(dataset)) {
            json[dataset] =
                packed(picked(read_slice(file_, dataset, row * summary_.steps, summary_.steps), selection_.steps));
        }
    }
    if (outline_.job == Job::solve) {
        json["gap_share"] = packed(picked(gap_shares(file_, row), selection_.steps));
    }
    return json;
}

/// For each dataset, its values by step and shown device, and their total over all devices by step.
Json Contents::schedules(std::int64_t row) const {
    Json json = Json::object();
    for (const ChosenDevices& kind : selection_.devices) {
        const std::int64_t width = file_.shape(kind.dimension).at(0);
        for (const std::string& dataset : kind.datasets) {
            Values values;
            Values totals;
            for (const std::int64_t step : selection_.steps) {
                const Values all = read_slice(file_, dataset, (row * summary_.steps + step) * width, width);
                append(values, picked(all, kind.shown));
                totals.push_back(std::accumulate(all.begin(), all.end(), 0.0));
            }
            json[dataset] = {{"values", packed(values)}, {"total", packed(totals)}};
        }
    }
    return json;
}

Json Contents::frames(const std::function<Values(std::int64_t)>& voltages) const {
    Values values;
    for (const std::int64_t step : selection_.frames) {
        append(values, voltages(step));
    }
    return packed(values);
}

} // namespace

std::string page_data(const std::filesystem::path& results) {
    const auto refusal = [&](const std::string& cause) {
        const std::string path = results.string();
        return InputError({cause.starts_with(path) ? "" : path}, "",
                          cause + "; expected a results file of solve or flow");
    };
    try {
        const hdf5::File file = hdf5::File::open(results);
        require_sound(file);
        const StoredRun run = read_run(results);
        return Contents(file, run).all().dump(-1, ' ', true, Json::error_handler_t::replace);
    } catch (const hdf5::Error& error) {
        throw refusal(error.what());
    } catch (const std::out_of_range&) {
        throw refusal("its parts do not fit together");
    }
}

} // namespace voltcone::cli
