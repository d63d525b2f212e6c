// Voltcone as a library: load a study, solve it, and read the results.
//
//     const voltcone::Study study = voltcone::Study::load("study.toml", {"scenarios.count=100"});
//     const voltcone::Results results = study.solve();
//     const voltcone::Dataset noon = results.read("voltage_pu", {7, 12}); // Scenario 7, step 12, every node.
//
// It needs C++17 and the CMake target voltcone::voltcone. Nothing here prints, handles signals or ends the process.
// Study and Results never change, so they are cheap to copy, and any threads may use one at once.
// Later releases may add members at the end of a struct or an enum.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace voltcone {
inline namespace v1 {

/// Every failure but std::bad_alloc: a full disk, a lost device, a defect. Limits that cannot be held are no failure,
/// but a Status.
class Error : public std::runtime_error {
  public:
    using std::runtime_error::runtime_error;
};

/// A wrong file or argument. The message reads "file:line: element: cause", less the parts that do not apply.
class InputError : public Error {
  public:
    using Error::Error;
};

/// Such as "0.1.0".
std::string_view version();

enum class Status {
    optimal,    ///< The AC power flow holds every limit, and the proved gap is within solver.gap.
    feasible,   ///< It holds every limit, with a larger gap or no bound.
    infeasible, ///< It is proved that no dispatch does. The results are those of the least-violating one.
    undecided,  ///< There is neither such a dispatch nor a proof. Likewise.
    converged,  ///< Only in a file of `voltcone flow`, as is the next.
    diverged,
};

/// As the enumerator is spelt.
std::string_view to_string(Status status);

/// The figures of `voltcone solve --json`, under the same names. Sums are over the steps, and are means over the
/// scenarios. A figure that does not exist, such as a bound that is not proved, is NaN.
struct Summary {
    Status status = Status::undecided; ///< The worst scenario's.
    std::int64_t scenarios = 0;
    std::int64_t steps = 0;
    double objective = 0;
    double lower_bound = 0;
    double gap = 0;
    double source_kwh = 0;
    double losses_kwh = 0;
    double curtailed_kwh = 0;
    double vmin_pu = 0;
    double vmax_pu = 0;
    double max_violation_pu = 0;
    double tap_changes = 0;
    double capacitor_changes = 0;
};

/// One scenario, over all its steps. NaN is as in Summary.
struct ScenarioResult {
    std::int64_t number = 0; ///< In the study. A shard, or a run with scenarios.only, need not start at 0.
    Status status = Status::undecided;
    double objective = 0;
    double lower_bound = 0;
    double gap = 0;
};

struct Dimension {
    std::string name; ///< Such as "scenario", "step" or "node". Results::labels names the positions along it.
    std::size_t size = 0;
};

/// A dataset of the results file, or a part of one. Its elements are in `values` or, if they are text, in `texts`. The
/// last dimension varies fastest.
struct Dataset {
    std::string units;
    std::string description;
    std::vector<Dimension> dimensions;
    std::vector<double> values;
    std::vector<std::string> texts;
};

/// A results file, which stays open until the last copy of this is gone. Datasets are read when they are asked for.
class Results {
  public:
    /// A file that `voltcone solve`, `flow` or `merge`, or Study::solve, has written in this or an earlier release.
    static Results open(const std::filesystem::path& file);

    const Summary& summary() const;
    std::vector<ScenarioResult> scenarios() const;
    /// On the first few cases that had trouble.
    const std::vector<std::string>& warnings() const;

    /// In alphabetical order. Which there are depends on the study.
    const std::vector<std::string>& dataset_names() const;
    /// `at` has positions, from 0, along the first dimensions. Only that part is read, and it has the other dimensions.
    /// Throws InputError if there is no such dataset or position.
    Dataset read(const std::string& name, const std::vector<std::size_t>& at = {}) const;
    /// One for each position along a dimension: names, such as "675.1" along "node", or else numbers as text.
    std::vector<std::string> labels(const std::string& dimension) const;

  private:
    friend class Study;
    struct State;
    explicit Results(std::shared_ptr<const State> state);

    std::shared_ptr<const State> state_;
};

struct SolveOptions {
    /// 0 for every CPU that the process may use. No result depends on it.
    int threads = 0;
    /// The results file. Without one, the results take up room in the temporary folder for as long as they are in use.
    std::filesystem::path output{};
    /// Whether to replace an existing output, or what a stopped run has left of one.
    bool overwrite = false;
};

/// A study with its feeder and profiles, read and checked.
class Study {
  public:
    /// `input` is a study (.toml), or a feeder alone (.dss or .m). Each override is KEY=VALUE, as after `--set`.
    static Study load(const std::filesystem::path& input, const std::vector<std::string>& overrides = {});

    /// What was ignored or assumed in reading it.
    const std::vector<std::string>& warnings() const;

    /// Optimises every step of every scenario, as `voltcone solve` does.
    Results solve(const SolveOptions& options = {}) const;

  private:
    struct State;
    explicit Study(std::shared_ptr<const State> state);

    std::shared_ptr<const State> state_;
};

} // namespace v1
} // namespace voltcone
