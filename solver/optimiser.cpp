#include "solver/optimiser.hpp"

#include "solver/conic/conic_solver.hpp"
#include "solver/tap_branching.hpp"

#include <algorithm>
#include <mutex>

namespace voltcone {
namespace {

/// Newton's method is dense in the controls. Past this many, ADMM, which is linear in them, goes alone.
constexpr std::size_t max_newton_controls = 600;

bool is_settled(const CaseResult& result) {
    return result.status == Status::optimal || result.status == Status::infeasible;
}

/// Gives a result what was proved of its case elsewhere.
void take_proofs(CaseResult& result, double lower_bound, bool infeasible, const Problem& problem) {
    if (holds_limits(result)) {
        result.lower_bound = std::min(result.objective, std::max(result.lower_bound, lower_bound));
        grade(result, problem);
    } else if (infeasible) {
        result.status = Status::infeasible;
    }
}

/// Keeps the better dispatch of two attempts at one case, and all that either has proved and spent.
void merge(Attempt& kept, Attempt other, const Problem& problem) {
    if (is_better(other.result, kept.result)) {
        std::swap(kept, other);
    }
    kept.result.newton_steps += other.result.newton_steps;
    take_proofs(kept.result, other.result.lower_bound, other.result.status == Status::infeasible, problem);
}

} // namespace

class Optimiser::Shared {
  public:
    Shared(const Problem& problem, Case reference, const kernels::Backend& backend, int tap_boxes)
        : problem_(problem), reference_(std::move(reference)),
          flow_(problem.network, problem.settings, backend, problem.limits),
          newton_fits_(free_controls(problem, reference_).size() <= max_newton_controls), tap_boxes_(tap_boxes) {
        // ADMM holds the taps, so only Newton's method can find them.
        newton_first_ =
            (problem.newton_start && newton_fits_) || !problem.regulators.empty() || !conic().has_relaxation();
        if (newton_first_) {
            model_ = reference_model(problem, flow_, reference_);
        }
    }

    std::vector<CaseResult> solve(std::span<const Case> cases) const {
        const bool own_settings =
            std::ranges::any_of(cases, [](const Case& data) { return data.settings.has_value(); });
        LocalSolver local(problem_, flow_, model_,
                          own_settings ? FlowBatch::Factor::by_lane : FlowBatch::Factor::shared);
        std::vector<const Case*> all(cases.size());
        std::ranges::transform(cases, all.begin(), [](const Case& data) { return &data; });
        std::vector<Attempt> attempts = newton_first_ ? local.solve(all, {}, {}) : std::vector<Attempt>(cases.size());

        std::vector<std::size_t> open;
        for (std::size_t k = 0; k < cases.size(); ++k) {
            if (tap_boxes_ > 1 && !problem_.regulators.empty() && attempts[k].result.converged &&
                !is_settled(attempts[k].result)) {
                branch_on_taps(local, cases[k], attempts[k], tap_boxes_);
            }
            if (needs_relaxation(cases[k], attempts[k])) {
                open.push_back(k);
            }
        }
        const std::vector<ConicResult> relaxed = relax(cases, attempts, open);
        adopt(local, cases, open, relaxed, attempts);

        std::vector<CaseResult> results(cases.size());
        std::ranges::transform(attempts, results.begin(), [](Attempt& attempt) { return std::move(attempt.result); });
        return results;
    }

  private:
    /// Made when it is first needed.
    const ConicSolver& conic() const {
        std::call_once(conic_made_, [this] { conic_.emplace(problem_, reference_, flow_.backend()); });
        return *conic_;
    }

    bool has_own_taps(const Case& data) const { return data.settings || !problem_.regulators.empty(); }

    bool needs_relaxation(const Case& data, const Attempt& attempt) const {
        if (!newton_first_ || (!problem_.newton_start && attempt.result.converged)) {
            return true;
        }
        // Where the form was convex the gap comes from the loads' curves, and with free taps from those: the
        // relaxation would close neither.
        const bool in_doubt =
            attempt.result.status == Status::undecided || ((!attempt.convex || attempt.stalled) && !has_own_taps(data));
        return !is_settled(attempt.result) && in_doubt && !problem_.inverters.empty();
    }

    /// The relaxation starts afresh, so that it can leave a poor local optimum behind.
    std::vector<ConicResult> relax(std::span<const Case> cases, const std::vector<Attempt>& attempts,
                                   const std::vector<std::size_t>& open) const {
        std::vector<ConicResult> results(open.size());
        std::vector<Case> together;
        for (std::size_t k = 0; k < open.size(); ++k) {
            const Case& data = cases[open[k]];
            if (has_own_taps(data)) {
                results[k] = relax_at(data, newton_first_ ? attempts[open[k]].result.settings : *data.settings);
            } else {
                together.push_back(data);
            }
        }
        if (!together.empty() && conic().has_relaxation()) {
            std::vector<ConicResult> found = conic().solve(together);
            for (std::size_t k = 0, next = 0; k < open.size(); ++k) {
                if (!has_own_taps(cases[open[k]])) {
                    results[k] = std::move(found[next++]);
                }
            }
        }
        return results;
    }

    ConicResult relax_at(Case data, const Settings& settings) const {
        Problem held = problem_;
        held.settings = settings;
        held.regulators.clear();
        data.settings.reset();
        const ConicSolver solver(held, data, flow_.backend());
        ConicResult result = solver.has_relaxation() ? solver.solve({&data, 1}).front() : ConicResult{};
        if (!problem_.regulators.empty()) { // What is proved at some taps says nothing of others.
            result.lower_bound = -infinity;
            result.infeasible = false;
        }
        return result;
    }

    /// Checks the relaxation's dispatches, polishes those that are not yet proved, and keeps what is better.
    void adopt(LocalSolver& local, std::span<const Case> cases, const std::vector<std::size_t>& open,
               const std::vector<ConicResult>& relaxed, std::vector<Attempt>& attempts) const {
        std::vector<const Case*> chosen;
        std::vector<OperatingPoint> starts;
        for (std::size_t k = 0; k < open.size(); ++k) {
            chosen.push_back(&cases[open[k]]);
            starts.push_back({relaxed[k].dispatch, attempts[open[k]].point.ratios, sparse(relaxed[k].multipliers)});
        }
        std::vector<Attempt> checked = local.solve(chosen, starts, {.descend = false});
        std::vector<std::size_t> unproved;
        chosen.clear();
        starts.clear();
        for (std::size_t k = 0; k < open.size(); ++k) {
            CaseResult& result = checked[k].result;
            take_proofs(result, relaxed[k].lower_bound, relaxed[k].infeasible, problem_);
            // Where Newton's method is the default, its prices are expected too: ADMM's are rougher.
            if ((result.status != Status::optimal || problem_.newton_start) && newton_fits_) {
                unproved.push_back(open[k]);
                chosen.push_back(&cases[open[k]]);
                starts.push_back(checked[k].point);
            }
            merge(attempts[open[k]], std::move(checked[k]), problem_);
        }
        std::vector<Attempt> polished = local.solve(chosen, starts, {});
        for (std::size_t k = 0; k < unproved.size(); ++k) {
            merge(attempts[unproved[k]], std::move(polished[k]), problem_);
        }
        for (std::size_t k = 0; k < open.size(); ++k) {
            CaseResult& result = attempts[open[k]].result;
            result.iterations = relaxed[k].iterations;
            result.convex_rounds = relaxed[k].convex_rounds;
            result.relaxed_rank_ratio = relaxed[k].relaxed_rank_ratio;
            result.rank_ratio = relaxed[k].rank_ratio;
        }
    }

    const Problem& problem_;
    Case reference_;
    FlowModel flow_;
    bool newton_fits_;
    int tap_boxes_;
    bool newton_first_ = true;
    std::shared_ptr<const LocalModel> model_;
    mutable std::once_flag conic_made_;
    mutable std::optional<ConicSolver> conic_;
};

Optimiser::Optimiser(const Problem& problem, const Case& reference, const kernels::Backend& backend, int tap_boxes)
    : shared_(std::make_unique<const Shared>(problem, reference, backend, tap_boxes)) {}

Optimiser::~Optimiser() = default;

std::vector<CaseResult> Optimiser::solve(std::span<const Case> cases) const {
    return shared_->solve(cases);
}

} // namespace voltcone
