#include "solver/consensus/consensus_solver.hpp"

#include "solver/consensus/turns.hpp"
#include "solver/local_solver.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone::consensus {
namespace {

constexpr int max_iterations = 1000; ///< Of one settling, for steps that are not coupled.
constexpr int coupled_factor = 3;
constexpr int max_meter_rounds = 8;

Terms terms_of(const Problem& problem, const discrete::SwitchingPlan& plan, std::span<const Case> cases,
               const Coupling& coupling) {
    Terms terms{0, 0, std::max(1, static_cast<int>(problem.limits.size())),
                plan.switches.empty() ? 1 : plan.steps_per_period, coupling.peak_weight};
    const auto steps = static_cast<double>(cases.size());
    for (const Case& data : cases) {
        terms.stakes += stakes_of(problem, data) / steps;
        for (const Complex power : data.power) {
            terms.power += (std::abs(power.real()) + std::abs(power.imag())) / steps;
        }
        for (const Capability& set : data.capability) {
            terms.power += set.apparent / steps;
        }
    }
    terms.stakes += coupling.peak_weight * terms.limits;
    terms.power = std::max(terms.power, 1e-6);
    return terms;
}

std::vector<Agent> make_agents(const std::vector<Site>& sites, std::span<const Case> cases, const Coupling& coupling,
                               const Terms& terms) {
    std::vector<Agent> agents;
    agents.reserve(sites.size());
    for (const Site& site : sites) {
        agents.emplace_back(site, cut_horizon(site, cases, coupling), terms);
    }
    return agents;
}

void set_position(const Mover& mover, double position, Settings& settings) {
    for (const int tap : mover.rules.taps) {
        settings.ratios[tap] = 1 + mover.rules.step * position;
    }
    for (const int bank : mover.rules.banks) {
        for (int step = 0; step < std::ssize(settings.closed[bank]); ++step) {
            settings.closed[bank][step] = step < position;
        }
    }
}

/// The feeder itself: it applies what the agents have decided, and its AC power flow is what their meters read.
class Plant {
  public:
    Plant(const Problem& problem, const FlowModel& flow, std::span<const Case> cases, Exchange& exchange)
        : problem_(problem), batch_(problem, flow, FlowBatch::Factor::by_lane), cases_(cases.begin(), cases.end()),
          exchange_(exchange) {}

    /// Returns whether any agent found a limit passed.
    bool run(std::vector<CaseResult>& results) {
        bool is_outside = false;
        peaks_.assign(problem_.limits.size(), 0);
        for (int first = 0; first < std::ssize(results); first += batch_.width()) {
            const int count = std::min(batch_.width(), static_cast<int>(results.size()) - first);
            for (int lane = 0; lane < count; ++lane) {
                load(lane, first + lane);
            }
            batch_.solve_flow();
            batch_.solve_adjoint();
            for (int lane = 0; lane < count; ++lane) {
                CaseResult& result = results[first + lane] = batch_.result(lane);
                result.status = holds_limits(result) ? Status::feasible : Status::undecided;
                result.violation = result.converged ? result.violation : infinity;
                for (int k = 0; result.converged && k < std::ssize(peaks_); ++k) {
                    peaks_[k] = std::max(peaks_[k], batch_.magnitude(lane, k));
                }
                if (result.converged && !holds_limits(result)) {
                    result.conflicts = conflicting_limits(batch_, lane);
                    drop_prices(result);
                    read_meters(lane, first + lane);
                    is_outside = true;
                }
            }
        }
        return is_outside;
    }

    /// What each step of the last run pays for a unit of Coupling::peak_weight.
    double peak_cost() const {
        double sum = 0;
        for (std::size_t k = 0; k < peaks_.size(); ++k) {
            sum += problem_.limits[k].kind == VoltageLimit::Kind::served ? (1 + peaks_[k] * peaks_[k]) / 2 : 0;
        }
        return sum;
    }

  private:
    void load(int lane, int step) {
        Settings settings = problem_.settings;
        std::vector<Complex> dispatch(problem_.inverters.size());
        std::vector<double> multipliers(problem_.limits.size());
        for (const Agent& agent : exchange_.agents()) {
            const Site& site = agent.site();
            for (int m = 0; m < std::ssize(site.movers); ++m) {
                set_position(site.movers[m], agent.position(m, step), settings);
            }
            for (int k = 0; k < std::ssize(site.inverters); ++k) {
                dispatch[site.inverters[k]] = agent.output(k, step);
            }
            for (int k = 0; k < std::ssize(site.limits); ++k) {
                multipliers[site.limits[k].index] = agent.multiplier(k, step);
            }
        }
        cases_[step].settings = std::move(settings);
        batch_.load(lane, cases_[step]);
        batch_.set_dispatch(lane, dispatch);
        batch_.set_multipliers(lane, multipliers);
    }

    void read_meters(int lane, int step) {
        for (Agent& agent : exchange_.agents()) {
            for (int k = 0; k < std::ssize(agent.site().limits); ++k) {
                agent.meter(step, k, batch_.magnitude(lane, agent.site().limits[k].index));
            }
        }
        exchange_.disturb(step);
    }

    const Problem& problem_;
    CaseBatch batch_;
    std::vector<Case> cases_;
    Exchange& exchange_;
    std::vector<double> peaks_; ///< Per limit.
};

discrete::Timetable timetable_of(const discrete::SwitchingPlan& plan, Exchange& exchange) {
    discrete::Timetable timetable;
    for (int step = 0; step < exchange.steps(); step += plan.steps_per_period) {
        discrete::Positions positions;
        for (const discrete::Switch& device : plan.switches) {
            positions.push_back(device.present);
        }
        for (const Agent& agent : exchange.agents()) {
            for (int m = 0; m < std::ssize(agent.site().movers); ++m) {
                if (const Mover& mover = agent.site().movers[m]; mover.is_whole) {
                    positions[mover.index] = static_cast<int>(std::lround(agent.position(m, step)));
                }
            }
        }
        timetable.push_back(std::move(positions));
    }
    return timetable;
}

} // namespace

ConsensusSolver::ConsensusSolver(Problem problem, discrete::SwitchingPlan plan,
                                 const discrete::SchedulerOptions& options, const Case& reference,
                                 const kernels::Backend& backend)
    : problem_(std::move(problem)), plan_(std::move(plan)), time_limit_(options.time_limit),
      sites_(cut_sites(problem_, plan_)), prover_(problem_, plan_, options, reference, backend),
      flow_(problem_.network, problem_.settings, backend, problem_.limits) {}

std::vector<discrete::ScheduledStep> ConsensusSolver::solve(std::span<const Case> cases, const Coupling& coupling,
                                                            int threads) const {
    const discrete::Deadline deadline(time_limit_);
    const Terms terms = terms_of(problem_, plan_, cases, coupling);
    Exchange exchange(make_agents(sites_, cases, coupling, terms), static_cast<int>(cases.size()),
                      terms.steps_per_period, !coupling.empty(), threads, deadline);
    const int most = max_iterations * (coupling.empty() ? 1 : coupled_factor);
    if (!plan_.switches.empty()) {
        exchange.settle(most / 3);
        make_whole(exchange, terms);
    }
    exchange.settle(most);

    std::vector<CaseResult> results(cases.size());
    Plant plant(problem_, flow_, cases, exchange);
    for (int round = 0; plant.run(results) && round < max_meter_rounds; ++round) {
        exchange.settle(most / 5);
    }
    const double peak_cost = coupling.peak_weight * plant.peak_cost();
    for (CaseResult& result : results) {
        result.objective += peak_cost;
    }
    std::vector<discrete::ScheduledStep> steps = prover_.conclude(
        timetable_of(plan_, exchange), std::move(results), prover_.relax(cases, threads, coupling), !coupling.empty());
    for (int step = 0; step < exchange.steps(); ++step) {
        steps[step].result.iterations = exchange.iterations(step);
        steps[step].result.newton_steps = 0;
    }
    return steps;
}

} // namespace voltcone::consensus
