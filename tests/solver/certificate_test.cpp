#include "solver/flow/certificate.hpp"
#include "solver/newton/newton.hpp"
#include "tests/support/random_problem.hpp"

#include <Eigen/Cholesky>
#include <gtest/gtest.h>

namespace voltcone::testing {
namespace {

/// A random problem, solved to a local optimum in lane 0.
struct Solved {
    Solved(unsigned seed, const RandomFeeder& options, double source_cost = 1)
        : random(random_problem(seed, options)),
          model(problem.network, problem.settings, kernels::cpu_backends()[seed % kernels::cpu_backends().size()],
                problem.limits),
          batch(problem, model), certificate(batch), generator(seed) {
        random.data.source_cost = source_cost;
        random.data.loss_cost = seed % 2 == 0 ? 0 : 0.4;
        batch.load(0, random.data);
        Newton(batch, nullptr).run(1);
    }

    /// Moves every limit's multiplier by up to `size`, and returns prices that are moved as far.
    std::vector<Complex> perturb(double size) {
        std::vector<Complex> prices = batch.result(0).marginal_price;
        for (Complex& price : prices) {
            const double real = uniform(generator, -size, size);
            price += Complex(real, uniform(generator, -size, size));
        }
        std::vector<Multiplier> multipliers = batch.multipliers(0);
        for (int k = 0; k < std::ssize(problem.limits); ++k) {
            multipliers.push_back({k, uniform(generator, -size, size)});
        }
        batch.set_multipliers(0, multipliers);
        batch.solve_adjoint();
        return prices;
    }

    double prove(std::span<const Complex> prices = {}) {
        const std::vector<std::optional<Certificate::Request>> request{
            Certificate::Request{batch.objective(0), infinity, prices}};
        return certificate.prove(request)[0];
    }

    /// The least cost among feasible dispatches drawn near the optimum and far from it.
    double sampled_minimum() {
        CaseBatch sampler(problem, model);
        double least = infinity;
        for (int round = 0; round < 200; ++round) {
            std::vector<Complex> dispatch = random_dispatch(random.data, generator);
            const double nearness = std::pow(10, -(round % 4));
            for (std::size_t k = 0; k < dispatch.size(); ++k) {
                dispatch[k] = batch.dispatch(0)[k] + nearness * (dispatch[k] - batch.dispatch(0)[k]);
            }
            sampler.load(0, random.data);
            sampler.set_dispatch(0, dispatch);
            sampler.solve_flow();
            if (sampler.converged(0) && sampler.violation(0) == 0) {
                least = std::min(least, sampler.objective(0));
            }
        }
        return least;
    }

    RandomProblem random;
    const Problem& problem = random.problem;
    FlowModel model;
    CaseBatch batch;
    Certificate certificate;
    std::mt19937 generator;
};

/// The Lagrangian as a dense Hermitian form in x = (1, the legs' currents), and its minimum.
class DenseLagrangian {
  public:
    explicit DenseLagrangian(const Solved& solved)
        : solved_(solved), network_(solved.problem.network), size_(std::ssize(network_.legs) + 1),
          form_(ComplexMatrix::Zero(size_, size_)) {
        const auto [y, injected] = dense_network(network_, solved.problem.settings);
        ComplexMatrix drive = ComplexMatrix::Zero(y.rows(), size_);
        drive.col(0) = injected;
        for (int d = 0; d + 1 < size_; ++d) {
            drive(network_.legs[d].from, d + 1) = -1;
            if (network_.legs[d].to != ground) {
                drive(network_.legs[d].to, d + 1) = 1;
            }
        }
        voltages_ = product(*inverse(y), drive);
        add_source();
        for (const auto& [limit, mu] : solved.batch.multipliers(0)) {
            const VoltageLimit& row = solved.problem.limits[limit];
            add(mu / (row.base * row.base), across(row.from, row.to), across(row.from, row.to));
            form_(0, 0) -= mu * (mu > 0 ? row.high * row.high : row.low * row.low);
        }
        for (const Device& device : network_.devices) {
            add_device(device);
        }
    }

    double minimum() const {
        const Eigen::LLT<ComplexMatrix> factor(form_.bottomRightCorner(size_ - 1, size_ - 1));
        const ComplexVector coupling = form_.col(0).tail(size_ - 1);
        return factor.info() == Eigen::Success ? (form_(0, 0) - coupling.dot(factor.solve(coupling))).real()
                                               : -infinity;
    }

  private:
    ComplexMatrix across(int from, int to) const {
        return to == ground ? ComplexMatrix(voltages_.row(from))
                            : ComplexMatrix(voltages_.row(from) - voltages_.row(to));
    }

    /// Re(weight (v x) conj(i x)).
    void add(Complex weight, const ComplexMatrix& v, const ComplexMatrix& i) {
        const ComplexMatrix outer = weight * product(i.adjoint(), v);
        form_ += (outer + outer.adjoint()) / 2;
    }

    void add_source() {
        const Source& source = network_.sources[0];
        for (int k = 0; k < 3; ++k) {
            ComplexMatrix drop = -across(source.nodes[k], ground);
            drop(0, 0) += source.emf[k];
            add(solved_.random.data.source_cost + solved_.random.data.loss_cost, across(source.nodes[k], ground),
                source.admittance(k, k) * drop);
        }
    }

    /// Re(conj(nu) S) - rho |S|^2 / u for a leg whose device draws `power` at rated voltage.
    double leg_cost(int d, Complex power, double u) const {
        const Leg& leg = network_.legs[d];
        const Device& device = network_.devices[leg.device];
        const Complex f = response_at(network_.responses[device.response], std::sqrt(u) / leg.rated_voltage);
        const Complex drawn =
            Complex(power.real() * f.real(), power.imag() * f.imag()) / static_cast<double>(device.legs.size());
        return (std::conj(solved_.certificate.leg_price(0, d)) * drawn).real() -
               solved_.certificate.stiffness(0, d) * std::norm(drawn) / u;
    }

    double slope_at_flow(int d) const {
        const Complex power = solved_.batch.flow().power(0, network_.legs[d].device);
        const double u = std::norm(solved_.batch.flow().leg_voltage(0, d));
        return (leg_cost(d, power, u + 1e-6) - leg_cost(d, power, u - 1e-6)) / 2e-6;
    }

    double least_on_grid(int d, Complex power) const {
        const Leg& leg = network_.legs[d];
        const VoltageLimit& limit = *std::ranges::find_if(
            solved_.problem.limits, [&](const VoltageLimit& row) { return row.from == leg.from && row.to == leg.to; });
        const double slope = slope_at_flow(d);
        double least = infinity;
        for (int k = 0; k <= 200; ++k) {
            const double v = limit.base * (limit.low + (limit.high - limit.low) * k / 200);
            least = std::min(least, leg_cost(d, power, v * v) - slope * v * v);
        }
        return least;
    }

    void add_device(const Device& device) {
        const int index = static_cast<int>(&device - network_.devices.data());
        for (const int d : device.legs) {
            const ComplexMatrix voltage = across(network_.legs[d].from, network_.legs[d].to);
            const ComplexMatrix current = ComplexMatrix::Identity(size_, size_).row(d + 1);
            add(-std::conj(solved_.certificate.leg_price(0, d)) - solved_.random.data.loss_cost, voltage, current);
            add(solved_.certificate.stiffness(0, d), current, current);
            add(slope_at_flow(d), voltage, voltage);
        }
        std::vector<Complex> powers{solved_.random.data.power[index]};
        if (const auto found = std::ranges::find(solved_.problem.inverters, index); device.inverter) {
            const Capability& set = solved_.random.data.capability[found - solved_.problem.inverters.begin()];
            const Complex corner(set.max_real, std::sqrt(set.apparent * set.apparent - set.max_real * set.max_real));
            powers = {-corner, -std::conj(corner)};
        }
        double least = infinity;
        for (const Complex power : powers) {
            double sum = 0;
            for (const int d : device.legs) {
                sum += least_on_grid(d, power);
            }
            least = std::min(least, sum);
        }
        form_(0, 0) += least;
    }

    const Solved& solved_;
    const Network& network_;
    Eigen::Index size_;
    ComplexMatrix form_;
    ComplexMatrix voltages_;
};

RandomFeeder options_for(unsigned seed) {
    RandomFeeder options{.buses = 7, .ties = seed % 4 == 3 ? 1 : 0, .regulator = seed % 2 == 0};
    if (seed % 3 == 1) { // The limits reach past the range of the loads' models.
        options.model_low = 0.96;
        options.model_high = 1.04;
    } else if (seed % 3 == 2) { // The upper limit is likely to bind.
        options.solar = 0.9;
        options.high = 1.03;
        options.regulator = false;
    }
    return options;
}

TEST(Certificate, EqualsADenseMinimisationOfTheLagrangian) {
    for (unsigned seed = 0; seed < 12; ++seed) {
        for (const double size : {1e-6, 1e-3}) {
            // Where a curve sags between its ends, the kernel's parabola lies below the grid's minimum.
            RandomFeeder options = options_for(seed);
            options.curved_loads = seed >= 9;
            Solved solved(seed, options);
            const std::vector<Complex> prices = solved.perturb(size);
            const double bound = solved.certificate.evaluate(0, {4e-4, 5e-3, 1e-6}, prices);
            const double dense = DenseLagrangian(solved).minimum();
            ASSERT_TRUE(std::isfinite(bound)) << "seed " << seed;
            EXPECT_LE(bound, dense + 1e-7) << "seed " << seed;
            if (!options.curved_loads) {
                EXPECT_NEAR(bound, dense, 1e-6) << "seed " << seed;
            }
        }
    }
}

TEST(Certificate, IsMinusInfinityExactlyWhereTheDenseFormHasNoMinimum) {
    int unbounded = 0;
    for (const double mu : {-0.1, -1.0, -10.0, -100.0}) {
        Solved solved(0, options_for(0));
        solved.batch.set_multipliers(0, std::vector<Multiplier>{{15, mu}});
        solved.batch.solve_adjoint();
        const double bound = solved.certificate.evaluate(0, {4e-5, 2e-4, 1e-6});
        EXPECT_EQ(std::isfinite(bound), std::isfinite(DenseLagrangian(solved).minimum())) << mu;
        unbounded += std::isfinite(bound) ? 0 : 1;
    }
    EXPECT_GT(unbounded, 0);
    EXPECT_LT(unbounded, 4);
}

TEST(Certificate, WithPerturbedMultipliersIsFiniteAndUnderEverySampledCost) {
    int sampled = 0;
    for (unsigned seed = 0; seed < 18; ++seed) {
        Solved solved(seed, options_for(seed));
        const double least = solved.sampled_minimum();
        sampled += std::isfinite(least) ? 1 : 0;
        for (const double size : {1e-6, 1e-5, 1e-4, 1e-3}) {
            const double bound = solved.prove(solved.perturb(size));
            EXPECT_TRUE(std::isfinite(bound)) << "seed " << seed << " size " << size;
            EXPECT_LE(bound, least + 1e-9) << "seed " << seed << " size " << size;
        }
    }
    EXPECT_GE(sampled, 15);
}

// The ranges shrink around the point that is given, so a poor point is where a flaw in that reasoning would show.
TEST(Certificate, FromAPoorDispatchStaysUnderTheOptimum) {
    for (unsigned seed = 0; seed < 24; ++seed) {
        RandomFeeder options = options_for(seed);
        options.curtail = seed % 2 == 1;
        Solved solved(seed, options, seed % 5 == 4 ? -1 : 1);
        if (solved.batch.violation(0) > 1e-6) {
            continue;
        }
        const double optimum = solved.batch.objective(0);
        const std::vector<Complex> best = solved.batch.dispatch(0);
        for (const double distance : {1.0, 0.1, 0.01}) {
            std::vector<Complex> dispatch = random_dispatch(solved.random.data, solved.generator);
            for (std::size_t k = 0; k < dispatch.size(); ++k) {
                dispatch[k] = best[k] + distance * (dispatch[k] - best[k]);
            }
            solved.batch.set_dispatch(0, dispatch);
            solved.batch.solve_flow();
            solved.batch.solve_adjoint();
            EXPECT_LE(solved.prove(), optimum + 1e-5 * solved.batch.loss_cost(0) + 2e-6) << "seed " << seed;
        }
    }
}

TEST(Certificate, ClosesTheGapAtAnOptimumWithLoadsOfEveryKind) {
    for (unsigned seed = 0; seed < 12; ++seed) {
        Solved solved(seed, options_for(seed));
        if (solved.batch.violation(0) <= voltage_tolerance) {
            EXPECT_LT(relative_gap(solved.batch.objective(0), solved.prove(), solved.batch.loss_cost(0)), 1e-3) << seed;
        }
    }
}

} // namespace
} // namespace voltcone::testing
