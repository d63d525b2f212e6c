// Each case goes through rounds. A round starts ADMM from the AC power flow and the adjoint of the last dispatch and
// multipliers, runs a fixed number of iterations, and has the new ones checked. So between rounds a case holds no lane:
// it waits in the queue for its next kind of round, and a queue runs as soon as it can fill the lanes.
#include "solver/conic/conic_solver.hpp"

#include "solver/conic/anderson.hpp"
#include "solver/conic/checker.hpp"

#include <algorithm>
#include <map>
#include <stdexcept>

namespace voltcone {
namespace {

constexpr int anderson_memory = 6;
constexpr int anderson_interval = 2; ///< Its history does not fit in the cache, so it is not visited every iteration.

/// The relaxation of a problem, factored for its reference case.
struct Prepared {
    FeederTree tree;
    TangentProgram program;
    Layout layout;
    Stiffness stiffness;
    SharedFactor shared;

    Prepared(const Problem& problem, FeederTree feeder, const Case& reference, const PricedFlow& flow,
             const kernels::Backend& backend)
        : tree(std::move(feeder)), program(problem, tree, reference, flow), layout(program.program(), backend.in_waves),
          stiffness(feeder_stiffness(problem, tree)),
          shared(factor_shared(layout, backend, reference_metric(reference, flow))) {}

    Metric reference_metric(const Case& reference, const PricedFlow& flow) const {
        Linearisation centre;
        program.linearise(reference, flow, centre);
        return {stiffness, program.program(), centre, loose_weights(stiffness)};
    }
};

/// Runs rounds with one kind of metric, on enough lanes for a whole group.
class Lanes {
  public:
    Lanes(const Prepared& prepared, const kernels::Backend& backend, bool own_metric, int group)
        : prepared_(prepared), width_(backend.width),
          packs_((group + width_ - 1) / width_,
                 Admm(prepared.layout, backend, prepared.stiffness.gamma, own_metric ? nullptr : &prepared.shared)),
          anderson_(backend, iterates(), anderson_memory, group) {}

    void run(const RoundKind& kind, std::span<Search* const> searches) {
        const int count = static_cast<int>(searches.size());
        for (int lane = 0; lane < count; ++lane) {
            load(kind, *searches[lane], packs_[lane / width_], lane % width_);
        }
        for (int p = 0; p < std::ssize(packs_); ++p) {
            packs_[p].start(std::clamp(count - p * width_, 1, width_));
        }
        anderson_.restart();
        for (int iteration = 1; iteration <= kind.iterations; ++iteration) {
            std::ranges::for_each(packs_, &Admm::iterate);
            if (iteration % anderson_interval == 0) {
                anderson_.accelerate();
            }
        }
        std::ranges::for_each(packs_, &Admm::finish);
        for (int lane = 0; lane < count; ++lane) {
            searches[lane]->take_round(kind, packs_[lane / width_], lane % width_);
        }
    }

  private:
    std::vector<kernels::LaneArray<double>*> iterates() {
        std::vector<kernels::LaneArray<double>*> arrays;
        for (Admm& pack : packs_) {
            arrays.push_back(&pack.iterates());
        }
        return arrays;
    }

    void load(const RoundKind& kind, Search& search, Admm& pack, int lane) {
        prepared_.program.linearise(search.data(), search.point(), point_);
        search.set_passed_slopes(point_.passed_slopes);
        const CostScaling scaling = search.scaling(point_);
        if (kind.own_metric) {
            const Metric metric(prepared_.stiffness, prepared_.program.program(), point_,
                                limit_weights(prepared_.stiffness, point_, search.point().multipliers, scaling.unit));
            pack.load(lane, metric, point_, search.point().dispatch, scaling);
        } else {
            pack.load(lane, prepared_.shared.metric, point_, search.point().dispatch, scaling);
        }
    }

    const Prepared& prepared_;
    int width_;
    std::vector<Admm> packs_;
    Anderson anderson_;
    Linearisation point_;
};

/// One call of ConicSolver::solve.
class Run {
  public:
    Run(const Problem& problem, const FlowModel& model, const Prepared& prepared, const ConicOptions& options)
        : problem_(problem), backend_(model.backend()), prepared_(prepared), options_(options),
          checker_(problem, model),
          wave_size_(std::max(options.group, backend_.width / options.group * options.group)) {}

    std::vector<ConicResult> solve(std::span<const Case> cases, std::span<const ConicStart> starts) {
        results_.resize(cases.size());
        for (std::size_t first = 0; first < cases.size(); first += wave_size_) {
            std::vector<Job> fresh;
            for (std::size_t k = first; k < std::min(first + wave_size_, cases.size()); ++k) {
                fresh.push_back({k, std::make_unique<Search>(problem_, prepared_.stiffness, options_, cases[k],
                                                             starts.empty() ? ConicStart{} : starts[k])});
            }
            check_and_queue(std::move(fresh));
            run_queues(wave_size_);
        }
        run_queues(1);
        return std::move(results_);
    }

  private:
    struct Job {
        std::size_t index;
        std::unique_ptr<Search> search;
    };

    static std::vector<Search*> searches_of(const std::vector<Job>& jobs) {
        std::vector<Search*> searches;
        for (const Job& job : jobs) {
            searches.push_back(job.search.get());
        }
        return searches;
    }

    void check_and_queue(std::vector<Job> jobs) {
        checker_.check(searches_of(jobs));
        for (std::size_t first = 0; first < jobs.size(); first += options_.group) {
            const std::span<Job> group = std::span(jobs).subspan(first, options_.group);
            bool is_finished = true;
            bool can_start = true;
            RoundKind kind;
            for (const Job& job : group) {
                is_finished = is_finished && job.search->is_finished();
                can_start = can_start && job.search->result().converged;
                kind = std::max(kind, job.search->next_round());
            }
            for (Job& job : group) {
                if (is_finished || !can_start) {
                    results_[job.index] = job.search->result();
                } else {
                    queues_[kind].push_back(std::move(job));
                }
            }
        }
    }

    /// Until no queue holds as many as `least` cases.
    void run_queues(std::size_t least) {
        const auto is_ready = [&](const auto& queue) { return queue.second.size() >= least; };
        for (auto queue = queues_.begin(); (queue = std::ranges::find_if(queues_, is_ready)) != queues_.end();) {
            auto& [kind, waiting] = *queue;
            const auto end = waiting.begin() + static_cast<std::ptrdiff_t>(std::min(wave_size_, waiting.size()));
            std::vector<Job> wave(std::make_move_iterator(waiting.begin()), std::make_move_iterator(end));
            waiting.erase(waiting.begin(), end);
            lanes_.try_emplace(kind.own_metric, prepared_, backend_, kind.own_metric, options_.group)
                .first->second.run(kind, searches_of(wave));
            check_and_queue(std::move(wave));
        }
    }

    const Problem& problem_;
    const kernels::Backend& backend_;
    const Prepared& prepared_;
    const ConicOptions& options_;
    Checker checker_;
    std::size_t wave_size_;
    std::map<bool, Lanes> lanes_; ///< By whether each has its own metric; made on first use.
    std::map<RoundKind, std::vector<Job>> queues_;
    std::vector<ConicResult> results_;
};

} // namespace

struct ConicSolver::Shared {
    const Problem& problem;
    FlowModel model;
    std::optional<Prepared> prepared;

    Shared(const Problem& p, const Case& reference, const kernels::Backend& backend)
        : problem(p), model(p.network, p.settings, backend, p.limits) {
        std::optional<FeederTree> tree = build_feeder_tree(problem);
        if (const auto flow = tree ? plain_flow(problem, model, reference) : std::nullopt) {
            prepared.emplace(problem, std::move(*tree), reference, *flow, backend);
        }
    }
};

ConicSolver::ConicSolver(const Problem& problem, const Case& reference, const kernels::Backend& backend)
    : shared_(std::make_unique<const Shared>(problem, reference, backend)) {}

ConicSolver::~ConicSolver() = default;

bool ConicSolver::has_relaxation() const {
    return shared_->prepared.has_value();
}

std::vector<ConicResult> ConicSolver::solve(std::span<const Case> cases, std::span<const ConicStart> starts,
                                            const ConicOptions& options) const {
    if (!has_relaxation()) {
        throw std::logic_error("this problem has no conic relaxation");
    }
    if (options.group < 1 || cases.size() % options.group != 0 || !(starts.empty() || starts.size() == cases.size())) {
        throw std::invalid_argument("the cases must make whole groups, and have a start each or none");
    }
    return Run(shared_->problem, shared_->model, *shared_->prepared, options).solve(cases, starts);
}

} // namespace voltcone
