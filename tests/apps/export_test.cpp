// `export`, and the results file of version 1 that every release must read. The figures of its scenario 1, step 2 are
// OpenDSS's, which tests/crosscheck/results.py repeats; those of the battery are worked by hand.
#include "tests/apps/process.hpp"
#include "tests/support/files.hpp"

#include "model/text/text_file.hpp"
#include "model/text/words.hpp"
#include "solver/results/csv_cells.hpp"
#include "solver/results/hdf5.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <map>

namespace voltcone {
namespace {

namespace fs = std::filesystem;
using testing::Ended;
using testing::Words;
using Row = std::map<std::string, std::string>;

constexpr double opendss_source_kw = 1191.178401;
constexpr double opendss_losses_kw = 31.194931;
constexpr double opendss_lateral_pu = 1.00986599;
constexpr double stored_objective = 304.262;

std::string fixture(const std::string& name) {
    return testing::source_file("tests/fixtures/version1/" + name).string();
}

::testing::AssertionResult has(const std::string& text, const std::string& part) {
    return ::testing::AssertionResult(text.find(part) != std::string::npos) << "'" << part << "' in:\n" << text;
}

double number(const Row& row, const std::string& column) {
    return std::stod(row.at(column));
}

double json_number(const std::string& json, const std::string& key) {
    return std::stod(json.substr(json.find('"' + key + "\":") + key.size() + 3));
}

class Export : public ::testing::Test {
  protected:
    Ended run(Words words, std::uintmax_t most_file_bytes = 0) const {
        words.insert(words.begin(), VOLTCONE_PROGRAM);
        return testing::Process(work_.path(), words, {}, most_file_bytes).wait();
    }

    void succeed(const Words& words) const {
        const Ended ended = run(words);
        EXPECT_EQ(ended.status, 0) << ended.err;
    }

    void expect_refused(const Words& words, const std::string& message) const {
        const Ended ended = run(words);
        EXPECT_EQ(ended.status, 2);
        EXPECT_TRUE(has(ended.err, message));
    }

    std::string contents(const std::string& name) const { return text::read_bytes(work_.path() / name); }
    bool exists(const std::string& name) const { return fs::exists(work_.path() / name); }

    /// Of a table in whose cells there is no comma. The quotes stay.
    std::vector<Row> rows(const std::string& name) const {
        const std::string table = contents(name);
        std::string_view lines = table;
        const std::string_view header = text::take_until(lines, '\n');
        std::vector<Row> result;
        while (!lines.empty()) {
            std::string_view cells = text::take_until(lines, '\n');
            Row& row = result.emplace_back();
            for (std::string_view names = header; !names.empty();) {
                row.emplace(text::take_until(names, ','), text::take_until(cells, ','));
            }
        }
        return result;
    }

    testing::ScratchFolder work_;
    const std::string stored_ = fixture("results.h5");
};

using VersionOne = Export;

TEST_F(VersionOne, BecomesTables) {
    succeed({"export", stored_, "--csv", "t"});
    const Row step = rows("t/steps.csv").at(5);
    EXPECT_EQ(step.at("scenario") + step.at("step") + step.at("step_status"), "12\"optimal\"");
    EXPECT_NEAR(number(step, "source_kw"), opendss_source_kw, 1e-4);
    EXPECT_NEAR(number(step, "losses_kw"), opendss_losses_kw, 1e-4);
    EXPECT_EQ(step.at("worst_limit"), "");

    const std::vector<Row> nodes = rows("t/nodes.csv");
    ASSERT_EQ(nodes.size(), 3 * 3 * 13);
    const Row& lateral = nodes[5 * 13 + 12];
    EXPECT_EQ(lateral.at("node"), "\"1e3.2\"");
    EXPECT_NEAR(number(lateral, "voltage_pu"), opendss_lateral_pu, 1e-8);
    EXPECT_NEAR(number(nodes[5 * 13], "marginal_price_cost_per_kwh"), 0.2, 1e-3) << "the price at the source";

    // From half full, the cheapest hour charges 100 kW at 95%, and the dearest gives back 95% of the 100 kWh gained.
    const std::vector<Row> storage = rows("t/storage.csv");
    EXPECT_NEAR(number(storage.at(0), "storage_kwh"), 195, 1e-4);
    EXPECT_NEAR(number(storage.at(2), "storage_kw"), 95, 1e-4);

    EXPECT_TRUE(has(contents("t/taps.csv"), "\n1,2,\"regulator.2\",1.0625\n"));
    EXPECT_TRUE(has(contents("t/capacitors.csv"), "\n1,2,\"mill\",1\n"));
    EXPECT_EQ(rows("t/inverters.csv").at(2).at("inverter_kw"), "300");
    EXPECT_TRUE(has(contents("t/link_info.csv"), "\n2,\"line.lateral\",\"mill\",\"1e3\"\n"));
    EXPECT_TRUE(has(contents("t/columns.csv"), "\ntaps,tap_pu,tap,pu,ratio of the winding\n"));
    EXPECT_EQ(rows("t/scenarios.csv").at(0).at("estimate_cost"), "") << "NaN";
    EXPECT_EQ(rows("t/run.csv").at(0).at("step_minutes"), "60");
    EXPECT_EQ(contents("t/conflicts.csv"), "scenario,step,limit,conflict\n");
    EXPECT_FALSE(exists("t/generators.csv"));
}

TEST_F(VersionOne, BecomesAScriptThatGivesItsPowerFlow) {
    succeed({"export", stored_, "--dss", "case.dss", "--scenario", "1", "--step", "2"});
    EXPECT_TRUE(has(contents("case.dss"), "Edit transformer.regulator Wdg=2 Tap=1.0625\n"));
    work_.write("both.dss", text::read_bytes(fixture("master.dss")) + contents("case.dss"));
    const Ended flow = run({"flow", "both.dss", "--json"});
    ASSERT_EQ(flow.status, 0) << flow.err;
    EXPECT_NEAR(json_number(flow.out, "source_kwh"), opendss_source_kw, 1e-3);
}

TEST_F(VersionOne, BecomesAReport) {
    succeed({"report", stored_, "-o", "page.html"});
    const std::string page = contents("page.html");
    EXPECT_NE(page.find("hamlet"), std::string::npos);
    EXPECT_NEAR(json_number(page, "objective"), stored_objective, 1e-3);
}

TEST_F(VersionOne, IsMergedAndReplayed) {
    const Ended merged = run({"merge", stored_, "-o", "merged.h5", "--json"});
    ASSERT_EQ(merged.status, 0) << merged.err;
    EXPECT_NEAR(json_number(merged.out, "objective"), stored_objective, 1e-3);
    EXPECT_EQ(hdf5::File::open(work_.path() / "merged.h5").numbers("voltage_pu"),
              hdf5::File::open(stored_).numbers("voltage_pu"));

    succeed({"flow", fixture("study.toml"), "--schedule", stored_, "--scenario", "1", "-o", "replay.h5"});
    EXPECT_NEAR(hdf5::File::open(work_.path() / "replay.h5").numbers("source_kw").at(5), opendss_source_kw, 1e-3);
}

TEST_F(VersionOne, ItsStudyStillHasTheSameDrawsAndOptimum) {
    const Ended solved = run({"solve", fixture("study.toml"), "--set", "scenarios.only=1", "-o", "new.h5", "--json"});
    ASSERT_EQ(solved.status, 0) << solved.err;
    const auto old = hdf5::File::open(stored_);
    const auto fresh = hdf5::File::open(work_.path() / "new.h5");
    EXPECT_TRUE(has(solved.out, "\"status\":\"optimal\""));
    EXPECT_GE(json_number(solved.out, "objective"), old.numbers("lower_bound").at(1));
    EXPECT_LE(json_number(solved.out, "lower_bound"), old.numbers("objective").at(1));
    EXPECT_NEAR(fresh.numbers("device_kw").at(0), old.numbers("device_kw").at(3 * 6), 1e-9);
    for (const std::string& name : old.names()) {
        ASSERT_TRUE(fresh.has(name) || name.starts_with("quantile_") || name.starts_with("limit_cases_") ||
                    name.starts_with("costliest") || name.starts_with("most_violated") || name == "probability" ||
                    name.starts_with("voltage_m") || name == "step_scenarios_at_limit")
            << name << " is not a summary of several scenarios";
        if (fresh.has(name)) {
            EXPECT_EQ(fresh.dimensions(name), old.dimensions(name)) << name;
            EXPECT_EQ(fresh.text_attribute(name, "units"), old.text_attribute(name, "units")) << name;
        }
    }
}

TEST_F(Export, AShardKeepsItsScenarioNumbersAndIsNarrowedByThem) {
    succeed({"flow", fixture("study.toml"), "--set", "scenarios.count=4", "--shard", "1/2", "-o", "part.h5"});
    succeed({"export", "part.h5", "--csv", "all"});
    succeed({"export", "part.h5", "--csv", "some", "--scenario", "3", "--step", "1"});
    const std::vector<Row> all = rows("all/nodes.csv");
    ASSERT_EQ(all.size(), 2 * 3 * 13);
    EXPECT_EQ(all.front().at("scenario"), "2");
    EXPECT_TRUE(all.front().contains("voltage_angle_deg"));
    EXPECT_EQ(rows("some/nodes.csv"), std::vector(all.begin() + 4 * 13, all.begin() + 5 * 13));
    EXPECT_EQ(rows("some/scenarios.csv").at(0).at("status"), "\"converged\"");
    EXPECT_EQ(contents("some/bus_info.csv"), contents("all/bus_info.csv"));
    expect_refused({"export", "part.h5", "--csv", "none", "--scenario", "0"}, "its scenarios run from 2 to 3");
    EXPECT_FALSE(exists("none"));
}

TEST_F(Export, LongTablesHaveEveryDigit) {
    succeed({"flow", fixture("study.toml"), "--set", "scenarios.count=120", "-o", "out.h5"});
    succeed({"export", "out.h5", "--csv", "t"});
    std::vector<double> voltages;
    for (const Row& row : rows("t/nodes.csv")) {
        voltages.push_back(number(row, "voltage_pu"));
    }
    EXPECT_EQ(voltages, hdf5::File::open(work_.path() / "out.h5").numbers("voltage_pu"));
}

TEST_F(Export, LimitsThatCannotHoldAreNamedAndHaveNoBound) {
    const std::string feeder = testing::source_file("data/case33/case33.m").string();
    ASSERT_EQ(run({"solve", feeder, "--set", "results.per_node=false", "-o", "out.h5"}).status, 3);
    succeed({"export", "out.h5", "--csv", "t"});
    EXPECT_EQ(contents("t/conflicts.csv"), "scenario,step,limit,conflict\n0,0,\"18\",-1\n");
    EXPECT_EQ(rows("t/steps.csv").at(0).at("worst_limit"), "\"18\"");
    EXPECT_EQ(rows("t/scenarios.csv").at(0).at("lower_bound_cost"), "");
    EXPECT_FALSE(exists("t/nodes.csv"));
}

TEST_F(Export, OnlyForceOverwrites) {
    work_.write("t/taps.csv", "mine");
    work_.write("t/svcs.csv", "of another run");
    expect_refused({"export", stored_, "--csv", "t"}, "taps.csv: already exists");
    EXPECT_EQ(contents("t/taps.csv"), "mine");
    EXPECT_FALSE(exists("t/steps.csv"));

    const Ended forced = run({"export", stored_, "--csv", "t", "--force"});
    EXPECT_EQ(forced.status, 0);
    EXPECT_TRUE(has(forced.err, "svcs.csv was there before"));
    EXPECT_TRUE(contents("t/taps.csv").starts_with("scenario,step,tap_winding,tap_pu\n"));

    expect_refused({"export", stored_}, "--csv DIR or --dss FILE");
    expect_refused({"export", stored_, "--csv", "t/taps.csv"}, "cannot make this folder");
    expect_refused({"export", fixture("day.csv"), "--csv", "u"}, "expected a results file");
}

TEST_F(Export, AFailedWriteGivesStatusOneAndChangesNothing) {
    constexpr std::uintmax_t room = 5000; // For the first tables, but not for the nodes'.
    const Ended failed = run({"export", stored_, "--csv", "new"}, room);
    EXPECT_EQ(failed.status, 1);
    EXPECT_TRUE(has(failed.err, ".csv: File too large"));
    EXPECT_FALSE(exists("new"));

    work_.write("old/bus_info.csv", "mine");
    EXPECT_EQ(run({"export", stored_, "--csv", "old", "--force"}, room).status, 1);
    EXPECT_EQ(contents("old/bus_info.csv"), "mine");
    EXPECT_EQ(std::distance(fs::directory_iterator(work_.path() / "old"), {}), 1);
}

TEST_F(Export, NamesStayText) {
    work_.write("odd.dss", "new circuit.c basekv=4.16\nnew line.l bus1=sourcebus bus2='=a\"b,c'\n"
                           "new 'load.x//y' bus1='=a\"b,c' kv=4.16 kw=10 kvar=2\n"
                           "new load.z\"')]} bus1=sourcebus kv=4.16 kw=5 kvar=1\n"
                           "set voltagebases=[4.16]\ncalcvoltagebases\n");
    succeed({"flow", "odd.dss", "-o", "out.h5"});
    succeed({"export", "out.h5", "--csv", "t", "--dss", "case.dss"});
    EXPECT_TRUE(has(contents("t/nodes.csv"), "\n0,0,\"'=a\"\"b,c.1\","));
    EXPECT_TRUE(has(contents("t/device_info.csv"), "\n\"load.x//y\",\"'=a\"\"b,c\","));
    EXPECT_TRUE(has(contents("case.dss"), "Edit \"load.x//y\" kW=10 kvar=2\nEdit load.z\"')]} kW=5 kvar=1\n"));
}

TEST(CsvCells, NoTextStartsLikeAFormula) {
    for (const std::string name : {"=1", "+1", "-1", "@a", " =1", "'a"}) {
        EXPECT_EQ(text_cell(name), "'" + name);
    }
    EXPECT_EQ(text_cell("\t=1"), "\"'\t=1\"");
    EXPECT_EQ(text_cell("\r=1"), "\"'\r=1\"");
    EXPECT_EQ(text_cell("a-1"), "a-1");
    EXPECT_EQ(text_cell("650.10", Quotes::always), "\"650.10\"");
}

TEST(CsvCells, NumbersAreShortAndExact) {
    std::string line;
    for (const double value : {100000000.0, -0.0, 0.1, -2.5e-7, std::nan(""), HUGE_VAL}) {
        append_number(line, value);
        line += ',';
    }
    append_number(line, 0.1F);
    EXPECT_EQ(line, "100000000,0,0.1,-2.5e-07,,inf,0.1");
}

} // namespace
} // namespace voltcone
