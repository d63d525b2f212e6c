// How many threads a process should run, so that a job keeps to the CPUs that it was given.
#pragma once

#include <filesystem>
#include <span>
#include <vector>

namespace voltcone {

class Team;

/// The most that a user may ask for.
inline constexpr int max_threads = 4096;

struct CpuGrant {
    std::vector<int> allowed; ///< The process's affinity, in rising order.
    int quota = 0;            ///< Its control group's CPUs' worth of time, or 0 for no limit.
    int per_task = 0;         ///< SLURM_CPUS_PER_TASK, or 0.
};

/// The least quota of the process's control group and those above it, in either version. `root` stands for "/".
int cgroup_quota(const std::filesystem::path& root = "/");

/// The share of one of the processes on a node. Those with CPUs in common divide them, and all divide the quota.
int share_of_cpus(std::span<const CpuGrant> node, std::size_t own);

/// This process's share. All ranks of a team must call it together.
int available_cpus(Team* team);

} // namespace voltcone
