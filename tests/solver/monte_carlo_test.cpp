#include "solver/results/export_dss.hpp"
#include "solver/results/stored_schedule.hpp"
#include "solver/run/load_study.hpp"
#include "solver/run/run.hpp"
#include "tests/support/files.hpp"
#include "tests/support/refusal.hpp"
#include "tests/support/studies.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>
#include <random>

namespace voltcone {
namespace {

using Numbers = std::vector<double>;
using Keys = std::vector<std::string>;

double sorted_quantile(Numbers values, double probability) {
    std::ranges::sort(values);
    const double position = probability * static_cast<double>(values.size() - 1);
    const double below = values[static_cast<std::size_t>(std::floor(position))];
    return below + (values[static_cast<std::size_t>(std::ceil(position))] - below) * (position - std::floor(position));
}

QuantileSketch sketch_of(const Numbers& values) {
    QuantileSketch sketch;
    std::ranges::for_each(values, [&](double value) { sketch.add(value); });
    return sketch;
}

TEST(QuantileSketch, IsExactForFewValuesAndWithinItsBoundForMany) {
    std::mt19937_64 random(3); // NOLINT(cert-msc32-c, cert-msc51-cpp)
    std::lognormal_distribution<double> skewed(0, 1);
    for (const std::size_t count : {std::size_t{1}, QuantileSketch::capacity, std::size_t{12'000}}) {
        Numbers values(count);
        std::ranges::generate(values, [&] { return random() % 5 == 0 ? 0 : skewed(random) - 1; });
        const QuantileSketch sketch = sketch_of(values);
        std::ranges::sort(values);
        const QuantileSketch in_order = sketch_of(values);
        const double bound = count > QuantileSketch::capacity ? (values.back() - values.front()) / 2047 : 1e-13;
        for (const double level : quantile_levels) {
            EXPECT_NEAR(sketch.quantile(level), sorted_quantile(values, level), bound) << count << " at " << level;
            EXPECT_EQ(sketch.quantile(level), in_order.quantile(level));
        }
        EXPECT_EQ(sketch.quantile(0), values.front());
        EXPECT_EQ(sketch.quantile(1), values.back());
    }
    EXPECT_TRUE(std::isnan(sketch_of({no_value}).quantile(0.5)));
}

// The intervals are those of scipy.stats.binomtest. With no event, the upper end is 1 - 0.025^(1/n).
TEST(Chance, HasClopperAndPearsonsInterval) {
    const auto expect = [](Chance chance, double low, double high) {
        EXPECT_NEAR(chance.low(), low, 5e-5) << chance.events << " of " << chance.trials;
        EXPECT_NEAR(chance.high(), high, 5e-5) << chance.events << " of " << chance.trials;
    };
    expect({81, 263}, 0.2527, 0.3676);
    expect({15, 148}, 0.0578, 0.1617);
    expect({0, 20}, 0, 0.1684);
    expect({1, 29}, 0.0009, 0.1776);
    expect({10, 10}, 0.6915, 1);
    expect({50'000'000, 100'000'000}, 0.499902, 0.500098);
    EXPECT_NEAR((Chance{0, 10'000}.high()), 1 - std::pow(0.025, 1e-4), 1e-12);
}

class MonteCarloTest : public ::testing::Test {
  protected:
    static constexpr std::size_t steps = 3;

    PreparedStudy days(int scenarios, Keys keys = {}) const {
        const std::string profile = "load,solar,price\n0.5,0.9,1\n0.8,0.4,2\n1,0.1,3\n";
        keys.insert(keys.begin(),
                    {"horizon.profiles=" + folder_.write("day.csv", profile).string(), "horizon.minutes=30",
                     "scenarios.count=" + std::to_string(scenarios), "scenarios.load_sigma=0.1",
                     "scenarios.solar_sigma=0.2", "limits.voltage=[0.9,1.1]"});
        return testing::load_held(testing::source_file("data/ieee13/pv.dss"), keys);
    }

    Summary run(Job job, const PreparedStudy& prepared, const std::string& name, int threads = 1,
                const StoredSchedule& schedule = {}) const {
        return testing::run_to_file(job, prepared, path(name), threads, schedule);
    }

    Numbers numbers(const std::string& name, const std::string& dataset) const {
        return hdf5::File::open(path(name)).numbers(dataset);
    }

    /// A dataset by scenario and step, folded over the steps.
    template <class Fold>
    Numbers by_scenario(const std::string& name, const std::string& dataset, Fold fold) const {
        const Numbers values = numbers(name, dataset);
        Numbers folded;
        for (auto first = values.begin(); first != values.end(); first += steps) {
            folded.push_back(std::accumulate(first + 1, first + steps, *first, fold));
        }
        return folded;
    }

    std::string refusal(const PreparedStudy& prepared, const std::string& name,
                        std::optional<std::int64_t> scenario = {}) const {
        return testing::refusal_of([&] { read_schedule(path(name), prepared, scenario); });
    }

    std::filesystem::path path(const std::string& name) const { return folder_.path() / name; }

    testing::ScratchFolder folder_;
};

constexpr const char* tight = "limits.voltage=[0.975,1.07]";

TEST_F(MonteCarloTest, StatisticsAreThoseOfTheStoredCases) {
    const PreparedStudy prepared = days(40, {tight});
    run(Job::flow, prepared, "a.h5", 7);

    const Numbers losses = by_scenario("a.h5", "losses_kw", std::plus());
    const Numbers lowest = by_scenario("a.h5", "vmin_pu", std::ranges::min);
    for (std::size_t k = 0; k < quantile_levels.size(); ++k) {
        EXPECT_NEAR(numbers("a.h5", "quantile_losses_kwh")[k], sorted_quantile(losses, quantile_levels[k]) / 2, 1e-9);
        EXPECT_NEAR(numbers("a.h5", "quantile_vmin_pu")[k], sorted_quantile(lowest, quantile_levels[k]), 1e-12);
    }
    const Numbers source = by_scenario("a.h5", "source_kw", std::plus());
    const Numbers violation = by_scenario("a.h5", "violation_pu", std::ranges::max);
    EXPECT_EQ(numbers("a.h5", "costliest_scenario").at(0), std::ranges::max_element(source) - source.begin());
    EXPECT_EQ(numbers("a.h5", "most_violated_scenario").at(0), std::ranges::max_element(violation) - violation.begin());

    const Numbers voltage = numbers("a.h5", "voltage_pu");
    const std::size_t nodes = prepared.network().nodes.size();
    Numbers low(steps * nodes, infinity);
    Numbers high(steps * nodes, 0);
    for (std::size_t k = 0; k < voltage.size(); ++k) {
        low[k % low.size()] = std::min(low[k % low.size()], voltage[k]);
        high[k % low.size()] = std::max(high[k % low.size()], voltage[k]);
    }
    EXPECT_EQ(numbers("a.h5", "voltage_min_pu"), low);
    EXPECT_EQ(numbers("a.h5", "voltage_max_pu"), high);

    const Numbers at_low = numbers("a.h5", "limit_cases_at_low");
    EXPECT_GT(std::ranges::max(at_low), 0);
    for (std::size_t k = 0; k < at_low.size(); ++k) {
        const VoltageLimit& limit = prepared.problem.limits[k];
        double count = 0;
        for (std::size_t first = 0; first < voltage.size(); first += nodes) {
            count += voltage[first + limit.from] / limit.base <= limit.low + 1e-4 ? 1 : 0;
        }
        EXPECT_TRUE(limit.to != ground || at_low[k] == count) << k;
    }
}

TEST_F(MonteCarloTest, NeitherChunksNorLeavingOutTheNodesChangeThem) {
    run(Job::solve, days(7), "whole.h5");
    run(Job::solve, days(7, {"results.per_node=false"}), "cut.h5", 5); // Chunks of five cases.
    for (const char* dataset : {"quantile_objective", "quantile_vmax_pu", "voltage_min_pu", "voltage_max_pu",
                                "limit_cases_at_high", "step_scenarios_at_limit", "costliest_scenario"}) {
        EXPECT_EQ(numbers("whole.h5", dataset), numbers("cut.h5", dataset)) << dataset;
    }
    EXPECT_FALSE(hdf5::File::open(path("cut.h5")).has("voltage_pu"));
    EXPECT_FALSE(hdf5::File::open(path("cut.h5")).has("marginal_price"));
    EXPECT_EQ(export_dss(path("cut.h5"), 3, 1), export_dss(path("whole.h5"), 3, 1));
}

TEST_F(MonteCarloTest, AReplayReproducesTheScenarioThatItsScheduleIsFrom) {
    const PreparedStudy prepared =
        days(2, {"controls.inverters=var+curtail", "controls.taps=continuous", "solver.gap=1", "solver.tap_boxes=1",
                 "svc=[{bus='675', kvar=[-300,300], slopes=[0.02]}]"});
    run(Job::solve, prepared, "solved.h5");
    run(Job::replay, prepared, "replayed.h5", 3, read_schedule(path("solved.h5"), prepared, 1));
    const Numbers solved = numbers("solved.h5", "voltage_pu");
    const Numbers replayed = numbers("replayed.h5", "voltage_pu");
    const std::size_t half = solved.size() / 2;
    double below = 0;
    for (std::size_t k = 0; k < half; ++k) {
        EXPECT_NEAR(replayed[half + k], solved[half + k], 1e-6);
        below = std::max(below, std::min(solved[k], solved[half + k]) - replayed[k]);
    }
    EXPECT_GT(below, 1e-4);
    EXPECT_NEAR(std::ranges::max(numbers("replayed.h5", "below_stored_pu")), below, 1e-6);

    // The replay's own file holds the schedule as a common one.
    const StoredSchedule common = read_schedule(path("replayed.h5"), prepared);
    EXPECT_TRUE(common.has_same_draws && !common.scenario);
    const Departure departure = run(Job::replay, prepared, "again.h5", 1, common).monte_carlo.value().departure;
    EXPECT_LT(std::max(departure.below, departure.above), 1e-8);
    EXPECT_EQ(departure.node, none);
    EXPECT_NE(refusal(prepared, "replayed.h5", 0).find("one schedule for all"), std::string::npos);
}

TEST_F(MonteCarloTest, AReplayCountsViolationsByScenarioAndByStep) {
    run(Job::flow, days(1), "stored.h5");
    const PreparedStudy fresh = days(50, {"limits.voltage=[0.96,1.07]", "scenarios.seed=2"});
    const StoredSchedule schedule = read_schedule(path("stored.h5"), fresh);
    EXPECT_FALSE(schedule.has_same_draws);
    const Summary summary = run(Job::replay, fresh, "a.h5", 2, schedule);
    EXPECT_TRUE(summary.succeeded());

    const auto violates = [](double violation) { return violation > 1e-5; };
    const auto events = std::ranges::count_if(by_scenario("a.h5", "violation_pu", std::ranges::max), violates);
    EXPECT_TRUE(events > 0 && events < 50) << events;
    EXPECT_EQ(summary.monte_carlo.value().violation.events, events);
    EXPECT_EQ(summary.monte_carlo.value().violation.trials, 50);
    Numbers by_step(steps);
    const Numbers violation = numbers("a.h5", "violation_pu");
    for (std::size_t k = 0; k < violation.size(); ++k) {
        by_step[k % steps] += violates(violation[k]) ? 1 : 0;
    }
    std::ranges::for_each(by_step, [](double& count) { count /= 50; });
    EXPECT_EQ(numbers("a.h5", "step_violation_chance"), by_step);
}

TEST_F(MonteCarloTest, AScheduleThatAStoreCannotFollowIsRefused) {
    const auto with_battery = [&](const std::string& kwh) {
        return days(1, {"storage=[{name='battery', bus='675', kw=200, kwh=" + kwh + "}]"});
    };
    run(Job::solve, with_battery("400"), "a.h5");
    EXPECT_EQ(refusal(with_battery("400"), "a.h5"), testing::accepted);
    const std::string message = refusal(with_battery("40"), "a.h5");
    EXPECT_NE(message.find("battery past the limits"), std::string::npos) << message;
}

TEST_F(MonteCarloTest, AScheduleOfAnotherStudyIsRefused) {
    const std::string pv = "pv=[{name='sun', bus='680', kw=100, kva=110}]";
    run(Job::flow, days(1, {pv}), "a.h5");
    const auto expect = [&](const PreparedStudy& prepared, const char* cause,
                            std::optional<std::int64_t> scenario = {}) {
        const std::string message = refusal(prepared, "a.h5", scenario);
        EXPECT_NE(message.find(cause), std::string::npos) << message;
    };
    expect(days(9, {pv}), testing::accepted);
    expect(days(1, {pv}), "no scenario 1", 1);
    expect(days(1), "along `device`");
    expect(days(1, {pv, "pv.0.kva=120"}), "inverter_kva of pvsystem.sun is 110");
    expect(days(1, {pv, "pv.0.bus=675"}), "device_bus of pvsystem.sun");
    expect(days(1, {pv, "horizon.minutes=60"}), "3 steps of 30 minutes");
    expect(days(1, {pv, "controls.inverters=fixed"}), "controls.inverters");
    expect(load_study(testing::source_file("data/case33/master.dss")), "files differ");
    EXPECT_NE(refusal(days(1), "day.csv").find("cannot read the schedule"), std::string::npos);
}

} // namespace
} // namespace voltcone
