// Runs that are killed, starved of disk, resumed or cut into shards.
#include "tests/apps/cluster.hpp"

#include "model/text/text_file.hpp"
#include "solver/results/hdf5.hpp"

#include <sched.h>
#include <sys/mount.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <fstream>
#include <random>
#include <thread>

namespace voltcone::testing {
namespace {

namespace fs = std::filesystem;

#ifdef VOLTCONE_SANITIZE
constexpr int attempts = 8;
#else
constexpr int attempts = 24;
#endif

class Killed : public Cluster, public ::testing::WithParamInterface<int> {};

TEST_P(Killed, AtRandomMomentsARunLosesNoChunkAndResumes) {
    run_unbroken(long_study());
    std::mt19937 random(GetParam());
    const Words command = long_study() + Words{"-o", "out.h5", "--resume", "--threads"};
    int interrupted = 0;
    for (int attempt = 0; attempt < attempts; ++attempt) {
        const auto before = chunks();
        Process process(work_.path(), command + Words{std::to_string(1 + random() % 4)});
        if (attempt % 8 == 0) {
            stop_at_new_chunk(process, process.id(), before);
        } else {
            if (attempt % 8 == 7) {
                process.run_until([&] { return fs::exists(path("out.h5.parts/cases-joined.tmp")); });
            }
            std::this_thread::sleep_for(duration_ * (random() % 1000) / (attempt % 8 == 7 ? 20'000 : 4000));
        }
        process.signal(GetParam());
        process.signal(SIGCONT);
        const Ended ended = process.wait();
        if (fs::exists(path("out.h5"))) {
            expect_same_file(path("out.h5"), path("whole.h5"));
            expect_as_unbroken(run(command + Words{"1"}));
            fs::remove(path("out.h5"));
            continue;
        }
        EXPECT_EQ(ended.status, 128 + GetParam()) << ended.err;
        EXPECT_TRUE(std::ranges::includes(chunks(), before));
        if (chunks().size() > before.size()) {
            ++interrupted;
            EXPECT_TRUE(GetParam() == SIGKILL || says(ended, "with --resume"));
        }
    }
    EXPECT_GT(interrupted, 0);
    expect_as_unbroken(run(command + Words{"2"}));
}

INSTANTIATE_TEST_SUITE_P(BySignal, Killed, ::testing::Values(SIGKILL, SIGTERM));

TEST_F(Cluster, ALiveRunKeepsItsOutputAndCtrlCStopsIt) {
    const Words endless = study("solve", {"scenarios.count=200000", "results.per_node=false"}) + Words{"-o", "out.h5"};
    Process process(work_.path(), endless + Words{"--threads", "1"});
    ASSERT_TRUE(stop_at_new_chunk(process, process.id(), {}));
    expect_refused(run(endless + Words{"--force"}), "another run is writing");
    process.signal(SIGINT);
    process.signal(SIGCONT);
    const Ended ended = process.wait();
    EXPECT_EQ(ended.status, 130);
    EXPECT_TRUE(says(ended, "of 600000 cases are saved in out.h5.parts; run the same command with --resume"));
    EXPECT_FALSE(chunks().empty());
}

TEST_F(Cluster, AFullDiskKeepsTheChunks) {
    run_unbroken(long_flow());
    const fs::path disk = path("disk");
    fs::create_directory(disk);
    const auto size = [&](int percent) {
        return "size=" + std::to_string(fs::file_size(path("whole.h5")) * percent / 100);
    };
    if (::unshare(CLONE_NEWNS) != 0 || ::mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr) != 0 ||
        ::mount("tmpfs", disk.c_str(), "tmpfs", 0, size(150).c_str()) != 0) {
        GTEST_SKIP() << "no file system may be mounted; the tests of each kind of run limit the size of files instead";
    }
    const auto resize = [&](int percent) {
        return ::mount(nullptr, disk.c_str(), nullptr, MS_REMOUNT, size(percent).c_str());
    };
    const Words command = long_flow() + Words{"-o", "disk/out.h5", "--resume", "--threads", "2"};
    EXPECT_TRUE(says(run(command), "not enough disk space"));
    EXPECT_TRUE(fs::is_empty(disk));

    // Someone else takes the room once the run is under way: first that for the chunks, then that for the join.
    for (const int percent : {60, 150}) {
        EXPECT_EQ(resize(400), 0);
        const auto before = chunks("disk/out.h5");
        Process process(work_.path(), command);
        const bool is_in_time = stop_at_new_chunk(process, process.id(), before, "disk/out.h5") &&
                                !fs::exists(disk / "out.h5") && resize(percent) == 0;
        process.signal(SIGCONT);
        if (const Ended ended = process.wait(); is_in_time) {
            EXPECT_EQ(ended.status, 1);
            EXPECT_TRUE(says(ended, "No space left on device"));
            EXPECT_TRUE(says(ended, "--resume"));
            EXPECT_FALSE(fs::exists(disk / "out.h5"));
            EXPECT_TRUE(std::ranges::includes(chunks("disk/out.h5"), before));
        }
    }
    EXPECT_EQ(resize(400), 0);
    expect_as_unbroken(run(command), "disk/out.h5");
    ::umount(disk.c_str());
}

struct Kind {
    const char* name;
    const char* command;
    Words keys;
};

void PrintTo(const Kind& kind, std::ostream* out) { // NOLINT(readability-identifier-naming): GoogleTest's name
    *out << kind.name;
}

class EachKind : public Cluster, public ::testing::WithParamInterface<Kind> {
  protected:
    void SetUp() override {
        command_ = study(GetParam().command, GetParam().keys);
        work_.write("rows.csv", "load\n1\n0.5\n20\n1.1\n0.7\n19\n0.9\n");
        if (std::string_view(GetParam().name) == "replay") {
            ASSERT_EQ(
                run(study("solve", {"scenarios.count=1", "controls.taps=discrete"}) + Words{"-o", "plan.h5"}).status,
                0);
            command_ = command_ + Words{"--schedule", "plan.h5"};
        }
        run_unbroken(command_);
        EXPECT_TRUE(std::string_view(GetParam().name) != "flow" ||
                    says(unbroken_, "scenario 5, step 2: the power flow diverges"));
    }

    Words command_;
};

TEST_P(EachKind, ShardsMergeAndDamagedChunksAreRedone) {
    for (const std::string shard : {"0", "1", "2"}) {
        run(command_ + Words{"--shard", shard + "/3", "-o", shard + ".h5", "--threads", "2"});
    }
    fs::rename(path("study.toml"), path("away"));
    expect_as_unbroken(merge({"2.h5", "0.h5", "1.h5"}, "merged.h5"), "merged.h5");
    fs::rename(path("away"), path("study.toml"));

    fail_to_join(command_);
    const auto saved = chunks();
    ASSERT_GE(saved.size(), 3U);
    fs::resize_file(saved.begin()->first, 100);
    std::fstream(saved.rbegin()->first).seekp(200) << "damaged";
    const Words resume = command_ + Words{"-o", "out.h5", "--resume", "--threads", "3"};
    const Ended resumed = run(resume);
    EXPECT_TRUE(says(resumed, "resuming: "));
    expect_as_unbroken(resumed);

    const auto written = fs::last_write_time(path("out.h5"));
    expect_as_unbroken(run(resume));
    EXPECT_EQ(fs::last_write_time(path("out.h5")), written);
}

INSTANTIATE_TEST_SUITE_P(
    Runs, EachKind,
    ::testing::Values(
        Kind{"plain", "solve", {"results.per_node=false", "limits.voltage=0.97,1.03"}},
        Kind{"topologies", "solve", {"topology=[{name='a'}, {name='b', open='bc', close='tie'}]"}},
        Kind{"coupled", "solve", {"scenarios.count=4", "storage=[{name='s', bus='b.1', kw=50, kwh=100}]"}},
        Kind{"sweep", "solve", {"scenarios.count=2", "objective.peak_voltage=1", "objective.sweep=0,0.5"}},
        Kind{"discrete", "solve", {"scenarios.count=4", "controls.taps=discrete"}},
        Kind{"consensus", "solve", {"scenarios.count=3", "solver.method=consensus"}},
        Kind{"robust",
             "solve",
             {"scenarios.count=4", "controls.taps=discrete", "robust.enabled=true",
              "svc=[{bus='b.1', kvar=[-50, 50]}]"}},
        Kind{"compensator", "solve", {"scenarios.count=3", "controls.taps=compensator", "robust.enabled=true"}},
        Kind{"flow", "flow", {"scenarios.count=1", "scenarios.file=rows.csv"}},
        Kind{"replay", "flow", {"scenarios.seed=2", "controls.taps=discrete"}}),
    [](const auto& kind) { return kind.param.name; });

TEST_F(Cluster, TapsCarryOverIntoTheRestOfAScenarioThatIsPartlySaved) {
    std::string year = "load\n";
    for (int step = 0; step < 700; ++step) {
        year += std::to_string(0.2 + 0.1 * (step % 11)) + "\n";
    }
    work_.write("day.csv", year);
    const Words flow = study("flow", {"scenarios.count=3"});
    run_unbroken(flow + Words{"--csv", "whole.csv"});
    fail_to_join(flow);
    const auto saved = chunks();
    ASSERT_GT(saved.size(), 4U);
    fs::remove(std::next(saved.begin())->first);
    expect_as_unbroken(run(flow + Words{"-o", "out.h5", "--resume", "--threads", "1", "--csv", "out.csv"}));
    EXPECT_EQ(text::read_bytes(path("out.csv")), text::read_bytes(path("whole.csv")));
}

TEST_F(Cluster, SavedWorkIsNeitherMixedNorDestroyed) {
    work_.write("rows.csv", "load\n1\n0.5\n");
    const Words command = study("solve", {"scenarios.file=rows.csv"});
    const Words resume = command + Words{"-o", "out.h5", "--resume"};
    run_unbroken(command);
    fail_to_join(command);
    const auto saved = chunks();
    const auto expect_changes_refused = [&] {
        for (const auto& [name, more, cause] : {std::array{"feeder.dss", "edit load.b kw=201\n", "the feeder differs"},
                                                std::array{"study.toml", "seed = 2\n", "the study differs"},
                                                std::array{"day.csv", "1,1,1\n", "the profiles file differs"},
                                                std::array{"rows.csv", "0.7\n", "the scenario file differs"}}) {
            const std::string original = text::read_bytes(path(name));
            work_.write(name, original + more);
            expect_refused(run(resume), cause);
            work_.write(name, original);
        }
        expect_refused(run(resume + Words{"--shard", "0/2"}), "the shard differs (none, 0/2)");
    };
    expect_changes_refused();
    expect_refused(run(command + Words{"-o", "out.h5"}), "--resume completes it, and --force starts afresh");
    expect_refused(run(command + Words{"--resume"}), "--resume requires --output");
    EXPECT_EQ(chunks(), saved);

    expect_as_unbroken(run(resume));
    expect_changes_refused();
    fs::remove(path("out.h5"));
    fail_to_join(command);
    EXPECT_EQ(run(study("flow") + Words{"-o", "out.h5", "--force"}).status, 0);
    work_.write("out.h5", "precious");
    expect_refused(run(resume), "already exists");
    EXPECT_EQ(text::read_bytes(path("out.h5")), "precious");
}

TEST_F(Cluster, ARobustSearchWithATimeLimitIsNeverRunTwice) {
    const Words command = study(
        "solve", {"scenarios.count=3", "controls.taps=discrete", "robust.enabled=true", "solver.time_limit=1000"});
    expect_refused(run(command + Words{"--shard", "0/2"}), "solver.time_limit");
    run_unbroken(command);
    fail_to_join(command);
    fs::remove(chunks().begin()->first);
    fs::rename(path("out.h5.parts/cases-finding"), path("finding"));
    expect_refused(run(command + Words{"-o", "out.h5", "--resume"}), "solver.time_limit");
    fs::rename(path("finding"), path("out.h5.parts/cases-finding"));
    expect_as_unbroken(run(command + Words{"-o", "out.h5", "--resume"}));
}

TEST_F(Cluster, MergeRefusesWhatIsNotOneWholeRun) {
    const auto shard = [&](const std::string& which, const std::string& name, const Words& keys = {},
                           const Words& environment = {}) {
        return run(study("flow", keys) + Words{"--shard", which, "-o", name}, environment);
    };
    for (const std::string index : {"0", "1", "2", "3"}) {
        shard(index + "/4", index);
    }
    shard("1/2", "half");
    shard("1/4", "seed", {"scenarios.seed=2"});
    run_unbroken(study("flow"));
    expect_refused(merge({"0", "3"}), "shards are missing: 1/4, 2/4 (scenarios 1 to 4)");
    expect_refused(merge({"1", "2"}), "shards are missing: 0/4 (scenario 0); 3/4 (scenarios 5 to 6)");
    expect_refused(merge({"0", "1", "1", "2", "3"}), "overlaps 1: both have scenarios 1 to 2");
    expect_refused(merge({"0", "1", "half", "3"}), "overlaps half");
    expect_refused(merge({"0", "seed", "2", "3"}), "the study differs");
    expect_refused(merge({"0", "whole.h5"}), "not a shard");
    expect_refused(merge({"0", "day.csv"}), "expected a results file");
    expect_refused(merge({"0", "1", "half", "--force"}, "half"), "is an input");
    if (shard("1/4", "plain", {}, {"VOLTCONE_CPU=baseline"}); unbroken_.out.find("cpu-baseline") == std::string::npos) {
        expect_refused(merge({"0", "plain", "2", "3"}), "the back end differs (cpu-baseline, ");
    }
    std::string other = text::read_bytes(path("1"));
    other.at(other.find("program version: ") + 17) = '9';
    work_.write("later", other);
    expect_refused(merge({"0", "later", "2", "3"}), "the program version differs (9");
    work_.write("feeder.dss", text::read_bytes(path("feeder.dss")) + "edit load.b kw=201\n");
    shard("1/4", "edited");
    expect_refused(merge({"0", "edited", "2", "3"}), "the feeder differs");
    EXPECT_FALSE(fs::exists(path("out.h5")));
    expect_as_unbroken(merge({"0", "1", "half"}));

    for (const char* wrong : {"4/4", "-1/4", "1", "1/0", "1/2/3", "a/b", ""}) {
        expect_refused(shard(wrong, "no"), "--shard");
    }
    expect_refused(shard("0/8", "no"), "more shards (8) than scenarios (7)");
}

TEST_F(Cluster, AShardOfAJobArrayIsAResultsFileWithTrueNumbers) {
    const auto array = [](const std::string& task, const std::string& last) {
        return Words{"SLURM_ARRAY_TASK_ID=" + task, "SLURM_ARRAY_TASK_MIN=1", "SLURM_ARRAY_TASK_MAX=" + last,
                     "SLURM_ARRAY_TASK_STEP=3", "SLURM_ARRAY_TASK_COUNT=3"};
    };
    const Words command = study("solve") + Words{"--shard", "slurm", "-o", "part.h5"};
    expect_refused(run(command, {"SLURM_ARRAY_TASK_ID="}), "SLURM_ARRAY_TASK_ID is not set");
    expect_refused(run(command, array("4", "20")), "not one evenly spaced range");
    run(command, array("4", "7"));
    EXPECT_EQ(hdf5::File::open(path("part.h5")).numbers("scenario"), (std::vector<double>{2, 3}));

    run_unbroken(study("solve"));
    const auto exported = [&](const std::string& file, const Words& more) {
        return run(Words{VOLTCONE_PROGRAM, "export", file, "--dss", "x.dss", "--force"} + more);
    };
    ASSERT_EQ(exported("whole.h5", {"--scenario", "3"}).status, 0);
    const std::string script = text::read_bytes(path("x.dss"));
    ASSERT_EQ(exported("part.h5", {}).status, 0);
    EXPECT_NE(text::read_bytes(path("x.dss")), script);
    ASSERT_EQ(exported("part.h5", {"--scenario", "3"}).status, 0);
    EXPECT_EQ(text::read_bytes(path("x.dss")), script);
    expect_refused(exported("part.h5", {"--scenario", "0"}), "its scenarios run from 2 to 3");
}

} // namespace
} // namespace voltcone::testing
