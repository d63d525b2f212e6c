// The formulation against the AC power flow, and the conic solver against searches that know nothing of it.
#include "model/formulation/leg_enclosures.hpp"
#include "model/study/case_maker.hpp"
#include "solver/conic/checker.hpp"
#include "solver/run/load_study.hpp"
#include "tests/support/backend.hpp"
#include "tests/support/files.hpp"
#include "tests/support/random_problem.hpp"

#include <gtest/gtest.h>
#include <numeric>

namespace voltcone {
namespace {

using testing::random_problem;
using testing::RandomProblem;

const kernels::Backend& fastest() {
    return testing::tested_backend();
}

/// A source behind a reactor; a centre tap; a three-winding bank with a delta tertiary; lines in parallel; a switch; a
/// stub with a capacitor; and a four-wire line with a load on its neutral.
constexpr std::string_view odd_feeder = R"(
new circuit.odd basekv=12.47 pu=1.02 bus1=s r1=0 x1=0.01 r0=0 x0=0.01
new reactor.x bus1=s bus2=a r=0 x=0.4
new line.ab1 bus1=a bus2=b r1=1 x1=2 r0=2 x0=5
new line.ab2 bus1=a bus2=b r1=2 x1=2 r0=3 x0=5
new line.sw bus1=b bus2=c switch=y r1=1e-4 r0=1e-4 x1=0 x0=0 c1=0 c0=0
new line.stub bus1=c bus2=d r1=1 x1=1
new capacitor.d bus1=d kv=12.47 kvar=150
new transformer.ct phases=1 windings=3 buses=[c.2 x.1.0 x.0.2] kvs=[7.2 0.12 0.12] kvas=[50 50 50] %rs=[0.6 1.2 1.2]
~ xhl=2 xht=2 xlt=1.4 %imag=0.5 %noloadloss=0.2
new transformer.three windings=3 buses=[b y t] conns=[wye wye delta] kvs=[12.47 4.16 4.16] kvas=[2000 2000 1000]
~ xhl=5 xht=7 xlt=4 %rs=[0.5 0.5 0.5]
new line.tu bus1=t bus2=u r1=0.2 x1=0.3 c1=0 c0=0
new line.four phases=4 bus1=y.1.2.3.0 bus2=n.1.2.3.4 r1=0.2 x1=0.3 r0=0.3 x0=0.9
new load.c bus1=c kv=12.47 kw=900 kvar=400 model=5
new load.x1 phases=1 bus1=x.1 kv=0.12 kw=12 kvar=4
new load.x12 phases=1 bus1=x.1.2 kv=0.24 kw=15 kvar=5 model=2
new load.u phases=1 bus1=u.1.2 conn=delta kv=4.16 kw=200 kvar=120
new load.n phases=1 bus1=n.3.4 kv=2.4 kw=150 kvar=80
new pvsystem.x phases=1 bus1=x.1.2 kv=0.24 kva=14 pmpp=10 vminpu=0.8 vmaxpu=1.2
new pvsystem.u bus1=u conn=delta kv=4.16 kva=250 pmpp=150 vminpu=0.8 vmaxpu=1.2
batchedit load..* vminpu=0.8 vmaxpu=1.2
set voltagebases=[12.47 4.16 0.208]
calcvoltagebases
)";

RandomProblem from_file(const std::filesystem::path& file, const std::vector<std::string>& overrides = {}) {
    PreparedStudy prepared = load_study(file, overrides);
    hold_controls(prepared);
    return {prepared.problem, CaseMaker(prepared).base_case()};
}

RandomProblem odd_problem() {
    const testing::ScratchFolder folder;
    return from_file(folder.write("odd.dss", odd_feeder), {"limits.voltage=[0.9, 1.1]"});
}

/// The AC power flow, as the judge of any dispatch.
class Judge {
  public:
    Judge(const Problem& problem, const Case& data)
        : data_(data), model_(problem.network, problem.settings, fastest(), problem.limits), batch_(problem, model_) {}

    Verdict operator()(const std::vector<Complex>& dispatch) {
        batch_.load(0, data_);
        batch_.set_dispatch(0, dispatch);
        batch_.solve_flow();
        return {batch_.objective(0), batch_.violation(0), batch_.loss_cost(0)};
    }

    PricedFlow priced(const std::vector<Complex>& dispatch, const std::vector<double>& multipliers) {
        (*this)(dispatch);
        batch_.set_multipliers(0, std::span(multipliers));
        batch_.solve_adjoint();
        const CaseResult result = batch_.result(0);
        return {result.dispatch, multipliers, result.voltage, result.marginal_price};
    }

    const CaseBatch& batch() const { return batch_; }

  private:
    const Case& data_;
    FlowModel model_;
    CaseBatch batch_;
};

std::vector<double> lifted_columns(const ConicProgram& program, const Linearisation& point,
                                   const std::vector<Complex>& dispatch) {
    std::vector<double> columns(program.columns);
    const auto set = [&](int column, Complex value) {
        columns[column] = value.real();
        columns[column + 1] = value.imag();
    };
    const Complex* x = point.state.data();
    for (const ConicProgram::Block& block : program.blocks) {
        const auto at = [&](int probe) { return block.probes[probe].cwiseProduct(Form::Map(x, block.size)).sum(); };
        for (const auto& [left, right, column] : block.moments) {
            set(column, at(left) * std::conj(at(right)));
        }
        x += block.size;
    }
    for (std::size_t k = 0; k < point.ranges.size(); ++k) {
        columns[program.ranges[k]] = point.ranges[k];
    }
    for (std::size_t k = 0; k < dispatch.size(); ++k) {
        set(program.outputs[k], dispatch[k]);
    }
    return columns;
}

std::vector<double> residuals(const ConicProgram& program, const ProgramData& data,
                              const std::vector<double>& columns) {
    std::vector<double> rows = data.rhs;
    for (const auto& [row, column, value] : program.entries) {
        rows[row] -= value * columns[column];
    }
    return rows;
}

double largest(const std::vector<double>& values) {
    return std::abs(std::ranges::max(values, {}, [](double value) { return std::abs(value); }));
}

double cost(const ProgramData& data, const std::vector<double>& columns) {
    return std::inner_product(columns.begin(), columns.end(), data.cost.begin(), data.fixed_cost);
}

/// The program is built at one case and dispatch, and linearised at another.
void expect_to_hold_at_a_power_flow(const RandomProblem& base, double tolerance) {
    const Problem& problem = base.problem;
    std::mt19937 random(3);
    const std::vector<double> zeros(problem.limits.size());
    const FeederTree tree = build_feeder_tree(problem).value();
    const TangentProgram tangent(problem, tree, base.data,
                                 Judge(problem, base.data).priced(testing::random_dispatch(base.data, random), zeros));

    Case data = testing::vary(base, random);
    data.loss_cost = 0.5;
    Judge judge(problem, data);
    const PricedFlow flow = judge.priced(testing::random_dispatch(data, random), zeros);
    Linearisation point;
    tangent.linearise(data, flow, point);
    const std::vector<double> columns = lifted_columns(tangent.program(), point, flow.dispatch);
    EXPECT_LT(largest(residuals(tangent.program(), point.data, columns)), tolerance);
    EXPECT_NEAR(cost(point.data, columns), judge.batch().objective(0), tolerance);

    // The Lagrangian's slope in each output is the adjoint's, though the matrix has another case's tangents.
    std::vector<double> slopes = point.data.cost;
    for (const auto& [row, column, value] : tangent.program().entries) {
        slopes[column] += value * point.multipliers[row];
    }
    for (int k = 0; k < std::ssize(problem.inverters); ++k) {
        const int column = tangent.program().outputs[k];
        EXPECT_LT(std::abs(Complex(slopes[column], slopes[column + 1]) - judge.batch().gradient(0, k)), 1e-6);
    }
}

TEST(Formulation, HoldsAtAPowerFlowOfRandomFeeders) {
    for (unsigned seed = 1; seed <= 6; ++seed) {
        SCOPED_TRACE(seed);
        expect_to_hold_at_a_power_flow(random_problem(seed, {.ties = seed == 6 ? 1 : 0, .regulator = seed % 2 == 0}),
                                       1e-7);
    }
}

TEST(Formulation, HoldsAtAPowerFlowWithOddConnections) {
    expect_to_hold_at_a_power_flow(odd_problem(), 1e-6);
}

TEST(Formulation, HoldsAtAPowerFlowOfAnUngroundedFeeder) {
    expect_to_hold_at_a_power_flow(from_file(testing::source_file("data/ieee37/pv.dss")), 5e-6);
}

TEST(Formulation, FoldsWhatCarriesNoChoice) {
    // The junctions are b; c; x; y with t; u; and n. The source, the reactor, bus a and the stub leave no block.
    const FeederTree tree = build_feeder_tree(odd_problem().problem).value();
    std::vector<int> sizes;
    for (const Section& section : tree.sections) {
        sizes.push_back(section.size());
    }
    std::ranges::sort(sizes);
    EXPECT_EQ(sizes, (std::vector{1 + 2, 1 + 3, 2 + 2, 3 + 3, 3 + 3, 3 + 5}));
}

TEST(Formulation, WideMeshesHaveNoRelaxation) {
    const RandomProblem meshed = random_problem(1, {.buses = 40, .ties = 25});
    const ConicSolver solver(meshed.problem, meshed.data, fastest());
    EXPECT_FALSE(solver.has_relaxation());
    EXPECT_THROW(solver.solve({&meshed.data, 1}), std::logic_error);
}

TEST(Formulation, LinesEncloseEveryPieceOfAResponse) {
    const RandomProblem base = random_problem(1, {.model_low = 0.95, .model_high = 1.05});
    for (const Response& response : base.problem.network.responses) {
        const Enclosure line = enclose(response, &ResponsePiece::reactive, 0.85, 1.15);
        std::vector<double> offsets;
        for (int k = 0; k <= 3000; ++k) {
            const double v = 0.85 + 1e-4 * k;
            offsets.push_back(response_at(response, v).imag() - line.slope * v * v);
        }
        const auto [low, high] = std::ranges::minmax(offsets);
        EXPECT_NEAR(low - line.low, 5e-4, 5e-4 + 1e-12);
        EXPECT_NEAR(line.high - high, 5e-4, 5e-4 + 1e-12);
    }
}

TEST(Formulation, EnclosingProgramAdmitsAPowerFlow) {
    RandomProblem base = random_problem(2, {.model_low = 0.99, .model_high = 1.01});
    base.data.loss_cost = 0.5;
    const Problem& problem = base.problem;
    const FeederTree tree = build_feeder_tree(problem).value();
    std::mt19937 random(5);
    Judge judge(problem, base.data);
    const PricedFlow flow =
        judge.priced(testing::random_dispatch(base.data, random), std::vector(problem.limits.size(), 0.0));
    ASSERT_EQ(judge.batch().violation(0), 0);
    Linearisation point;
    TangentProgram(problem, tree, base.data, flow).linearise(base.data, flow, point);
    const EnclosingProgram relaxation = enclosing_program(problem, tree, base.data);
    const ConicProgram& program = relaxation.program;

    // A leg's block has its own unit of current, which is the weight in the block's last two rows.
    int block = static_cast<int>(tree.sections.size());
    for (int leg = 0; leg < std::ssize(tree.legs); ++leg) {
        const Section& section = tree.sections[tree.legs[leg].section];
        if (tree.shares[leg].size() == 2) {
            for (const LegShare& share : tree.shares[leg]) {
                point.state.push_back(flow.voltage[section.coordinates[share.coordinate].node]);
            }
            const int column = program.blocks[block++].moments.back().column;
            const double unit = -std::ranges::find(program.entries, column, &ConicProgram::Entry::column)->value;
            point.state.push_back(judge.batch().flow().leg_current(0, leg) / unit);
        }
    }
    ASSERT_EQ(block, std::ssize(program.blocks));
    ASSERT_GT(block, std::ssize(tree.sections));

    // The other ranges lie in one row each, so they can close a row exactly if its residual is within their sum.
    const std::vector<double> rest = residuals(program, relaxation.data, lifted_columns(program, point, flow.dispatch));
    std::vector<double> least(program.rows());
    std::vector<double> most(program.rows());
    for (std::size_t k = problem.limits.size(); k < program.ranges.size(); ++k) {
        for (const auto& [row, column, value] : program.entries) {
            if (column == program.ranges[k]) {
                least[row] += std::min(value * relaxation.data.low[k], value * relaxation.data.high[k]);
                most[row] += std::max(value * relaxation.data.low[k], value * relaxation.data.high[k]);
            }
        }
    }
    for (int row = 0; row < program.rows(); ++row) {
        EXPECT_GE(rest[row], least[row] - 1e-7) << "row " << row;
        EXPECT_LE(rest[row], most[row] + 1e-7) << "row " << row;
    }
}

ConicResult solve_one(const RandomProblem& base, const ConicOptions& options = {}) {
    return ConicSolver(base.problem, base.data, fastest()).solve({&base.data, 1}, {}, options).front();
}

/// The result holds the limits at the cost it claims, and no dispatch near or far that holds them is cheaper.
void expect_optimal(const RandomProblem& base, const ConicResult& result) {
    Judge judge(base.problem, base.data);
    const Verdict verdict = judge(result.dispatch);
    EXPECT_LE(verdict.violation, voltage_tolerance);
    EXPECT_NEAR(verdict.objective, result.objective, 1e-5 * verdict.loss_cost);
    std::mt19937 random(11);
    for (int trial = 0; trial < 200; ++trial) {
        std::vector<Complex> other = testing::random_dispatch(base.data, random);
        for (std::size_t k = 0; k < other.size(); ++k) {
            other[k] = result.dispatch[k] + std::pow(0.3, trial % 5) * (other[k] - result.dispatch[k]);
        }
        if (const Verdict rival = judge(other); rival.violation == 0) {
            EXPECT_GE(rival.objective, result.objective - 1e-3 * verdict.loss_cost);
            EXPECT_GE(rival.objective, result.lower_bound);
        }
    }
}

TEST(ConicSolver, ProvesTheOptimumWhereTheRelaxationIsExact) {
    for (unsigned seed = 1; seed <= 4; ++seed) {
        SCOPED_TRACE(seed);
        const RandomProblem base =
            random_problem(seed, {.regulator = seed > 2, .curved_loads = false, .delta_loads = false});
        for (const kernels::Backend& backend : kernels::cpu_backends()) {
            const ConicResult result = ConicSolver(base.problem, base.data, backend).solve({&base.data, 1}).front();
            const double loss_cost = Judge(base.problem, base.data)(result.dispatch).loss_cost;
            EXPECT_LE(result.objective - result.lower_bound, 1e-3 * loss_cost);
            EXPECT_LE(result.iterations, 75);
            EXPECT_EQ(result.convex_rounds, 0);
        }
    }
}

TEST(ConicSolver, FindsTheOptimumWithDeltaAndCurvedLoads) {
    for (const RandomProblem& base : {random_problem(5), random_problem(6, {.ties = 1}), odd_problem()}) {
        expect_optimal(base, solve_one(base));
    }
}

/// Tightens the limits to ground so that they cut off the optimum by the given amounts.
RandomProblem tightened(RandomProblem base, double from_below, double from_above) {
    Judge judge(base.problem, base.data);
    judge(solve_one(base).dispatch);
    std::vector<VoltageLimit*> served;
    std::vector<double> voltages;
    for (int k = 0; k < std::ssize(base.problem.limits); ++k) {
        if (base.problem.limits[k].to == ground) {
            served.push_back(&base.problem.limits[k]);
            voltages.push_back(judge.batch().magnitude(0, k));
        }
    }
    for (VoltageLimit* limit : served) {
        limit->low = std::ranges::min(voltages) + from_below;
        limit->high = std::ranges::max(voltages) - from_above;
    }
    return base;
}

TEST(ConicSolver, HoldsALowerLimitThatBinds) {
    const RandomProblem base = tightened(random_problem(7), 1e-3, -0.1);
    const ConicResult result = solve_one(base);
    expect_optimal(base, result);
    EXPECT_LT(std::ranges::min(result.multipliers), 0);
}

TEST(ConicSolver, ProvesThatLimitsConflict) {
    const ConicResult result =
        solve_one(tightened(random_problem(7, {.curved_loads = false, .delta_loads = false}), 0.06, -0.1));
    EXPECT_TRUE(result.infeasible);
    EXPECT_GT(result.violation, voltage_tolerance);
}

TEST(ConicSolver, ConvexIterationCurtailsWhereTheRelaxationInventsLosses) {
    const RandomProblem base =
        tightened(random_problem(8, {.curtail = true, .load = 0.2, .solar = 3, .high = 1.3}), -0.2, 0.015);
    const ConicResult relaxed = solve_one(base, {.max_iterations = 300, .convex_iteration = false});
    EXPECT_GT(relaxed.rank_ratio, 1e-4);
    EXPECT_EQ(relaxed.convex_rounds, 0);

    const ConicResult result = solve_one(base);
    expect_optimal(base, result);
    EXPECT_GT(result.convex_rounds, 0);
    EXPECT_GT(result.relaxed_rank_ratio, 1e-4);
    EXPECT_LT(result.rank_ratio, 1e-6);
}

TEST(ConicSolver, TakesZeroAndNegativePrices) {
    RandomProblem base = tightened(random_problem(7), 1e-3, -0.1);
    for (const double price : {0.0, -1.0, 1e-6, 1e4}) {
        SCOPED_TRACE(price);
        base.data.source_cost = price;
        const ConicResult result = solve_one(base);
        EXPECT_LE(result.violation, voltage_tolerance);
        EXPECT_LT(result.iterations, ConicOptions{}.max_iterations);
        if (price >= 0) {
            expect_optimal(base, result);
        }
    }
}

TEST(ConicSolver, WeighsTheCostsOfVoltages) {
    for (const VoltageCost& cost : {VoltageCost{.reference_weight = 1}, VoltageCost{0.1, 1.0, 1.01}}) {
        RandomProblem base = random_problem(9);
        for (VoltageLimit& limit : base.problem.limits) {
            limit.cost = limit.to == ground ? cost : VoltageCost{};
        }
        expect_optimal(base, solve_one(base));
    }
}

TEST(ConicSolver, StopsAtTheIterationLimitOrAtOnceFromTheOptimum) {
    const RandomProblem base = tightened(random_problem(7, {.curved_loads = false, .delta_loads = false}), 1e-3, -0.1);
    EXPECT_EQ(solve_one(base, {.max_iterations = 7}).iterations, 7);

    const ConicResult cold = solve_one(base);
    const ConicStart start{cold.dispatch, cold.multipliers};
    const ConicResult warm =
        ConicSolver(base.problem, base.data, fastest()).solve({&base.data, 1}, {&start, 1}).front();
    EXPECT_EQ(warm.iterations, 0);
    EXPECT_NEAR(warm.objective, cold.objective, 1e-9);
}

void expect_identical(const ConicResult& a, const ConicResult& b) {
    EXPECT_EQ(a.dispatch, b.dispatch);
    EXPECT_EQ(a.multipliers, b.multipliers);
    EXPECT_EQ(a.objective, b.objective);
    EXPECT_EQ(a.lower_bound, b.lower_bound);
    EXPECT_EQ(a.iterations, b.iterations);
    EXPECT_EQ(a.rank_ratio, b.rank_ratio);
}

/// Easy, binding and infeasible cases, and one with no power flow.
std::vector<Case> mixed_cases(const RandomProblem& base, int count) {
    std::mt19937 random(13);
    std::vector<Case> cases;
    std::generate_n(std::back_inserter(cases), count, [&] { return testing::vary(base, random); });
    for (Complex& power : cases[1].power) {
        power *= std::numeric_limits<double>::quiet_NaN();
    }
    return cases;
}

TEST(ConicSolver, ACaseIsIdenticalAloneAndInAnyBatch) {
    const RandomProblem base = tightened(random_problem(7), 1e-3, -0.1);
    const std::vector<Case> cases = mixed_cases(base, 19);
    const ConicOptions options{.max_iterations = 200};
    for (const kernels::Backend& backend : kernels::cpu_backends()) {
        const ConicSolver solver(base.problem, base.data, backend);
        const std::vector<ConicResult> together = solver.solve(cases, {}, options);
        EXPECT_FALSE(together[1].converged);
        const auto [easiest, hardest] = std::ranges::minmax(together, {}, &ConicResult::iterations);
        EXPECT_GT(hardest.iterations, easiest.iterations + 40);
        for (std::size_t k = 0; k < cases.size(); ++k) {
            expect_identical(solver.solve({&cases[k], 1}, {}, options).front(), together[k]);
        }
    }
}

TEST(ConicSolver, AGroupStopsAsOneAndIgnoresOtherGroups) {
    const RandomProblem base = tightened(random_problem(7), -2e-3, -0.1);
    const ConicSolver solver(base.problem, base.data, fastest());
    for (const int size : {3, fastest().width + 3}) {
        const std::vector<Case> cases = mixed_cases(base, 3 * size);
        const ConicOptions options{.max_iterations = 200, .group = size};
        const std::vector<ConicResult> together = solver.solve(cases, {}, options);
        const std::vector<ConicResult> alone = solver.solve(std::span(cases).last(size), {}, options);
        for (int k = 0; k < size; ++k) {
            expect_identical(alone[k], together[2 * size + k]);
            EXPECT_EQ(alone[k].iterations, alone[0].iterations);
            const ConicResult single = solver.solve({&cases[2 * size + k], 1}).front();
            if (single.violation <= voltage_tolerance) {
                EXPECT_NEAR(alone[k].objective, single.objective, 1e-5);
            }
        }
        EXPECT_THROW(solver.solve(std::span(cases).first(size + 1), {}, options), std::invalid_argument);
    }
}

} // namespace
} // namespace voltcone
