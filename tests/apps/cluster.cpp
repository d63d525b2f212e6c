#include "tests/apps/cluster.hpp"

#include "solver/results/hdf5.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstring>

namespace voltcone::testing {
namespace {

namespace fs = std::filesystem;

constexpr const char* small_feeder = R"(new circuit.c basekv=4.156922 bus1=s phases=3 mvasc3=2000 mvasc1=2000
new transformer.reg phases=1 buses=[s.1 a.1] kvs=[2.4 2.4] kvas=[2000 2000] xhl=0.1 %loadloss=0.01
new regcontrol.reg transformer=reg winding=2 vreg=123 band=2 ptratio=20 ctprim=100
new line.ab phases=1 bus1=a.1 bus2=b.1 rmatrix=[0.5] xmatrix=[0.7] cmatrix=[0] length=1
new line.bc phases=1 bus1=b.1 bus2=c.1 rmatrix=[0.4] xmatrix=[0.4] cmatrix=[0] length=1
new line.tie phases=1 bus1=a.1 bus2=c.1 rmatrix=[0.8] xmatrix=[0.8] cmatrix=[0] length=1
open line.tie 1
new load.b phases=1 bus1=b.1 kv=2.4 kw=200 kvar=80 vminpu=0 vlowpu=0 vmaxpu=1.3
new load.c phases=1 bus1=c.1 kv=2.4 kw=150 kvar=60 vminpu=0 vlowpu=0 vmaxpu=1.3
new pvsystem.c phases=1 bus1=c.1 kv=2.4 pmpp=150 kva=170 %cutin=0 %cutout=0
set voltagebases=[4.156922]
calcvoltagebases
)";

constexpr const char* small_study = R"(feeder = "feeder.dss"
horizon.profiles = "day.csv"
solver.tap_boxes = 1
[scenarios]
count = 7
load_sigma = 0.1
solar_sigma = 0.2
)";

std::string without_seconds(const std::string& json) {
    const std::size_t start = json.find("\"seconds\"");
    return start == std::string::npos ? json : json.substr(0, start) + json.substr(json.find(',', start));
}

bool have_same_bits(const std::vector<double>& one, const std::vector<double>& other) {
    return one.size() == other.size() &&
           (one.empty() || std::memcmp(one.data(), other.data(), one.size() * sizeof(double)) == 0);
}

} // namespace

Words operator+(Words words, const Words& more) {
    words.insert(words.end(), more.begin(), more.end());
    return words;
}

::testing::AssertionResult says(const Ended& ended, const std::string& part) {
    return ::testing::AssertionResult(ended.err.find(part) != std::string::npos) << "'" << part << "' in:\n"
                                                                                 << ended.err;
}

void expect_same_file(const fs::path& path, const fs::path& expected_path) {
    const auto file = hdf5::File::open(path);
    const auto expected = hdf5::File::open(expected_path);
    ASSERT_EQ(file.names(), expected.names());
    for (const std::string& name : expected.names()) {
        ASSERT_EQ(file.type(name), expected.type(name)) << name;
        EXPECT_EQ(file.shape(name), expected.shape(name)) << name;
        EXPECT_EQ(file.dimensions(name), expected.dimensions(name)) << name;
        EXPECT_EQ(file.text_attribute(name, "units"), expected.text_attribute(name, "units")) << name;
        EXPECT_TRUE(expected.type(name) == hdf5::Type::text
                        ? file.texts(name) == expected.texts(name)
                        : have_same_bits(file.numbers(name), expected.numbers(name)))
            << name;
    }
    for (const char* name : {"study", "fingerprint", "feeder_checksum", "backend", "warnings"}) {
        ASSERT_EQ(file.has_attribute("/", name), expected.has_attribute("/", name)) << name;
        EXPECT_TRUE(!file.has_attribute("/", name) ||
                    file.text_attribute("/", name) == expected.text_attribute("/", name));
    }
    EXPECT_FALSE(file.has_attribute("/", "shard_index"));
}

Cluster::Cluster() {
    work_.write("feeder.dss", small_feeder);
    work_.write("study.toml", small_study);
    work_.write("day.csv", "load,solar,price\n0.3,0,1\n0.6,0.9,2\n1,0.2,3\n");
}

Words Cluster::study(const std::string& command, const Words& keys) {
    Words words{VOLTCONE_PROGRAM, command, "study.toml", "--json"};
    for (const std::string& key : keys) {
        words = words + Words{"--set", key};
    }
    return words;
}

Words Cluster::long_study() {
#ifdef VOLTCONE_SANITIZE
    return study("solve", {"scenarios.count=180"}); // A case takes some fifty times as long there.
#else
    return study("solve", {"scenarios.count=2000"});
#endif
}

Cluster::Chunks Cluster::chunks(const std::string& output) const {
    Chunks found;
    std::error_code gone;
    for (fs::directory_iterator entry(path(output + ".parts"), gone); !gone && entry != fs::directory_iterator();
         entry.increment(gone)) {
        if (const std::string name = entry->path().filename(); name.starts_with("cases-0") && !name.ends_with(".tmp")) {
            found.emplace(entry->path(), entry->last_write_time(gone));
        }
    }
    return found;
}

Ended Cluster::run(const Words& words, const Words& environment, std::uintmax_t most_file_bytes) const {
    return Process(work_.path(), words, environment, most_file_bytes).wait();
}

Ended Cluster::merge(const Words& shards, const std::string& output) const {
    return run(Words{VOLTCONE_PROGRAM, "merge", "--json", "-o", output} + shards);
}

void Cluster::run_unbroken(const Words& command) {
    const auto start = std::chrono::steady_clock::now();
    unbroken_ = run(command + Words{"-o", "whole.h5", "--threads", "1", "--force"});
    duration_ = std::chrono::steady_clock::now() - start;
    ASSERT_TRUE(unbroken_.status == 0 || unbroken_.status == 3) << unbroken_.err;
}

void Cluster::fail_to_join(const Words& command) const {
    const Ended ended =
        run(command + Words{"-o", "out.h5", "--threads", "4"}, {}, fs::file_size(path("whole.h5")) * 9 / 10);
    EXPECT_EQ(ended.status, 1);
    EXPECT_TRUE(says(ended, "File too large"));
    EXPECT_TRUE(says(ended, "--resume"));
    EXPECT_FALSE(fs::exists(path("out.h5")));
}

// A fast run could end between two looks at its folder, so the kernel is asked to stop it in the very call that renames
// a chunk into place. Where it has no such notices, the looks must do.
bool Cluster::stop_at_new_chunk(Process& job, pid_t writer, const Chunks& before, const std::string& output) const {
    fs::create_directory(path(output + ".parts"));
    const int folder = ::open(path(output + ".parts").c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (::fcntl(folder, F_SETOWN, writer) == 0 && ::fcntl(folder, F_SETSIG, SIGSTOP) == 0) {
        ::fcntl(folder, F_NOTIFY, DN_RENAME);
    }
    const bool is_running = job.run_until([&] { return chunks(output).size() > before.size(); });
    ::close(folder);
    return is_running && ::kill(writer, SIGSTOP) == 0;
}

void Cluster::expect_same_summary(const Ended& ended) const {
    EXPECT_EQ(ended.status, unbroken_.status) << ended.err;
    EXPECT_EQ(without_seconds(ended.out), without_seconds(unbroken_.out));
    const std::size_t notes = std::min(unbroken_.err.find("warning: scenario"), unbroken_.err.size());
    EXPECT_TRUE(says(ended, unbroken_.err.substr(notes)));
}

void Cluster::expect_as_unbroken(const Ended& ended, const std::string& output) const {
    expect_same_summary(ended);
    ASSERT_TRUE(fs::exists(path(output))) << ended.err;
    expect_same_file(path(output), path("whole.h5"));
    EXPECT_FALSE(fs::exists(path(output + ".parts")));
}

void Cluster::expect_refused(const Ended& ended, const std::string& cause) {
    EXPECT_EQ(ended.status, 2) << cause;
    EXPECT_TRUE(says(ended, cause));
    EXPECT_EQ(ended.out, "");
}

} // namespace voltcone::testing
