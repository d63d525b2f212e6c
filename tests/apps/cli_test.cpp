// Runs the program as a user would. The feeders' source powers are OpenDSS's, from data/README.md.
#include "model/text/text_file.hpp"
#include "tests/support/files.hpp"

#include <gtest/gtest.h>
#include <nlohmann/json.hpp>
#include <sys/wait.h>

#include <cstdlib>

namespace voltcone {
namespace {

namespace fs = std::filesystem;

struct Outcome {
    int status = 0;
    std::string out;
    std::string err;

    nlohmann::ordered_json json() const { return nlohmann::ordered_json::parse(out); }
    double number(const char* key) const { return json().at(key).get<double>(); }
    std::string word(const char* key) const { return json().at(key).get<std::string>(); }
};

::testing::AssertionResult has(const std::string& text, const std::string& part) {
    return ::testing::AssertionResult(text.find(part) != std::string::npos) << "'" << part << "' in:\n" << text;
}

std::string data(const std::string& name) {
    return " '" + testing::source_file("data/" + name).string() + "' ";
}

class Cli : public ::testing::Test {
  protected:
    /// Runs in `work_`. `before` is shell text, such as a variable to set.
    Outcome run(const std::string& arguments, const std::string& before = "") const {
        const fs::path out = streams_.path() / "out";
        const fs::path err = streams_.path() / "err";
        const std::string command = "cd '" + work_.path().string() + "' && " + before + " '" VOLTCONE_PROGRAM "' " +
                                    arguments + " >'" + out.string() + "' 2>'" + err.string() + "'";
        const int status = std::system(command.c_str()); // NOLINT(concurrency-mt-unsafe, cert-env33-c)
        return {WIFEXITED(status) ? WEXITSTATUS(status) : -1, text::read_bytes(out), text::read_bytes(err)};
    }

    void expect_refused(const std::string& arguments, const std::string& message) const {
        const Outcome outcome = run(arguments);
        EXPECT_EQ(outcome.status, 2) << arguments;
        EXPECT_EQ(outcome.out, "");
        EXPECT_TRUE(has(outcome.err, message));
    }

    std::string contents(const std::string& name) const { return text::read_bytes(work_.path() / name); }

    testing::ScratchFolder work_;
    testing::ScratchFolder streams_;
};

TEST_F(Cli, FlowMatchesOpenDssAndWritesOnlyWhatIsAsked) {
    const Outcome flow = run("flow" + data("case33/master.dss") + "--json");
    ASSERT_EQ(flow.status, 0) << flow.err;
    EXPECT_EQ(flow.word("status"), "converged");
    EXPECT_NEAR(flow.number("source_kwh"), 3917.677, 2e-3);
    EXPECT_NEAR(flow.number("losses_kwh"), 202.677, 2e-3);
    EXPECT_NEAR(flow.number("max_violation_pu"), 0.95 - 0.9131, 1e-4);
    EXPECT_FALSE(flow.json().contains("objective"));
    EXPECT_TRUE(fs::is_empty(work_.path()));

    EXPECT_EQ(run("flow" + data("case33/case33.m") + "--csv v.csv --quiet").out, "");
    EXPECT_TRUE(contents("v.csv").starts_with("node,vmag_pu,vang_deg\n1,"));
    EXPECT_TRUE(has(contents("v.csv"), "\n18,0.91309"));
}

TEST_F(Cli, SolvePrintsEveryKeyAndBeatsFixedInverters) {
    const std::string study = "solve" + data("ieee13/pv.dss") + "--json --set limits.voltage=0.9,1.1";
    const Outcome solved = run(study);
    ASSERT_EQ(solved.status, 0) << solved.err;
    std::string keys;
    const auto json = solved.json();
    for (const auto& item : json.items()) {
        keys += item.key() + " ";
    }
    EXPECT_EQ(keys, "status objective lower_bound gap source_kwh losses_kwh curtailed_kwh vmin_pu vmax_pu "
                    "max_violation_pu tap_changes capacitor_changes violating_steps magnitude_index drop_index "
                    "unbalance_index baseline scenarios steps status_counts iterations_median "
                    "seconds backend ");
    EXPECT_EQ(solved.word("status"), solved.number("gap") <= 1e-3 ? "optimal" : "feasible");
    EXPECT_LE(solved.number("lower_bound"), solved.number("objective"));

    const double fixed = run(study + " --set controls.inverters=fixed").number("objective");
    EXPECT_NEAR(fixed, run("flow" + data("ieee13/pv.dss") + "--json").number("source_kwh"), 1e-3);
    EXPECT_LT(solved.number("objective"), fixed);

    const Outcome baseline = run(study, "VOLTCONE_CPU=baseline");
    EXPECT_EQ(baseline.word("backend"), "cpu-baseline");
    EXPECT_NEAR(baseline.number("objective"), solved.number("objective"), 1e-3 * solved.number("losses_kwh"));
}

TEST_F(Cli, FlowReplaysAStoredSchedule) {
    const std::string feeder = data("ieee13/pv.dss") + "--set limits.voltage=0.9,1.1 ";
    const Outcome solved = run("solve" + feeder + "-o a.h5 --json");
    const std::string replay = "flow" + feeder + "--schedule a.h5 ";
    EXPECT_NEAR(run(replay + "--json").number("source_kwh"), solved.number("source_kwh"), 1e-3);

    const std::string narrow = replay + "--set scenarios.count=20 --set scenarios.load_sigma=0.01 "
                                        "--set limits.voltage=0.999,1.001";
    const Outcome violated = run(narrow + " --json");
    ASSERT_EQ(violated.status, 0) << violated.err;
    const auto json = violated.json();
    EXPECT_EQ(json.at("validation").at("violations"), 20);
    EXPECT_NEAR(json.at("validation").at("low").get<double>(), 0.8316, 1e-4); // 0.025^(1/20)
    EXPECT_EQ(json.at("monte_carlo").at("vmin_pu").at("quantiles").at(0), json.at("vmin_pu"));
    EXPECT_TRUE(has(run(narrow).out, "20 of 20: 100% (95% confidence: 83.2% to 100%)"));
    const std::string corners = replay + "--set scenarios.corners=true --set scenarios.load_interval=0.01";
    EXPECT_TRUE(has(run(corners).out, "0 of 32: 0%\n"));

    expect_refused(replay + "-o a.h5 --force", "this file is an input");
    expect_refused("flow" + feeder + "--scenario 1", "requires --schedule");
}

TEST_F(Cli, GenerateIsSeededAndOverwritesNothing) {
    ASSERT_EQ(run("generate --buses 150 --seed 4 -o a/b").status, 0);
    const std::string first = contents("a/b/master.dss");
    EXPECT_TRUE(has(run("check a/b/study.toml").out, "150 buses"));

    fs::remove(work_.path() / "a/b/master.dss");
    expect_refused("generate --buses 150 --seed 4 -o a/b", "study.toml: already exists");
    EXPECT_FALSE(fs::exists(work_.path() / "a/b/master.dss"));
    ASSERT_EQ(run("generate --buses 150 --seed 4 -o a/b --force").status, 0);
    EXPECT_EQ(contents("a/b/master.dss"), first);
    ASSERT_EQ(run("generate --buses 150 --seed 5 -o a/b --force").status, 0);
    EXPECT_NE(contents("a/b/master.dss").substr(100), first.substr(100));

    expect_refused("generate --buses 99 -o c", "--buses: 99 is not between 100 and 100000");
    expect_refused("generate --buses 100 --regulators 11 -o c", "--regulators: 11 is not between 0 and 10");
    EXPECT_EQ(run("generate --buses 1000 -o c", "ulimit -f 20;").status, 1);
    EXPECT_FALSE(fs::exists(work_.path() / "c"));
}

TEST_F(Cli, AStudyAddsTheSamePvToMatpowerAndOpenDss) {
    const std::string pv = R"(--json --set 'pv=[{bus=18, kw=400, kva=600}]' --set limits.voltage=0.9,1.1)";
    const Outcome matpower = run("solve" + data("case33/case33.m") + pv + " -o m.h5");
    ASSERT_EQ(matpower.status, 0) << matpower.err;
    EXPECT_NEAR(matpower.number("source_kwh") - matpower.number("losses_kwh"), 3715 - 400, 1e-3);
    EXPECT_NEAR(run("solve" + data("case33/master.dss") + pv).number("objective"), matpower.number("objective"), 0.05);
    expect_refused("export m.h5 --dss d.dss", "MATPOWER");
}

TEST_F(Cli, LimitsThatCannotHoldGiveStatusThreeAndResults) {
    const Outcome solved = run("solve" + data("case33/master.dss") + "-o out.h5");
    EXPECT_EQ(solved.status, 3);
    EXPECT_TRUE(has(solved.out, "past limits.voltage at 18."));
    EXPECT_EQ(run("export out.h5 --dss d.dss").status, 0);
}

TEST_F(Cli, ADivergingFlowIsReportedByBus) {
    work_.write("heavy.dss", "new circuit.c basekv=4.16\nnew line.l bus1=sourcebus bus2=far length=50\n"
                             "new load.l bus1=far kv=4.16 kw=90000 vminpu=0 vlowpu=0\n"
                             "set voltagebases=[4.16]\ncalcvoltagebases\n");
    const Outcome flow = run("flow heavy.dss --json -o out.h5 --csv v.csv");
    EXPECT_EQ(flow.status, 3);
    EXPECT_EQ(flow.word("status"), "diverged");
    EXPECT_TRUE(flow.json().at("source_kwh").is_null());
    EXPECT_TRUE(has(flow.err, "at bus far"));
    EXPECT_FALSE(fs::exists(work_.path() / "v.csv"));
    expect_refused("export out.h5 --dss d.dss", "diverged");
    EXPECT_EQ(run("solve heavy.dss").status, 3);
}

TEST_F(Cli, BadInputAndUsageLeaveNothing) {
    const std::string solve = "solve" + data("ieee13/pv.dss") + "-o out.h5 ";
    expect_refused(solve + "--set scenarios.cuont=3", "did you mean 'scenarios.count'?");
    expect_refused(solve + "--set 'pv=[{bus=999, kw=1, kva=1}]'", "no energised bus '999'");
    expect_refused(solve + "--backend cuda", "no CUDA back end");
    expect_refused(solve + "--threads 0", "--threads");
    expect_refused(solve + "--csv v.csv", "--csv");
    expect_refused("solve absent.toml -o out.h5", "absent.toml");
    expect_refused("solve" + data("ieee13/pv.dss") + "-o absent/out.h5", "folder does not exist");
    expect_refused("flow" + data("ieee13/pv.dss") + "-o same --csv ./same", "same file");
    expect_refused("export absent.h5 --dss d.dss", "absent.h5");
    expect_refused("slove x", "did you mean 'solve'?");
    expect_refused("", "Usage");
    EXPECT_TRUE(fs::is_empty(work_.path()));
}

TEST_F(Cli, OnlyForceOverwritesAndNeverAnInput) {
    work_.write("out.h5", "precious");
    const std::string flow = "flow" + data("ieee13/master.dss");
    expect_refused(flow + "-o out.h5", "--force");
    expect_refused(flow + "-o out.h5 --force --set horizon.steps=0", "horizon.steps");
    EXPECT_EQ(contents("out.h5"), "precious");
    EXPECT_EQ(run(flow + "-o out.h5 --force").status, 0);
    EXPECT_TRUE(contents("out.h5").starts_with("\x89HDF"));
    expect_refused("export out.h5 --dss out.h5 --force", "is an input");

    work_.write("mine.dss", "redirect" + data("ieee13/master.dss"));
    expect_refused("flow mine.dss --csv mine.dss --force", "is an input");
}

TEST_F(Cli, AFailedWriteGivesStatusOneAndLeavesNothing) {
    for (const char* blocks : {"8", "120"}) {
        const Outcome flow =
            run("flow" + data("ieee13/pv.dss") + "-o out.h5", std::string("ulimit -f ") + blocks + ";");
        EXPECT_EQ(flow.status, 1) << flow.err;
        EXPECT_TRUE(has(flow.err, "File too large"));
        EXPECT_TRUE(fs::is_empty(work_.path()));
    }
}

TEST_F(Cli, NamesStayText) {
    work_.write("odd.dss", "new circuit.c basekv=4.16\nnew line.l bus1=sourcebus bus2=\"=1+2,x\"\n"
                           "new \"load.a b!c\" bus1=\"=1+2,x\" kv=4.16 kw=10 kvar=2\n"
                           "set voltagebases=[4.16]\ncalcvoltagebases\n");
    ASSERT_EQ(run("flow odd.dss --csv v.csv -o out.h5").status, 0);
    EXPECT_TRUE(has(contents("v.csv"), "\n\"'=1+2,x.1\","));
    ASSERT_EQ(run("export out.h5 --dss d.dss").status, 0);
    EXPECT_TRUE(has(contents("d.dss"), "Edit \"load.a b!c\" kW=10 kvar=2\n"));
}

TEST_F(Cli, CheckSaysWhatItUnderstoodAndIgnored) {
    work_.write("metered.dss", "redirect" + data("ieee13/pv.dss") + "\nnew monitor.m element=line.632_633\n");
    const Outcome checked = run("check metered.dss --set scenarios.count=7");
    ASSERT_EQ(checked.status, 0) << checked.err;
    for (const char* part : {"41 nodes", "3 RegControls", "supplying 1125.0 kW", "1 monitor", "count = 7"}) {
        EXPECT_TRUE(has(checked.out, part));
    }
}

TEST_F(Cli, CheckSaysWhichCapacitorsASolveMoves) {
    const Outcome checked = run("check" + data("ieee13/master.dss") + "--set controls.capacitors=discrete " +
                                R"(--set 'capacitor=[{name="611_c", fixed=true}]')");
    EXPECT_TRUE(has(checked.out, "Moved in solve  675 0 to 1 on\n"));
    EXPECT_TRUE(has(checked.out, ", 611_c 1/1 on\n"));
    EXPECT_FALSE(has(checked.out, "675 1/1 on"));
}

TEST_F(Cli, HelpAndVersionSucceed) {
    EXPECT_TRUE(run("--version").out.starts_with("voltcone "));
    const Outcome help = run("solve --help");
    EXPECT_EQ(help.status, 0);
    EXPECT_TRUE(has(help.out, "--set KEY=VALUE"));
}

TEST_F(Cli, AJumperOfAlmostNoImpedanceChangesNeitherTheAnswerNorTheProof) {
    const auto solve = [&](const std::string& ohms) {
        work_.write("jumper.dss", "new circuit.j basekv=12.47 bus1=a\nnew line.ab bus1=a bus2=b length=5\n"
                                  "new line.bc bus1=b bus2=c x1=0 x0=0 c1=0 c0=0 r1=" +
                                      ohms + " r0=" + ohms +
                                      "\nnew load.c bus1=c kw=2000 kvar=500\nnew pvsystem.c bus1=c pmpp=300 kva=900\n");
        return run("solve jumper.dss --json");
    };
    const Outcome usual = solve("1e-6");
    const Outcome tiny = solve("1e-13");
    EXPECT_EQ(tiny.word("status"), "optimal");
    EXPECT_NEAR(tiny.number("objective"), usual.number("objective"), 1e-3);
    EXPECT_LE(tiny.number("lower_bound"), usual.number("objective"));
}

TEST_F(Cli, ASwitchedDeltaCapacitorKeepsTheBound) {
    work_.write("bank.dss",
                "new circuit.j basekv=12.47 bus1=a\nnew line.ab bus1=a bus2=b length=5\n"
                "new load.b bus1=b kw=2000 kvar=900\nnew capacitor.b bus1=b conn=delta kvar=600 states=[0]\n");
    const double open = run("flow bank.dss --json").number("source_kwh");
    const Outcome solved = run("solve bank.dss --json --set controls.capacitors=discrete");
    EXPECT_LT(solved.number("objective"), open);
    EXPECT_LE(solved.number("lower_bound"), solved.number("objective"));
}

TEST_F(Cli, InfeasibleLimitsAreNamed) {
    const Outcome outcome = run("solve" + data("case33/master.dss") + "--json");
    EXPECT_EQ(outcome.status, 3);
    EXPECT_EQ(outcome.word("status"), "infeasible");
    // Baran and Wu's lowest voltage is 0.9131 pu, at bus 18.
    EXPECT_NEAR(outcome.number("max_violation_pu"), 0.95 - 0.9131, 1e-4);
    const std::string conflict = outcome.json()["conflicts"].at(0).dump();
    EXPECT_TRUE(has(conflict, R"("node":"18.)")); // Any of its three equal phases.
    EXPECT_TRUE(has(conflict, R"("limit":"limits.voltage","end":"low")"));
}

} // namespace
} // namespace voltcone
