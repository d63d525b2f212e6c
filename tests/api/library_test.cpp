// Uses the public header alone. The figures of case33 are OpenDSS's, from data/README.md, and Baran and Wu's.
#include "tests/support/files.hpp"

#include <gtest/gtest.h>
#include <voltcone/voltcone.hpp>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <future>
#include <iterator>

namespace voltcone {
namespace {

namespace fs = std::filesystem;

std::string bytes_of(const fs::path& path) {
    std::ifstream file(path, std::ios::binary);
    return {std::istreambuf_iterator<char>(file), {}};
}

template <class Action>
::testing::AssertionResult is_refused(const Action& action, const std::string& part) {
    try {
        action();
    } catch (const InputError& error) {
        return ::testing::AssertionResult(std::string(error.what()).find(part) != std::string::npos) << error.what();
    }
    return ::testing::AssertionFailure() << "nothing is thrown";
}

void expect_as_in_json(const Summary& summary, const std::string& json) {
    const auto expect = [&](const std::string& key, double figure) {
        const std::size_t found = json.find('"' + key + "\":");
        if (found == std::string::npos) {
            EXPECT_TRUE(std::isnan(figure)) << key;
        } else {
            EXPECT_EQ(figure, std::stod(json.substr(found + key.size() + 3))) << key;
        }
    };
    EXPECT_TRUE(json.starts_with("{\"status\":\"" + std::string(to_string(summary.status)) + '"')) << json;
    expect("objective", summary.objective);
    expect("lower_bound", summary.lower_bound);
    expect("gap", summary.gap);
    expect("source_kwh", summary.source_kwh);
    expect("losses_kwh", summary.losses_kwh);
    expect("curtailed_kwh", summary.curtailed_kwh);
    expect("vmin_pu", summary.vmin_pu);
    expect("vmax_pu", summary.vmax_pu);
    expect("max_violation_pu", summary.max_violation_pu);
    expect("tap_changes", summary.tap_changes);
    expect("capacitor_changes", summary.capacitor_changes);
    expect("steps", static_cast<double>(summary.steps));
}

class Library : public ::testing::Test {
  protected:
    /// Returns what the program prints.
    std::string run_program(const std::string& arguments) const {
        const std::string command =
            "cd '" + work_.path().string() + "' && '" VOLTCONE_PROGRAM "' " + arguments + " >out";
        EXPECT_EQ(std::system(command.c_str()), 0) << arguments;
        return bytes_of(work_.path() / "out");
    }

    testing::ScratchFolder work_;
    fs::path case33_ = testing::source_file("data/case33/case33.m");
    fs::path output_ = work_.path() / "library.h5";
    fs::path study_ = work_.write("study.toml", "feeder = '" + case33_.string() + R"('
horizon.steps = 2
limits.voltage = [0.85, 1.05]
scenarios = {count = 3, load_sigma = 0.1}
pv = [{bus = "18", kw = 400, kva = 440}]
)");
};

TEST_F(Library, ABareFeederWithNothingToSetHasItsPublishedPowerFlow) {
    const Results results = Study::load(case33_, {"limits.voltage=[0.9, 1.1]"}).solve();
    EXPECT_EQ(results.summary().status, Status::optimal);
    EXPECT_NEAR(results.summary().objective, 3917.677, 2e-3);
    EXPECT_NEAR(results.summary().losses_kwh, 202.677, 2e-3);

    const Dataset voltage = results.read("voltage_pu", {0, 0});
    const auto lowest = std::ranges::min_element(voltage.values);
    EXPECT_NEAR(*lowest, 0.9131, 1e-4);
    EXPECT_EQ(results.labels("node").at(lowest - voltage.values.begin()), "18");
}

TEST_F(Library, LimitsThatCannotBeHeldAreAStatus) {
    const Results results = Study::load(case33_).solve();
    EXPECT_EQ(results.summary().status, Status::infeasible);
    EXPECT_NEAR(results.summary().max_violation_pu, 0.95 - 0.9131, 1e-4);
    EXPECT_TRUE(std::isnan(results.scenarios().at(0).lower_bound));
}

TEST_F(Library, WritesTheProgramsFileAndHasItsSummary) {
    const std::string json = run_program("solve study.toml -o program.h5 --json --threads 1 --set scenarios.seed=5");
    const Results solved = Study::load(study_, {"scenarios.seed=5"}).solve({.threads = 2, .output = output_});
    EXPECT_TRUE(bytes_of(output_) == bytes_of(work_.path() / "program.h5"));
    expect_as_in_json(solved.summary(), json);
    expect_as_in_json(Results::open(work_.path() / "program.h5").summary(), json);

    ASSERT_EQ(solved.summary().scenarios, 3);
    double sum = 0;
    for (const ScenarioResult& scenario : solved.scenarios()) {
        EXPECT_EQ(scenario.status, Status::optimal);
        EXPECT_LE(scenario.gap, 1e-3);
        EXPECT_NEAR(scenario.lower_bound, scenario.objective, 1e-3 * scenario.objective);
        sum += scenario.objective;
    }
    EXPECT_NEAR(sum / 3, solved.summary().objective, 1e-8);
}

TEST_F(Library, OpensAShardOfAPowerFlow) {
    const std::string json = run_program("flow study.toml -o flow.h5 --json --shard 2/3");
    const Results results = Results::open(work_.path() / "flow.h5");
    expect_as_in_json(results.summary(), json);
    const std::vector<ScenarioResult> scenarios = results.scenarios();
    ASSERT_EQ(scenarios.size(), 1);
    EXPECT_EQ(scenarios[0].number, 2);
    EXPECT_EQ(scenarios[0].status, Status::converged);
    EXPECT_TRUE(std::isnan(scenarios[0].objective));
    EXPECT_EQ(results.labels("scenario"), std::vector<std::string>{"2"});
}

// The source power is OpenDSS's for the stored dispatch, as in tests/apps/export_test.cpp.
TEST_F(Library, OpensAFileOfTheFirstRelease) {
    const Results results = Results::open(testing::source_file("tests/fixtures/version1/results.h5"));
    EXPECT_NEAR(results.summary().objective, 304.262, 1e-3);
    EXPECT_NEAR(results.read("source_kw").values.at(5), 1191.178401, 1e-4);
    EXPECT_EQ(results.scenarios().size(), 3);
}

TEST_F(Library, ReadsEveryDatasetWholeOrInPart) {
    const Results results = Study::load(study_).solve();
    for (const std::string& name : results.dataset_names()) {
        const Dataset dataset = results.read(name);
        std::size_t size = 1;
        for (const Dimension& dimension : dataset.dimensions) {
            EXPECT_EQ(results.labels(dimension.name).size(), dimension.size) << name;
            size *= dimension.size;
        }
        EXPECT_EQ(dataset.values.size() + dataset.texts.size(), size) << name;
        EXPECT_NE(dataset.units, "") << name;
    }
    const std::vector<double> whole = results.read("voltage_pu").values;
    const Dataset part = results.read("voltage_pu", {2, 1});
    EXPECT_EQ(part.units, "pu");
    ASSERT_EQ(part.dimensions.size(), 1);
    EXPECT_EQ(part.dimensions[0].name, "node");
    EXPECT_EQ(part.values, std::vector(whole.end() - 33, whole.end()));
    EXPECT_EQ(results.read("voltage_pu", {1, 0, 17}).values, std::vector{whole.at(2 * 33 + 17)});
    EXPECT_EQ(results.read("bus", {17}).texts, std::vector<std::string>{"18"});

    EXPECT_TRUE(is_refused([&] { results.read("voltage_p"); }, "voltage_pu"));
    EXPECT_TRUE(is_refused([&] { results.read("voltage_pu", {0, 2}); }, "no position 2 along step"));
    EXPECT_TRUE(is_refused([&] { results.read("gap", {0, 0}); }, "it has 1 dimensions"));
    EXPECT_TRUE(is_refused([&] { results.labels("gap"); }, "not a dimension"));
}

TEST_F(Library, SolvesOneStudyOnTwoThreadsAtOnceInSilence) {
    const Study study = Study::load(study_);
    ::testing::internal::CaptureStdout();
    ::testing::internal::CaptureStderr();
    auto other = std::async(std::launch::async, [&] { return study.solve({.threads = 1}); });
    const Results own = study.solve({.threads = 1});
    const Results others = other.get();
    EXPECT_EQ(::testing::internal::GetCapturedStdout() + ::testing::internal::GetCapturedStderr(), "");
    EXPECT_EQ(own.read("inverter_kvar").values, others.read("inverter_kvar").values);
}

TEST_F(Library, LeavesNothingInTheTemporaryFolder) {
    const testing::ScratchFolder temporary;
    const fs::path usual = fs::temp_directory_path();
    ::setenv("TMPDIR", temporary.path().c_str(), 1);
    const Results results = Study::load(study_).solve();
    ::setenv("TMPDIR", usual.c_str(), 1);
    EXPECT_TRUE(fs::is_empty(temporary.path()));
    EXPECT_EQ(results.read("objective").values.size(), 3);
}

TEST_F(Library, OverwritesOnlyOnRequestAndNeverAnInput) {
    const Study study = Study::load(study_, {"scenarios.count=1"});
    const Results first = study.solve({.output = output_});
    EXPECT_TRUE(is_refused([&] { study.solve({.output = output_}); }, "SolveOptions::overwrite"));
    EXPECT_TRUE(is_refused([&] { study.solve({.output = study_, .overwrite = true}); }, "is an input"));

    Study::load(study_, {"scenarios.count=2"}).solve({.output = output_, .overwrite = true});
    EXPECT_EQ(Results::open(output_).scenarios().size(), 2);
    EXPECT_EQ(first.scenarios().size(), 1);
}

TEST_F(Library, RefusesBadInputByName) {
    EXPECT_TRUE(is_refused([&] { Study::load(work_.path() / "absent.toml"); }, "absent.toml"));
    EXPECT_TRUE(is_refused([&] { Study::load(study_, {"scenarios.cuont=2"}); }, "count"));
    EXPECT_TRUE(is_refused([&] { Study::load(study_).solve({.threads = -1}); }, "threads"));
    EXPECT_TRUE(is_refused([&] { Study::load(study_).solve({.output = work_.path() / "no/out.h5"}); }, "folder"));
    EXPECT_TRUE(is_refused([&] { Results::open(study_); }, "expected a results file"));
    EXPECT_TRUE(is_refused([&] { Results::open(output_); }, "library.h5"));
}

TEST_F(Library, PassesOnWhatItAssumesOfAFeeder) {
    const fs::path feeder = work_.write("held.dss", R"(new circuit.c basekv=12.47
new line.l bus1=sourcebus bus2=b
new generator.g bus1=b kv=12.47 kw=100 model=3
set voltagebases=[12.47]
calcvoltagebases
)");
    const std::vector<std::string> warnings = Study::load(feeder).warnings();
    EXPECT_TRUE(std::ranges::any_of(warnings, [](const std::string& text) {
        return text.find("held.dss") != std::string::npos && text.find("hold its voltage") != std::string::npos;
    }));
}

} // namespace
} // namespace voltcone
