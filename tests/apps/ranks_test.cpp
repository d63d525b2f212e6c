// Runs that are shared among MPI ranks.
#include "tests/apps/cluster.hpp"

#include "model/text/text_file.hpp"

#include <algorithm>
#include <csignal>

namespace voltcone::testing {
namespace {

#ifdef VOLTCONE_MPIRUN

class Ranks : public Cluster {
  protected:
    void SetUp() override {
        if (run({VOLTCONE_MPIRUN, "--version"}).out.find("Open") == std::string::npos) {
            GTEST_SKIP() << "the launcher is not Open MPI's";
        }
    }

    /// On this machine only. Open MPI does not free all that it allocates.
    static Words mpirun(int ranks) {
        return Words{VOLTCONE_MPIRUN, "--allow-run-as-root", "--oversubscribe"} +
               Words{"--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo"} +
               Words{"--mca", "odls_base_sigkill_timeout", "0"} +
               Words{"-x", "ASAN_OPTIONS=detect_leaks=0", "-n", std::to_string(ranks)};
    }
};

TEST_F(Ranks, GiveOneFileAndOneSummary) {
    run_unbroken(long_study());
    expect_as_unbroken(run(mpirun(3) + long_study() + Words{"-o", "out.h5"}));
    expect_same_summary(run(mpirun(2) + long_study() + Words{"--threads", "2"}));

    const Words robust = study("solve", {"scenarios.count=4", "controls.taps=discrete", "robust.enabled=true"});
    run_unbroken(robust);
    expect_as_unbroken(run(mpirun(2) + robust + Words{"-o", "robust.h5"}), "robust.h5");
}

TEST_F(Ranks, MustAllHaveTheSameStudy) {
    const Ended mixed = run(mpirun(1) + study("solve") + Words{":", "-x", "ASAN_OPTIONS=detect_leaks=0", "-n", "1"} +
                            study("solve", {"scenarios.seed=2"}));
    expect_refused(mixed, "rank 1: it does not have the same run as rank 0: the study differs");
    EXPECT_EQ(mixed.err.find("error: "), mixed.err.rfind("error: "));
}

TEST_F(Ranks, OneIsKilledAndOthersResume) {
    const Words command = long_flow();
    run_unbroken(command);
    const Words telling{"sh", "-c", R"(echo $$ >$$ && mv $$ rank$OMPI_COMM_WORLD_RANK && exec "$@")", "sh"};
    const auto id_of = [&](const std::string& rank) { return std::stoi(text::read_bytes(path(rank))); };
    for (const std::string victim : {"rank0", "rank1"}) {
        const auto before = chunks();
        std::filesystem::remove(path("rank0"));
        Process job(work_.path(), mpirun(2) + telling + command + Words{"-o", "out.h5", "--resume", "--threads", "1"});
        ASSERT_TRUE(job.run_until([&] { return std::filesystem::exists(path("rank0")); }));
        ASSERT_TRUE(stop_at_new_chunk(job, id_of("rank0"), before));
        ::kill(id_of(victim), SIGKILL);
        if (victim != "rank0") {
            ::kill(id_of("rank0"), SIGCONT);
        }
        EXPECT_NE(job.wait().status, 0);
        EXPECT_TRUE(std::filesystem::exists(path("out.h5")) || std::ranges::includes(chunks(), before));
    }
    expect_as_unbroken(run(mpirun(3) + command + Words{"-o", "out.h5", "--resume"}));
}

#elif defined(VOLTCONE_WITHOUT_MPI)

TEST_F(Cluster, ABuildWithoutMpiDoesNotRunOnEveryRank) {
    expect_refused(run(study("solve"), {"OMPI_COMM_WORLD_SIZE=2"}), "this build has no MPI");
}

#endif

} // namespace
} // namespace voltcone::testing
