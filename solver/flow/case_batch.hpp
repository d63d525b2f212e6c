#pragma once

#include "solver/case_result.hpp"
#include "solver/flow/droop_loop.hpp"
#include "solver/flow/flow_batch.hpp"

#include <optional>
#include <span>
#include <vector>

namespace voltcone {

/// The price of one limit's squared per-unit voltage: positive where a higher voltage costs more.
struct Multiplier {
    int limit = 0;
    double value = 0;
};

double total_size(std::span<const Multiplier> multipliers);

/// Those that are not zero, from a value per limit.
std::vector<Multiplier> sparse(std::span<const double> multipliers);

using RatioRange = std::pair<double, double>;

/// A row of a branch's incidence that a regulator moves.
struct RegulatedCoil {
    int branch = 0;
    int row = 0;
    int regulator = 0;
};

std::vector<RegulatedCoil> regulated_coils(const Problem& problem);

/// Judges a dispatch in each lane by the AC power flow, and finds its prices by the adjoint. One thread at a time.
/// As in FlowBatch, a lane's numbers depend only on what was done to it since its last load().
class CaseBatch {
  public:
    /// A regulated coil, per turn, in the power flow and in the adjoint (in that one's unit of cost).
    struct Coil {
        double ratio = 1;
        Complex voltage;
        Complex current;
        Complex dual_voltage;
        Complex dual_current;
    };

    /// The model must have been made with the problem's limits. A case with settings of its own needs a factor by
    /// lane, which a problem with regulators always gets.
    CaseBatch(const Problem& problem, const FlowModel& model, FlowBatch::Factor factor = FlowBatch::Factor::shared);

    int width() const { return flow_.width(); }
    const Problem& problem() const { return problem_; }
    FlowBatch& flow() { return flow_; }
    const FlowBatch& flow() const { return flow_; }

    /// Starts the lane afresh at full output, as few vars as allowed and no multipliers. Keeps a reference to the case.
    void load(int lane, const Case& data);
    /// Each output is moved to the nearest one that its inverter can give.
    void set_dispatch(int lane, std::span<const Complex> dispatch);
    /// Sets one output as it is, within its inverter's reach or not.
    void probe_output(int lane, int inverter, Complex output);
    /// Per entry of Problem::regulators.
    void set_ratios(int lane, std::span<const double> ratios);
    /// Narrows the regulators' ranges until the next load(), for the optimiser and the bound.
    void set_ranges(int lane, const std::vector<RatioRange>& ranges);
    /// Those of the limits and of the kinks of their costs; the slopes of the smooth parts are added here.
    void set_multipliers(int lane, std::span<const Multiplier> multipliers);
    /// The same with a value per limit.
    void set_multipliers(int lane, std::span<const double> multipliers);
    /// Makes the adjoint, and so the bound, that of the limits alone, or with the outputs' costs, until the next
    /// load().
    void drop_costs(int lane, bool keep_outputs = false);

    /// Makes the next solves go on with the lane's flow and adjoint, although nothing has changed.
    void go_on(int lane);
    /// Starts the lane's flow and adjoint from those that another batch of the problem has solved.
    void start_from(int lane, const CaseBatch& other, int other_lane);

    void solve_flow(const FlowOptions& options = {});
    void solve_adjoint(const FlowOptions& options = {});

    const Case& data(int lane) const { return *lanes_[lane].data; }
    const std::vector<Complex>& dispatch(int lane) const { return lanes_[lane].dispatch; }
    const Settings& settings(int lane) const { return lanes_[lane].settings; }
    const std::vector<RatioRange>& ranges(int lane) const { return lanes_[lane].ranges; }
    double ratio(int lane, int regulator) const {
        return settings(lane).ratios[problem_.regulators[regulator].taps.front()];
    }
    const std::vector<Multiplier>& multipliers(int lane) const { return lanes_[lane].multipliers; }
    /// The limits that have a cost in the problem.
    const std::vector<int>& costed_limits() const { return costed_; }
    /// The case's own costs; zero where it has none, or they were dropped.
    const ConvexCost& output_cost(int lane, int inverter) const;
    const ConvexCost& limit_cost(int lane, int limit) const;

    // After solve_flow().
    bool converged(int lane) const { return flow_.converged(lane) && !lanes_[lane].droops_move; }
    double objective(int lane) const;
    /// The cost of the losses at absolute prices, with a floor.
    double loss_cost(int lane) const;
    /// How near to the optimum the objective should be: the tolerance, of the costs that a dispatch can change.
    double accuracy(int lane) const;
    double violation(int lane) const { return violation_(0, lane); }
    double magnitude(int lane, int limit) const { return magnitude_(limit, lane); }
    double square(int lane, int limit) const { return signed_square(magnitude(lane, limit)); }

    // After solve_adjoint().
    /// The whole price of a limit's square: its multiplier and the slopes of its costs.
    double limit_price(int lane, int limit) const { return multipliers_(limit, lane) * unit_[lane]; }
    /// The derivatives of the Lagrangian by an inverter's real and reactive output, but for the output's own cost.
    Complex gradient(int lane, int inverter) const {
        return gradient_.complex(problem_.inverters[inverter], lane) * -unit_[lane];
    }
    /// Its derivative by the reference of one of the case's droops is minus this.
    double droop_price(int lane, int droop) const { return lanes_[lane].droop_prices[droop]; }
    /// Its derivative by the ratio of each regulator.
    std::vector<double> ratio_gradients(int lane) const;
    /// The apparent power through each regulator.
    std::vector<double> passing_powers(int lane) const;
    /// The costs that are not dropped, and the limits' terms.
    double lagrangian(int lane) const;
    /// The part of the gap that comes from multipliers on limits that do not bind, or are passed.
    double complementarity(int lane) const;
    /// The cost of one more unit of real and of reactive load between a node and ground.
    Complex price(int lane, int node) const;
    /// All but the status, the bound and the counts.
    CaseResult result(int lane) const;

  private:
    friend class Certificate;

    struct Lane {
        const Case* data = nullptr;
        std::vector<Complex> dispatch;
        Settings settings;
        std::vector<Multiplier> multipliers;
        std::vector<RatioRange> ranges;
        bool costless = false;
        bool outputs_cost = true;
        bool adjoint_started = false;
        bool droops_move = false;

        std::vector<double> droop_prices; ///< Of each one's voltage.
    };

    double power_cost(int lane) const;
    double output_costs(int lane) const;
    double voltage_costs(int lane) const;
    double limit_term(int lane, int limit) const;
    /// Visits each limit that has a cost or a multiplier once.
    template <class Visit>
    void for_priced_limits(int lane, const Visit& visit) const {
        for (const int limit : costed_) {
            visit(limit);
        }
        const auto is_plain = [&](int limit) { return !has_cost(problem_.limits[limit].cost); };
        for (const LimitCost& own : data(lane).limit_costs) {
            if (is_plain(own.limit)) {
                visit(own.limit);
            }
        }
        for (const Multiplier& multiplier : lanes_[lane].multipliers) {
            if (is_plain(multiplier.limit) && own_cost(lane, multiplier.limit) == nullptr) {
                visit(multiplier.limit);
            }
        }
    }
    const ConvexCost* own_cost(int lane, int limit) const;
    std::vector<Coil> coils(int lane) const;
    Complex dual(int lane, int node) const;
    void settle_droops(const FlowOptions& options);
    void settle_droop_prices(const FlowOptions& options);
    void run_adjoint(const FlowOptions& options);
    void prepare_adjoint(int lane);
    kernels::AdjointState adjoint_state();

    const Problem& problem_;
    FlowBatch flow_;
    std::optional<DroopLoop> droops_; ///< Made for the first case that has any.
    std::vector<int> costed_;
    std::vector<RegulatedCoil> regulated_;
    std::vector<Lane> lanes_;
    kernels::LaneArray<double> magnitude_;
    kernels::LaneArray<double> violation_;
    kernels::LaneArray<double> costs_;
    kernels::LaneArray<double> multipliers_;
    kernels::LaneArray<double> node_dual_;
    kernels::LaneArray<double> leg_dual_;
    kernels::LaneArray<double> leg_injection_;
    kernels::LaneArray<double> gradient_;
    kernels::LaneArray<double> pending_;
    kernels::LaneArray<double> change_;
    kernels::LaneArray<double> count_;
    std::vector<double> unit_; ///< Per lane. The adjoint works in this unit of cost, so that its tolerance is relative.
};

} // namespace voltcone
