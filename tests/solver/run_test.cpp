#include "solver/results/export_dss.hpp"
#include "solver/results/results_writer.hpp"
#include "solver/run/load_study.hpp"
#include "solver/run/run.hpp"
#include "solver/threads.hpp"
#include "tests/support/files.hpp"
#include "tests/support/studies.hpp"

#include <gtest/gtest.h>

#include <atomic>
#include <cstring>
#include <numeric>

namespace voltcone {
namespace {

namespace fs = std::filesystem;

class RunTest : public ::testing::Test {
  protected:
    /// Random days of `steps` steps, by default on the 13-node feeder, whose regulators are active.
    PreparedStudy days(int scenarios, int steps = 6, std::vector<std::string> overrides = {}) const {
        std::string profile = "load,solar,price\n";
        for (int step = 0; step < steps; ++step) {
            profile += std::to_string(0.4 + 0.1 * (step % 6)) + "," + std::to_string(0.25 * (step % 5)) + ",2\n";
        }
        overrides.insert(overrides.begin(),
                         {"horizon.profiles=" + folder_.write("day.csv", profile).string(), "horizon.minutes=30",
                          "scenarios.count=" + std::to_string(scenarios), "scenarios.load_sigma=0.1",
                          "scenarios.solar_sigma=0.2", "limits.voltage=[0.9,1.1]"});
        return testing::load_held(feeder_, overrides);
    }

    Summary run(Job job, const PreparedStudy& prepared, int threads, const std::string& name) const {
        return testing::run_to_file(job, prepared, path(name), threads);
    }

    /// Every dataset by case in the file `part` is, bit for bit, the start of the one in `whole`.
    void expect_same_start(Job job, const PreparedStudy& prepared, const std::string& part, const std::string& whole) {
        const auto first = hdf5::File::open(path(part));
        const auto second = hdf5::File::open(path(whole));
        for (const Column& column : columns_of(job, prepared)) {
            const auto left = first.numbers(column.dataset->name);
            const auto right = second.numbers(column.dataset->name);
            ASSERT_LE(left.size(), right.size());
            EXPECT_TRUE(left.empty() || std::memcmp(left.data(), right.data(), left.size() * sizeof(double)) == 0)
                << column.dataset->name << " differs between " << part << " and " << whole;
        }
    }

    fs::path path(const std::string& name) const { return folder_.path() / name; }

    testing::ScratchFolder folder_;
    fs::path feeder_ = testing::source_file("data/ieee13/pv.dss");
};

/// A made-up step, in kW.
struct Step {
    Status status;
    double objective;
    double bound;
    bool converged = true;
};

Chunk chunk_of(const PreparedStudy& prepared, std::int64_t first, const std::vector<Step>& steps) {
    Chunk chunk(columns_of(Job::solve, prepared, true), {first, std::ssize(steps)});
    for (const Step& step : steps) {
        CaseResult result;
        result.converged = step.converged;
        result.objective = step.objective / base_kva;
        result.source = result.objective;
        result.lower_bound = step.bound / base_kva;
        result.loss_cost = 10 / base_kva;
        result.iterations = static_cast<int>(first);
        result.settings = prepared.problem.settings;
        chunk.record(first++, {prepared, result, {}, {}, static_cast<int>(step.status), {}});
    }
    return chunk;
}

TEST_F(RunTest, AScenarioIsJudgedByItsOwnSums) {
    using enum Status;
    const PreparedStudy prepared = days(6, 2);
    Tally tally(Job::solve, prepared);
    EXPECT_TRUE(tally.add(chunk_of(prepared, 0, {{feasible, 10, 9}})).empty());
    const auto scenarios = tally.add(chunk_of(prepared, 1,
                                              {{optimal, 9990, 9990},  // One loose step, but a small share.
                                               {optimal, 1000, 999.5}, // Two tight steps that cancel out.
                                               {optimal, -1000, -1000.5},
                                               {feasible, 100, -infinity}, // No bound.
                                               {optimal, 100, 100},
                                               {undecided, 100, 90}, // One proof settles it.
                                               {infeasible, 100, infinity},
                                               {optimal, 100, 100}, // No power flow.
                                               {undecided, 0, -infinity, false}}));
    std::vector<Status> statuses;
    for (const ScenarioResult& scenario : scenarios) {
        statuses.push_back(static_cast<Status>(scenario.status));
    }
    EXPECT_EQ(statuses, (std::vector{optimal, feasible, feasible, infeasible, undecided}));
    EXPECT_NEAR(scenarios[0].totals.objective, 5000, 1e-9); // Steps of half an hour.
    EXPECT_NEAR(scenarios[0].gap, 1e-4, 1e-12);
    EXPECT_NEAR(scenarios[1].gap, 0.05, 1e-12);
    EXPECT_TRUE(std::isnan(scenarios[2].totals.lower_bound));

    const Summary summary = tally.summary();
    EXPECT_EQ(summary.status_counts, (std::vector<std::int64_t>{1, 2, 1, 1}));
    EXPECT_FALSE(summary.succeeded());
    EXPECT_EQ(summary.scenarios_in_mean, 4);
    EXPECT_NEAR(summary.mean.source_kwh, (5000 + 0 + 100 + 100) / 4.0, 1e-9);
    EXPECT_TRUE(std::isnan(summary.gap));
    EXPECT_EQ(summary.iterations_median, 4.5);
}

TEST_F(RunTest, AScenarioIsTheSameAloneInABatchAndOnAnyNumberOfThreads) {
    const PreparedStudy many = days(7);
    for (const Job job : {Job::solve, Job::flow}) {
        const std::string name(job_name(job));
        const Summary one = run(job, many, 1, name + "1.h5");
        const Summary five = run(job, many, 5, name + "5.h5");
        run(job, days(1), 4, name + "alone.h5");
        EXPECT_TRUE(one.succeeded());
        EXPECT_EQ(one.mean.source_kwh, five.mean.source_kwh);
        EXPECT_EQ(one.mean.tap_changes, five.mean.tap_changes);
        expect_same_start(job, many, name + "5.h5", name + "1.h5");
        expect_same_start(job, many, name + "alone.h5", name + "1.h5");
    }
}

TEST_F(RunTest, TapsCarryOverTheChunksOfALongHorizon) {
    feeder_ = folder_.write("short.dss", testing::short_feeder());
    const PreparedStudy prepared = days(3, 200);
    const Summary together = run(Job::flow, prepared, 1, "together.h5");
    run(Job::flow, prepared, 3, "apart.h5");
    expect_same_start(Job::flow, prepared, "apart.h5", "together.h5");

    const auto taps = hdf5::File::open(path("together.h5")).numbers("tap");
    const std::size_t windings = prepared.network().taps.size();
    double moves = 0;
    for (std::size_t index = 0; index < taps.size(); ++index) {
        moves += index / windings % 200 == 0 ? 0 : std::abs(taps[index] - taps[index - windings]) / 0.00625;
    }
    EXPECT_GT(moves, 0);
    EXPECT_NEAR(together.mean.tap_changes, moves / 3, 1e-6);
}

TEST_F(RunTest, TheFileAgreesWithItselfAndTheSummary) {
    const PreparedStudy prepared = days(3);
    const Summary summary = run(Job::solve, prepared, 2, "out.h5");
    const auto file = hdf5::File::open(path("out.h5"));
    EXPECT_EQ(file.number_attribute("/", "format_version"), 1);
    EXPECT_EQ(file.text_attribute("/", "study"), to_toml(prepared.study));
    EXPECT_EQ(file.text_attribute("source_kw", "units"), "kW");
    EXPECT_EQ(file.text_attribute("status", "flag_meanings"), "optimal feasible infeasible undecided");
    EXPECT_EQ(file.shape("voltage_pu"), (hdf5::Shape{3, 6, 41}));
    EXPECT_EQ(file.shape("marginal_price"), (hdf5::Shape{3, 6, 41}));
    EXPECT_EQ(file.shape("inverter_kvar"), (hdf5::Shape{3, 6, 6}));
    EXPECT_EQ(file.texts("inverter").front(), "pvsystem.pv634");

    const auto source = file.numbers("source_kw");
    const auto objective = file.numbers("objective");
    const auto bound = file.numbers("lower_bound");
    for (int scenario = 0; scenario < 3; ++scenario) {
        const double kwh =
            0.5 * std::accumulate(source.begin() + 6 * scenario, source.begin() + 6 * (scenario + 1), 0.0);
        EXPECT_NEAR(objective[scenario], 2 * kwh, 1e-8);
        EXPECT_LE(bound[scenario], objective[scenario]);
    }
    EXPECT_NEAR(summary.mean.objective, (objective[0] + objective[1] + objective[2]) / 3, 1e-8);
    EXPECT_NEAR(file.numbers("marginal_price").front(), 2, 1e-3);
    EXPECT_EQ(file.numbers("inverter_kw"), file.numbers("inverter_available_kw"));
    EXPECT_FALSE(fs::exists(path("out.h5.parts")));
}

TEST_F(RunTest, AnExportedScriptReproducesItsCase) {
    const PreparedStudy prepared = days(3, 6,
                                        {"pv=[{bus='684', kw=90, kva=100}, {bus='692.3.1', kw=50, kva=50, "
                                         "connection='delta'}]"});
    for (const Job job : {Job::solve, Job::flow}) {
        const std::string name = std::string(job_name(job)) + ".h5";
        run(job, prepared, 1, name);
        const auto replay = folder_.write("replay.dss", "redirect \"" + prepared.study.feeder.string() + "\"\n" +
                                                            export_dss(path(name), 2, 4) + "solve\n");
        EXPECT_NEAR(run_flow(load_study(replay), {}).summary.mean.source_kwh,
                    hdf5::File::open(path(name)).numbers("source_kw").at(2 * 6 + 4), 1e-3);
    }
    EXPECT_THROW(export_dss(path("flow.h5"), 3, 0), InputError);
    EXPECT_THROW(export_dss(path("flow.h5"), 0, -1), InputError);
    EXPECT_THROW(export_dss(path("replay.dss"), 0, 0), InputError);
}

TEST_F(RunTest, AnUnfinishedRunLeavesNothing) {
    const PreparedStudy prepared = days(2);
    folder_.write("out/out.h5.parts/cases-00000000006+6.h5", "left by a killed run");
    {
        const OutputFile output(path("out/out.h5"), false);
        const ResultsWriter writer(output, Job::flow, prepared, "cpu");
        EXPECT_THROW(ResultsWriter(output, Job::flow, prepared, "cpu"), InputError);
        writer.store(Chunk(columns_of(Job::flow, prepared), {0, 6}));
        EXPECT_THROW(writer.finish(), std::runtime_error);
    }
    EXPECT_TRUE(fs::is_empty(path("out")));
}

TEST_F(RunTest, ValuesAreWrittenAtAnyOffset) {
    std::vector<double> values(3 * 4 * 5);
    std::iota(values.begin(), values.end(), 0.0);
    auto file = hdf5::File::create(path("runs.h5"));
    file.add_dataset("x", hdf5::Type::int32, {3, 4, 5});
    for (const auto& [from, to] : {std::pair(7, 53), std::pair(0, 7), std::pair(53, 60)}) {
        file.write("x", from, std::span(values).subspan(from, to - from));
    }
    EXPECT_EQ(file.numbers("x"), values);
    EXPECT_THROW(file.write("x", 1, values), hdf5::Error);
}

TEST(Threads, RunEachTaskOnceAndPassOnAFailure) {
    std::atomic<std::int64_t> sum = 0;
    run_tasks(100, 3, [&](std::int64_t task) { sum += task; });
    EXPECT_EQ(sum, 4950);
    EXPECT_THROW(run_tasks(100, 3, [](std::int64_t) { throw std::length_error("task"); }), std::length_error);
}

} // namespace
} // namespace voltcone
