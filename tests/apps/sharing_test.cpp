// How cases and CPUs are shared out, worked by hand.
#include "solver/run/collector.hpp"
#include "solver/run/cpus.hpp"
#include "solver/run/load_study.hpp"
#include "tests/support/files.hpp"

#include <gtest/gtest.h>

namespace voltcone {
namespace {

TEST(Sharing, ARangeIsWholeUnitsOrAPartOfOne) {
    Work work({{2, 13}, {20, 1}});
    std::vector<std::int64_t> ends;
    for (Offer offer = work.take({9, 4}); !offer.is_over; offer = work.take({9, 4})) {
        ends.insert(ends.end(), {offer.range.first, offer.range.end()});
    }
    EXPECT_EQ(ends, (std::vector<std::int64_t>{2, 4, 4, 12, 12, 15, 20, 21}));
    EXPECT_EQ(work.cases_left(), 0);
}

TEST(Sharing, AChunkFillsAWideDevice) {
    const PreparedStudy prepared = load_study(testing::source_file("data/ieee13/pv.dss"), {"scenarios.count=5000"});
    kernels::Backend device = kernels::cpu_backends().front();
    device.width = 4096;
    RunOptions options;
    options.backend = &device;
    for (options.threads = 1; options.threads < 4; ++options.threads) {
        const Collector collector(Job::solve, prepared, options);
        EXPECT_EQ(collector.chunk_size(), 4096);
        EXPECT_EQ(collector.chunk_size_in(1000), 5000);
    }
}

TEST(Sharing, RanksDivideTheCpusThatTheyHaveInCommon) {
    const CpuGrant unbound{{0, 1, 2, 3, 4, 5, 6}};
    const std::vector<CpuGrant> node{unbound, unbound, unbound, {{7, 8}}};
    EXPECT_EQ(share_of_cpus(node, 0), 3);
    EXPECT_EQ(share_of_cpus(node, 1), 2);
    EXPECT_EQ(share_of_cpus(node, 2), 2);
    EXPECT_EQ(share_of_cpus(node, 3), 2);
    EXPECT_EQ(share_of_cpus(std::vector<CpuGrant>(2, {unbound.allowed, 4}), 0), 2);
    EXPECT_EQ(share_of_cpus(std::vector<CpuGrant>(1, {unbound.allowed, 0, 5}), 0), 5);
    EXPECT_EQ(share_of_cpus(std::vector<CpuGrant>(1, {{3}, 0, 5}), 0), 1);
    EXPECT_EQ(share_of_cpus(std::vector<CpuGrant>(9, unbound), 8), 1);
}

TEST(Sharing, TheQuotaIsTheLeastOfTheGroupsAbove) {
    const testing::ScratchFolder root;
    EXPECT_EQ(cgroup_quota(root.path()), 0);
    root.write("proc/self/cgroup", "0::/job/step\n");
    root.write("sys/fs/cgroup/job/step/cpu.max", "max 100000\n");
    root.write("sys/fs/cgroup/job/cpu.max", "250000 100000\n");
    EXPECT_EQ(cgroup_quota(root.path()), 3);

    root.write("proc/self/cgroup", "3:cpuset:/job\n2:cpu,cpuacct:/old\n");
    root.write("sys/fs/cgroup/cpu/old/cpu.cfs_period_us", "100000\n");
    root.write("sys/fs/cgroup/cpu/old/cpu.cfs_quota_us", "-1\n");
    EXPECT_EQ(cgroup_quota(root.path()), 0);
    root.write("sys/fs/cgroup/cpu/old/cpu.cfs_quota_us", "600000\n");
    EXPECT_EQ(cgroup_quota(root.path()), 6);
}

} // namespace
} // namespace voltcone
