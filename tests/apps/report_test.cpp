// The data in a report, against the results file that it is made of, the run's own summary and figures worked by hand.
// tests/crosscheck/report.py opens the page in a browser.
#include "model/text/text_file.hpp"
#include "solver/results/hdf5.hpp"
#include "tests/apps/process.hpp"
#include "tests/support/files.hpp"

#include <gtest/gtest.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <set>

namespace voltcone {
namespace {

using Json = nlohmann::json;
using Numbers = std::vector<double>;
using testing::Words;

constexpr std::string_view data_start = R"(<script id="results" type="application/json">)";

std::string example(const std::string& name) {
    return testing::source_file("data/" + name).string();
}

Numbers unpacked(const Json& packed) {
    constexpr std::string_view digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    const std::string text = packed.at("codes");
    const double low = packed.at("low");
    const double step = packed.at("step");
    Numbers values;
    std::size_t bits = 0;
    int held = 0;
    for (const char digit : text.substr(0, text.find('='))) {
        bits = bits << 6U | digits.find(digit);
        held += 6;
        if (held >= 16) {
            held -= 16;
            const std::size_t code = (bits >> (held + 8) & 0xffU) | (bits >> held & 0xffU) << 8U;
            values.push_back(code == 0xffff ? std::numeric_limits<double>::quiet_NaN()
                                            : low + step * static_cast<double>(code));
        }
    }
    return values;
}

void expect_packed(const Json& packed, const Numbers& expected, double tolerance) {
    const Numbers values = unpacked(packed);
    ASSERT_EQ(values.size(), expected.size());
    for (std::size_t k = 0; k < values.size(); ++k) {
        ASSERT_TRUE(std::isnan(expected[k]) ? std::isnan(values[k]) : std::abs(values[k] - expected[k]) <= tolerance)
            << k << ": " << values[k] << " against " << expected[k];
    }
}

std::size_t place_of(const Json& list, const std::string& name) {
    return std::find(list.begin(), list.end(), name) - list.begin();
}

double of_bus(const Json& page, const char* fact, const std::string& bus) {
    return unpacked(page["network"][fact]).at(place_of(page["network"]["buses"], bus));
}

Json scenario_for(const Json& page, const std::string& reason) {
    for (const Json& scenario : page["scenarios"]) {
        if (place_of(scenario["reasons"], reason) < scenario["reasons"].size()) {
            return scenario;
        }
    }
    throw std::runtime_error("no scenario is chosen as " + reason);
}

class Report : public ::testing::Test {
  protected:
    testing::Ended run(Words words) const {
        words.insert(words.begin(), VOLTCONE_PROGRAM);
        return testing::Process(work_.path(), words).wait();
    }

    /// Runs the job into out.h5, and returns the data of its report.
    Json report(const std::string& job, const std::string& input, const Words& keys = {}, const Words& more = {}) {
        Words words{job, input, "-o", "out.h5", "--force", "--json", "--threads", "1"};
        for (const std::string& key : keys) {
            words.insert(words.end(), {"--set", key});
        }
        words.insert(words.end(), more.begin(), more.end());
        const testing::Ended ended = run(words);
        EXPECT_TRUE(ended.status == 0 || ended.status == 3) << ended.err;
        summary_ = Json::parse(ended.out);
        return report_of("out.h5");
    }

    Json report_of(const std::string& results) {
        const testing::Ended ended = run({"report", results, "-o", "out.html", "--force"});
        EXPECT_EQ(ended.status, 0) << ended.err;
        html_ = text::read_bytes(work_.path() / "out.html");
        const std::size_t start = html_.find(data_start) + data_start.size();
        return Json::parse(html_.substr(start, html_.find('<', start) - start));
    }

    Numbers stored(const std::string& dataset) const {
        return hdf5::File::open(work_.path() / "out.h5").numbers(dataset);
    }

    Numbers stored_row(const std::string& dataset, std::size_t row) const {
        const Numbers all = stored(dataset);
        const std::size_t width = all.size() / stored("scenario").size();
        return {all.data() + row * width, all.data() + (row + 1) * width};
    }

    /// Copies out.h5 to edited.h5, without some datasets and with the first value of another changed.
    void edit(const std::set<std::string>& left_out, const std::string& changed = "", double value = 0) const {
        const hdf5::File from = hdf5::File::open(work_.path() / "out.h5");
        hdf5::File to = hdf5::File::create(work_.path() / "edited.h5");
        to.copy_attributes(from, "/");
        Words names = from.names();
        std::erase_if(names, [&](const std::string& name) { return left_out.contains(name); });
        std::ranges::stable_partition(names, [&](const std::string& name) { return from.is_scale(name); });
        for (const std::string& name : names) {
            to.add_dataset(name, from.type(name), from.shape(name));
            from.type(name) == hdf5::Type::text ? to.write(name, from.texts(name))
                                                : to.write(name, 0, from.numbers(name));
            if (from.is_scale(name)) {
                to.make_scale(name);
                continue;
            }
            for (int axis = 0; const std::string& dimension : from.dimensions(name)) {
                to.attach_scale(name, axis++, dimension);
            }
        }
        if (!changed.empty()) {
            to.write(changed, 0, Numbers{value});
        }
    }

    void expect_refused(const Words& words, const std::string& message) const {
        const testing::Ended ended = run(words);
        EXPECT_EQ(ended.status, 2) << message;
        EXPECT_NE(ended.err.find(message), std::string::npos) << ended.err;
    }

    const Words random_{"horizon.steps=3", "scenarios.load_sigma=0.1", "limits.voltage=0.9,1.1"};
    testing::ScratchFolder work_;
    Json summary_;
    std::string html_;
};

Words with(Words keys, const Words& more) {
    keys.insert(keys.end(), more.begin(), more.end());
    return keys;
}

TEST_F(Report, HoldsTheRunsSummaryVoltagesAndSchedules) {
    const Json page = report("solve", example("ieee13/pv.dss"), with(random_, {"scenarios.count=3"}));
    for (const char* key : {"status", "objective", "lower_bound", "gap", "vmin_pu", "baseline", "monte_carlo"}) {
        EXPECT_EQ(page["summary"][key], summary_[key]) << key;
    }
    EXPECT_EQ(page["run"]["limits"], Json({0.9, 1.1}));
    ASSERT_EQ(page["scenarios"].size(), 3);
    for (const Json& scenario : page["scenarios"]) {
        const std::size_t row = scenario["number"];
        expect_packed(scenario["voltage"], stored_row("voltage_pu", row), 2e-6);
        expect_packed(scenario["series"]["baseline_source_kw"], stored_row("baseline_source_kw", row), 0.02);
        expect_packed(scenario["series"]["newton_steps"], stored_row("newton_steps", row), 0);
        expect_packed(scenario["schedules"]["inverter_kvar"]["values"], stored_row("inverter_kvar", row), 0.02);
        expect_packed(scenario["schedules"]["tap"]["values"], stored_row("tap", row), 2e-6);
        const Numbers shares = unpacked(scenario["series"]["gap_share"]);
        const double gap = stored("gap")[row];
        EXPECT_NEAR(std::accumulate(shares.begin(), shares.end(), 0.0), gap, 1e-4 * gap + 1e-14);
    }
    EXPECT_NE(html_.find("Released under the MIT License"), std::string::npos);
    EXPECT_LT(html_.find("default-src 'none'"), html_.find("<script"));
}

TEST_F(Report, PicksTheScenariosThatStandOutAndCountsThemAll) {
    const Json page = report("flow", example("ieee13/pv.dss"), with(random_, {"scenarios.count=90"}));
    ASSERT_EQ(page["scenarios"].size(), 32);
    const Numbers lowest = stored("vmin_pu");
    EXPECT_EQ(scenario_for(page, "lowest voltage")["number"], (std::ranges::min_element(lowest) - lowest.begin()) / 3);
    EXPECT_EQ(scenario_for(page, "most energy")["number"], summary_["monte_carlo"]["costliest"][0]["scenario"]);

    const Json& histogram = page["histograms"]["losses_kwh"];
    std::vector<int> counts(histogram["counts"].size());
    Numbers most_lost(3);
    const Numbers losses = stored("losses_kw");
    for (std::size_t first = 0; first < losses.size(); first += 3) {
        const double above = losses[first] + losses[first + 1] + losses[first + 2] - histogram["start"].get<double>();
        ++counts.at(static_cast<std::size_t>(above / histogram["width"].get<double>()));
        for (std::size_t step = 0; step < 3; ++step) {
            most_lost[step] = std::max(most_lost[step], losses[first + step]);
        }
    }
    EXPECT_GT(counts.size(), 10);
    EXPECT_EQ(histogram["counts"], Json(counts));
    expect_packed(page["bands"]["losses_kw"][1], most_lost, 1e-3);
}

TEST_F(Report, ThinsALongHorizonButKeepsItsExtremes) {
    const Json page = report("flow", example("case33/case33.m"),
                             {"horizon.steps=1600", "horizon.minutes=1", "scenarios.load_sigma=0.1"});
    const std::vector<int> steps = page["steps"];
    EXPECT_LE(steps.size(), 1500);
    const Numbers lowest = stored("vmin_pu");
    EXPECT_EQ(std::ranges::count(steps, std::ranges::min_element(lowest) - lowest.begin()), 1);
    EXPECT_NEAR(std::ranges::min(unpacked(page["bands"]["losses_kw"][0])), std::ranges::min(stored("losses_kw")), 1e-3);
    EXPECT_EQ(unpacked(page["scenarios"][0]["voltage"]).size(), 33 * page["frames"].size());
}

TEST_F(Report, MeasuresDistanceInKilometresOrElseInOhmsOrElseInBranches) {
    const Json page = report("flow", example("ieee13/master.dss"));
    EXPECT_EQ(page["network"]["measure"], "km");
    EXPECT_NEAR(of_bus(page, "distance", "652"), (2000 + 2000 + 300 + 800) * 0.0003048, 1e-4);
    EXPECT_NEAR(of_bus(page, "distance", "634"), (2000 + 500) * 0.0003048, 1e-4);

    edit({"link_km", "link_ohms", "link_conductor"}); // As an earlier release wrote it.
    const Json earlier = report_of("edited.h5");
    EXPECT_EQ(earlier["network"]["measure"], "links");
    EXPECT_EQ(of_bus(earlier, "distance", "634"), 5);

    const Json balanced = report("flow", example("case33/case33.m"));
    EXPECT_EQ(balanced["network"]["measure"], "ohms");
    EXPECT_NEAR(of_bus(balanced, "distance", "3"), std::hypot(0.0922, 0.047) + std::hypot(0.493, 0.2511), 2e-3);
}

constexpr std::string_view tiny_feeder = R"(new circuit.small basekv=12.47 bus1=a
new line.ab bus1=a bus2=b length=1 units=km
new line.bc bus1=b bus2=c length=1 units=km
new line.cd bus1=c bus2=d length=1 units=km
new transformer.service phases=1 windings=3 buses=[c.3 house.1.0 house.0.2] kvs=[7.2 0.12 0.12] kvas=[25 25 25]
new load.house phases=1 bus1=house.1 kv=0.12 kw=5
new load.d bus1=d kv=12.47 kw=500
set voltagebases=[12.47 0.208]
calcvoltagebases
)";

TEST_F(Report, GivesEveryBusAPlaceOfItsOwnAndASecondaryThePhaseOfItsPrimary) {
    const auto places = [](const Json& page) {
        std::set<std::pair<double, double>> all;
        for (const std::string bus : page["network"]["buses"]) {
            all.emplace(of_bus(page, "x", bus), of_bus(page, "y", bus));
            EXPECT_TRUE(std::isfinite(of_bus(page, "x", bus) + of_bus(page, "y", bus))) << bus;
        }
        return all.size();
    };
    const Json bare = report("flow", work_.write("bare.dss", tiny_feeder).string());
    EXPECT_EQ(bare["network"]["placed"], 0);
    EXPECT_EQ(places(bare), 5);

    work_.write("xy.csv", "a, 5000, 7000\nc, 5200, 7100\nd, 0, 0\n");
    const Json page = report("flow", work_.write("part.dss", std::string(tiny_feeder) + "buscoords xy.csv\n").string());
    EXPECT_EQ(page["network"]["placed"], 2);
    EXPECT_EQ(places(page), 5);
    EXPECT_NEAR(of_bus(page, "x", "b"), 5100, 0.01);
    EXPECT_NEAR(of_bus(page, "y", "b"), 7050, 0.01);
    EXPECT_NEAR(of_bus(page, "x", "d"), 5200, 100);

    const Json& network = page["network"];
    for (std::size_t node = 0; node < network["node_bus"].size(); ++node) {
        const bool is_house = network["node_bus"][node] == place_of(network["buses"], "house");
        EXPECT_EQ(network["node_phase"][node], is_house ? Json(3) : network["node_conductor"][node]);
    }
}

TEST_F(Report, ShowsLineToLineVoltagesWhereThereIsNoGround) {
    const Json page = report("flow", example("ieee37/master.dss"));
    const Numbers magnitude = stored("voltage_pu");
    const Numbers degrees = stored("voltage_angle");
    const std::size_t a = place_of(hdf5::File::open(work_.path() / "out.h5").texts("node"), "741.1");
    const double cosine = std::cos((degrees.at(a) - degrees.at(a + 1)) * std::acos(-1) / 180);
    const double square =
        std::pow(magnitude[a], 2) + std::pow(magnitude[a + 1], 2) - 2 * magnitude[a] * magnitude[a + 1] * cosine;
    EXPECT_NEAR(unpacked(page["scenarios"][0]["voltage"]).at(a), std::sqrt(square / 3), 1e-5);
}

TEST_F(Report, FollowsEachTopology) {
    const Json page =
        report("flow",
               work_
                   .write("loop.dss", std::string(tiny_feeder) +
                                          "new line.tie bus1=a bus2=d length=0.5 units=km\nopen line.tie 1\n")
                   .string(),
               {"topology=[{name='normal'}, {name='back', open='bc', close='tie'}]"});
    const std::size_t c = place_of(page["network"]["buses"], "c");
    ASSERT_EQ(page["scenarios"].size(), 2);
    for (const Json& scenario : page["scenarios"]) {
        EXPECT_EQ(scenario["open_links"].size(), 1);
        EXPECT_NEAR(unpacked(scenario["distance"]).at(c), scenario["topology"] == "back" ? 1.5 : 2, 1e-4);
    }
}

TEST_F(Report, NamesTheConflictsAndOpensOnTheWorstScenario) {
    const Json page = report("solve", example("case33/pv.dss"),
                             {"limits.voltage=0.99,1.01", "scenarios.count=2", "scenarios.load_sigma=0.1"});
    EXPECT_EQ(page["summary"]["status"], "infeasible");
    EXPECT_EQ(page["summary"]["conflicts"], summary_["conflicts"]);
    EXPECT_EQ(page["scenarios"][0]["number"], summary_["conflicts"][0]["scenario"]);
}

TEST_F(Report, LeavesADivergedCaseWithoutValues) {
    work_.write("day.csv", "load\n1\n20\n1\n");
    const Json page = report("flow", example("case33/case33.m"), {"horizon.profiles=day.csv"});
    EXPECT_EQ(page["summary"]["status"], "diverged");
    EXPECT_TRUE(std::isnan(stored("voltage_pu")[33]));
    expect_packed(page["scenarios"][0]["voltage"], stored("voltage_pu"), 2e-6);
}

TEST_F(Report, TakesTheEnvelopeOfAShardWithoutNodes) {
    const Json page = report("flow", example("ieee13/pv.dss"),
                             with(random_, {"scenarios.count=4", "results.per_node=false"}), {"--shard", "1/2"});
    EXPECT_EQ(page["run"]["shard"], "1/2");
    EXPECT_FALSE(page["scenarios"][0].contains("voltage"));
    EXPECT_EQ(page["scenarios"][0]["number"].get<int>() + page["scenarios"][1]["number"].get<int>(), 2 + 3);
    expect_packed(page["envelope"][0], stored("voltage_min_pu"), 2e-6);
    expect_packed(page["envelope"][1], stored("voltage_max_pu"), 2e-6);
}

TEST_F(Report, KeepsNamesAsText) {
    const std::string name = "</script><!--<script>'&amp;\xe2\x80\xa8";
    work_.write("named.dss", std::string(tiny_feeder) + "new line.e bus1=d bus2=\"" + name + "\"\ncalcvoltagebases\n");
    report("flow", "named.dss", {R"(topology=[{name='"\ </script>'}])"});
    std::filesystem::rename(work_.path() / "out.h5", work_.path() / "\xff<b>.h5");
    const Json page = report_of("\xff<b>.h5");
    EXPECT_LT(place_of(page["network"]["buses"], name), page["network"]["buses"].size());
    EXPECT_EQ(page["scenarios"][0]["topology"], R"("\ </script>)");
    EXPECT_EQ(page["run"]["file"], "\xef\xbf\xbd<b>.h5");
    for (const char* markup : {"<!--", "<b>.h5", "\xe2\x80\xa8", "\xff"}) {
        EXPECT_EQ(html_.find(markup), std::string::npos) << markup;
    }
}

TEST_F(Report, RefusesWhatIsNoResultsFileAndOverwritesNothingUnasked) {
    report("solve", example("ieee13/pv.dss"), {"limits.voltage=0.9,1.1"});
    work_.write("out.html", "mine");
    expect_refused({"report", "out.h5", "-o", "out.html"}, "--force");
    expect_refused({"report", "out.h5", "-o", "out.h5", "--force"}, "this file is an input");
    const auto expect_unfit = [&](const std::string& file, const std::string& message) {
        expect_refused({"report", file, "-o", "out.html", "--force"}, message);
    };
    expect_unfit("absent.h5", "absent.h5");
    expect_unfit(example("ieee13/pv.dss"), "expected a results file");
    hdf5::File::create(work_.path() / "empty.h5").close();
    expect_unfit("empty.h5", "empty.h5: format_version is missing");
    edit({"baseline_objective"});
    expect_unfit("edited.h5", "baseline_objective is missing");
    edit({}, "link_to", 1000);
    expect_unfit("edited.h5", "link_to has a value that is out of range");
    EXPECT_EQ(text::read_bytes(work_.path() / "out.html"), "mine");
}

} // namespace
} // namespace voltcone
