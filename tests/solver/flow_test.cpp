#include "solver/flow/case_batch.hpp"
#include "tests/support/backend.hpp"
#include "tests/support/random_problem.hpp"

#include <gtest/gtest.h>

namespace voltcone::testing {
namespace {

/// The largest error in any node's balance of current, with the devices' currents worked out afresh.
double current_mismatch(const Network& network, const Settings& settings, const std::vector<Complex>& power,
                        const std::vector<Complex>& voltages) {
    const auto [y, injected] = dense_network(network, settings);
    const ComplexVector v = Eigen::Map<const ComplexVector>(voltages.data(), std::ssize(voltages));
    ComplexVector balance = product(y, v) - injected;
    for (const Leg& leg : network.legs) {
        const Device& device = network.devices[leg.device];
        const Complex across = v[leg.from] - (leg.to == ground ? 0 : v[leg.to]);
        const Complex factor = response_at(network.responses[device.response], std::abs(across) / leg.rated_voltage);
        const Complex drawn(power[leg.device].real() * factor.real(), power[leg.device].imag() * factor.imag());
        const Complex current = std::conj(drawn / across) / static_cast<double>(device.legs.size());
        balance[leg.from] += current;
        if (leg.to != ground) {
            balance[leg.to] -= current;
        }
    }
    return balance.cwiseAbs().maxCoeff();
}

Network one_load_behind(Complex impedance, Complex power) {
    Network network;
    network.buses = {{"a", 1, true, {0}, {}}};
    network.nodes = {{"a.1", 0, 1}};
    network.sources = {{"source", {0}, ComplexVector::Ones(1), ComplexMatrix::Constant(1, 1, 1.0 / impedance)}};
    network.responses = {Response(1)};
    network.devices = {{"load.l", {}, Device::Kind::load, power, 0, {0}, {}}};
    network.legs = {{0, ground, 0, 1}};
    return network;
}

TEST(Flow, SolvesTheQuadraticOfOneLoadBehindAResistance) {
    // V (1 - V) / 0.1 = 0.9 at V = 0.9.
    const Network network = one_load_behind(0.1, 0.9);
    const FlowModel model(network, {}, testing::tested_backend());
    FlowBatch batch(model);
    batch.restart(0);
    batch.solve();
    ASSERT_TRUE(batch.converged(0));
    EXPECT_NEAR(std::abs(batch.voltage(0, 0) - 0.9), 0, 1e-10);
    EXPECT_NEAR(std::abs(batch.source_power(0) - 0.9), 0, 1e-9);
}

TEST(Flow, KeepsTheCurrentOfAnIdealSourceAccurate) {
    const Network network = one_load_behind({0, 1e-13}, {0.123456789, 0.05});
    const FlowModel model(network, {}, testing::tested_backend());
    FlowBatch batch(model);
    batch.restart(0);
    batch.solve();
    EXPECT_NEAR(std::abs(batch.source_power(0) - Complex(0.123456789, 0.05)), 0, 1e-12);
}

TEST(Flow, ALaneWithoutASolutionSaysSoAndSparesTheOthers) {
    const Network network = one_load_behind(0.1, 0.9);
    const FlowModel model(network, {}, testing::tested_backend());
    FlowBatch batch(model);
    batch.set_power(0, 0, 3); // The most that can be delivered is 2.5.
    batch.restart(1);
    batch.solve();
    EXPECT_FALSE(batch.converged(0));
    EXPECT_EQ(batch.worst_bus(0), 0);
    EXPECT_TRUE(batch.converged(1));
    EXPECT_NEAR(batch.voltage(1, 0).real(), 0.9, 1e-10);
}

TEST(Flow, BalancesEveryNodeOnEveryBackEndWithEachLaneItsOwnLoadsAndTaps) {
    for (const kernels::Backend& backend : kernels::cpu_backends()) {
        for (unsigned seed = 0; seed < 6; ++seed) {
            // The models' ranges are narrow, so that loads are found on all pieces of their curves.
            const RandomProblem random = random_problem(
                seed, {.ties = static_cast<int>(seed % 3), .regulator = true, .model_low = 0.99, .model_high = 1.02});
            const Network& network = random.problem.network;
            const FlowModel model(network, network.settings, backend);
            FlowBatch batch(model, FlowBatch::Factor::by_lane);
            std::mt19937 generator(seed);
            std::vector<std::pair<Case, Settings>> lanes;
            for (int lane = 0; lane < batch.width(); ++lane) {
                auto& [data, settings] = lanes.emplace_back(vary(random, generator), network.settings);
                settings.ratios[lane % 3] = uniform(generator, 0.92, 1.08);
                batch.set_powers(lane, data.power);
                batch.set_settings(lane, settings);
            }
            batch.solve();
            for (int lane = 0; lane < batch.width(); ++lane) {
                ASSERT_TRUE(batch.converged(lane));
                EXPECT_LT(current_mismatch(network, lanes[lane].second, lanes[lane].first.power, batch.voltages(lane)),
                          1e-7)
                    << backend.name << " seed " << seed;
            }
        }
    }
}

TEST(Flow, ALaneIsIdenticalAloneAndAmongOthers) {
    const RandomProblem random = random_problem(3);
    const FlowModel model(random.problem.network, random.problem.settings, testing::tested_backend());
    std::mt19937 generator(1);
    const Case data = vary(random, generator);
    FlowBatch alone(model);
    alone.set_powers(0, data.power);
    alone.solve();
    FlowBatch crowded(model);
    crowded.set_powers(1, data.power);
    for (int round = 0; round < 3; ++round) {
        crowded.set_powers(0, vary(random, generator).power);
        crowded.solve();
    }
    EXPECT_EQ(alone.voltages(0), crowded.voltages(1));
    EXPECT_EQ(alone.source_power(0), crowded.source_power(1));
}

class Adjoint : public ::testing::TestWithParam<unsigned> {
  protected:
    Adjoint() {
        for (int tap = 0; tap < 3; ++tap) {
            random_.problem.regulators.push_back({{tap}});
        }
        random_.problem.limits[8].cost = {.reference_weight = 0.7, .reference = 1.01};
        random_.data.source_cost = 0.8;
        random_.data.loss_cost = 0.5;
    }

    /// The objective plus the multipliers' terms, after `change` has acted on a freshly loaded lane.
    template <class Change>
    double lagrangian(CaseBatch& batch, const Change& change) {
        batch.load(0, random_.data);
        batch.set_multipliers(0, multipliers_);
        change();
        batch.solve_flow({.tolerance = 1e-12});
        double sum = batch.objective(0);
        for (const auto& [limit, value] : multipliers_) {
            sum += value * batch.magnitude(0, limit) * batch.magnitude(0, limit);
        }
        return sum;
    }

    RandomProblem random_ = random_problem(GetParam(), {.ties = static_cast<int>(GetParam() % 2), .regulator = true});
    std::vector<Multiplier> multipliers_{{7, 0.3}, {static_cast<int>(random_.problem.limits.size()) - 1, -0.2}};
};

TEST_P(Adjoint, MatchesCentralDifferences) {
    const Problem& problem = random_.problem;
    const FlowModel model(problem.network, problem.settings,
                          kernels::cpu_backends()[GetParam() % kernels::cpu_backends().size()], problem.limits);
    CaseBatch exact(problem, model);
    CaseBatch probe(problem, model);
    lagrangian(exact, [] {});
    exact.solve_adjoint();
    constexpr double step = 1e-3;
    const auto slope = [&](const auto& move) {
        return (lagrangian(probe, [&] { move(step); }) - lagrangian(probe, [&] { move(-step); })) / (2 * step);
    };
    for (int k = 0; k < std::ssize(problem.inverters); ++k) {
        const Complex output = exact.dispatch(0)[k];
        EXPECT_NEAR(exact.gradient(0, k).real(), slope([&](double h) { probe.probe_output(0, k, output + h); }), 1e-5);
        EXPECT_NEAR(exact.gradient(0, k).imag(),
                    slope([&](double h) { probe.probe_output(0, k, output + Complex(0, h)); }), 1e-5);
        const Device& device = problem.network.devices[problem.inverters[k]];
        if (device.legs.size() == 1) {
            EXPECT_NEAR(std::abs(exact.price(0, problem.network.legs[device.legs[0]].from) + exact.gradient(0, k)), 0,
                        1e-8);
        }
    }
    for (int r = 0; r < 3; ++r) {
        const auto move = [&](double h) {
            std::vector<double> ratios = problem.settings.ratios;
            ratios[r] += h;
            probe.set_ratios(0, ratios);
        };
        EXPECT_NEAR(exact.ratio_gradients(0)[r], slope(move), 2e-5);
    }
}

INSTANTIATE_TEST_SUITE_P(Seeds, Adjoint, ::testing::Range(0U, 6U));

} // namespace
} // namespace voltcone::testing
