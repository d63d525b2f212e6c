#include "solver/run/cpus.hpp"

#include "solver/results/bytes.hpp"
#include "solver/run/team.hpp"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <numeric>
#include <thread>

namespace voltcone {
namespace {

namespace fs = std::filesystem;

int least_limit(int one, int other) {
    return one > 0 && other > 0 ? std::min(one, other) : std::max(one, other);
}

/// Without a limit, version 2 has "max" and version 1 has -1.
int quota_in(const fs::path& group) {
    double quota = 0;
    double period = 0;
    if (!(std::ifstream(group / "cpu.max") >> quota >> period)) {
        std::ifstream(group / "cpu.cfs_quota_us") >> quota;
        std::ifstream(group / "cpu.cfs_period_us") >> period;
    }
    return quota > 0 && period > 0 ? static_cast<int>(std::min(1e6, std::ceil(quota / period))) : 0;
}

std::vector<int> allowed_cpus() {
    std::vector<int> cpus(std::thread::hardware_concurrency());
    std::iota(cpus.begin(), cpus.end(), 0);
#ifdef __linux__
    if (std::array<cpu_set_t, 8> allowed{}; sched_getaffinity(0, sizeof allowed, allowed.data()) == 0) {
        cpus.clear();
        for (int cpu = 0; cpu < std::ssize(allowed) * CPU_SETSIZE; ++cpu) {
            if (CPU_ISSET_S(cpu, sizeof allowed, allowed.data())) {
                cpus.push_back(cpu);
            }
        }
    }
#endif
    return cpus;
}

CpuGrant own_grant() {
    CpuGrant grant{allowed_cpus(), cgroup_quota()};
    if (const char* text = std::getenv("SLURM_CPUS_PER_TASK")) { // NOLINT(concurrency-mt-unsafe): none is ever set
        std::from_chars(text, text + std::strlen(text), grant.per_task);
    }
    return grant;
}

std::string host_name() {
    std::array<char, 256> name{};
    ::gethostname(name.data(), name.size() - 1);
    return name.data();
}

/// The first few get one more where it does not divide.
int part_of(int whole, int parts, int place) {
    return std::max(1, whole / parts + (place < whole % parts ? 1 : 0));
}

} // namespace

int cgroup_quota(const fs::path& root) {
    int least = quota_in(root / "sys/fs/cgroup");
    std::ifstream groups(root / "proc/self/cgroup");
    for (std::string line; std::getline(groups, line);) { // "id:controllers:path", without controllers in version 2.
        const std::size_t start = line.find(':') + 1;
        const std::size_t end = line.find(':', start);
        const std::string controllers = line.substr(start, end - start);
        if (end == std::string::npos ||
            !(controllers.empty() || ("," + controllers + ",").find(",cpu,") != std::string::npos)) {
            continue;
        }
        fs::path group = root / "sys/fs/cgroup" / (controllers.empty() ? "" : "cpu");
        least = least_limit(least, quota_in(group));
        for (const fs::path& name : fs::path(line.substr(end + 1)).relative_path()) {
            group /= name;
            least = least_limit(least, quota_in(group));
        }
    }
    return least;
}

int share_of_cpus(std::span<const CpuGrant> node, std::size_t own) {
    const CpuGrant& grant = node[own];
    const auto shares_a_cpu = [&](const CpuGrant& other) {
        return std::ranges::any_of(other.allowed,
                                   [&](int cpu) { return std::ranges::binary_search(grant.allowed, cpu); });
    };
    const auto sharers = static_cast<int>(std::ranges::count_if(node, shares_a_cpu));
    const auto place = static_cast<int>(std::ranges::count_if(node.first(own), shares_a_cpu));
    int cpus = part_of(static_cast<int>(grant.allowed.size()), std::max(sharers, 1), place);
    if (grant.quota > 0) {
        cpus = std::min(cpus, part_of(grant.quota, static_cast<int>(node.size()), static_cast<int>(own)));
    }
    return least_limit(cpus, grant.per_task);
}

int available_cpus(Team* team) {
    const CpuGrant grant = own_grant();
    if (team == nullptr) {
        return share_of_cpus({&grant, 1}, 0);
    }
    const std::string host = host_name();
    ByteWriter told;
    told.put(host);
    told.put(grant.allowed);
    const std::vector<std::string> all = team->gather(told.finish());
    std::vector<CpuGrant> node;
    std::size_t own = 0;
    for (int rank = 0; rank < team->size(); ++rank) {
        if (ByteReader heard(all[rank]); heard.get<std::string>() == host) {
            own = rank == team->rank() ? node.size() : own;
            node.push_back({heard.get<std::vector<int>>(), grant.quota, grant.per_task});
        }
    }
    return share_of_cpus(node, own);
}

} // namespace voltcone
