#include "tests/support/random_problem.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace voltcone::testing {
namespace {

/// A model between `low` and `high`; an impedance above, and below a current that slides to an impedance's at 0.5.
Response load_response(const Curve& real, const Curve& reactive, double low, double high) {
    const auto below = [&](const Curve& curve) {
        const double slope = (value_at(curve, low) / low - 0.5) / (low - 0.5);
        return Curve{{0, 0.5 - 0.5 * slope, slope}, {}};
    };
    const auto above = [&](const Curve& curve) { return Curve{{0, 0, value_at(curve, high) / (high * high)}, {}}; };
    const Curve impedance{{0, 0, 1}, {}};
    return {{0.5, impedance, impedance},
            {low, below(real), below(reactive)},
            {high, real, reactive},
            {infinity, above(real), above(reactive)}};
}

class Builder {
  public:
    Builder(unsigned seed, const RandomFeeder& options) : random_(seed), options_(options) {}

    RandomProblem build() {
        add_responses();
        add_source();
        int trunk = add_line(0, {0, 1, 2}, 1);
        if (options_.regulator) {
            trunk = add_regulator(trunk);
        }
        const int first = add_line(trunk, {0, 1, 2}, 1e-5);
        while (std::ssize(network().buses) < first + options_.buses) {
            const int parent =
                pick(std::max(first, static_cast<int>(network().buses.size()) - 3), network().buses.size());
            std::vector<int> phases = phases_of(parent);
            if (phases.size() > 1 && uniform(random_, 0, 1) < 0.25) {
                phases.erase(phases.begin() + pick(0, phases.size()));
            }
            add_devices(add_line(parent, phases, uniform(random_, 0.3, 1.5)));
        }
        for (int k = 0; k < options_.ties; ++k) {
            const int bus = pick(first + 2, network().buses.size());
            connect(first, bus, phases_of(bus), 3);
        }
        add_limits();
        result_.problem.settings = network().settings;
        return std::move(result_);
    }

  private:
    Network& network() { return result_.problem.network; }
    int pick(int from, std::size_t end) { return from + static_cast<int>(random_() % (end - from)); }

    std::vector<int> phases_of(int bus) {
        std::vector<int> phases;
        for (const int node : network().buses[bus].nodes) {
            phases.push_back(network().nodes[node].conductor - 1);
        }
        return phases;
    }

    int node_of(int bus, int phase) {
        const std::vector<int> phases = phases_of(bus);
        return network().buses[bus].nodes[std::ranges::find(phases, phase) - phases.begin()];
    }

    int add_bus(const std::vector<int>& phases) {
        const int bus = static_cast<int>(network().buses.size());
        network().buses.push_back({"b" + std::to_string(bus), 2.4, true, {}, {}});
        for (const int phase : phases) {
            network().buses[bus].nodes.push_back(static_cast<int>(network().nodes.size()));
            network().nodes.push_back({network().buses[bus].name + "." + std::to_string(phase + 1), bus, phase + 1});
        }
        return bus;
    }

    void add_responses() {
        const Curve power;
        const Curve current{{0, 1, 0}, {}};
        const Curve impedance{{0, 0, 1}, {}};
        const auto load = [&](const Curve& real, const Curve& reactive) {
            return load_response(real, reactive, options_.model_low, options_.model_high);
        };
        network().responses = {Response(1), load(power, power), load(impedance, impedance)};
        if (options_.curved_loads) {
            network().responses.push_back(load(current, current));
            network().responses.push_back(load({{}, 0.8}, {{}, 3.0}));
            network().responses.push_back(load({{0.6, -0.5, 0.9}, {}}, {{4.1, -9.0, 5.9}, {}}));
        }
    }

    void add_source() {
        Source source{"source", network().buses[add_bus({0, 1, 2})].nodes, ComplexVector(3),
                      ComplexMatrix::Identity(3, 3) / Complex(0, 2e-3)};
        for (int phase = 0; phase < 3; ++phase) {
            source.emf[phase] = std::polar(options_.source, -2 * std::numbers::pi * phase / 3);
        }
        network().sources.push_back(source);
    }

    Branch between(int from, int to, const std::vector<int>& phases) {
        const auto size = std::ssize(phases);
        Branch branch;
        for (const int bus : {from, to}) {
            for (const int phase : phases) {
                branch.nodes.push_back(node_of(bus, phase));
            }
        }
        branch.name = "line.l" + std::to_string(network().branches.size());
        branch.incidence.resize(size, 2 * size);
        branch.incidence << ComplexMatrix::Identity(size, size), -ComplexMatrix::Identity(size, size);
        branch.shunt = ComplexMatrix::Zero(2 * size, 2 * size);
        branch.taps.assign(size, none);
        return branch;
    }

    void connect(int from, int to, const std::vector<int>& phases, double length) {
        Branch line = between(from, to, phases);
        const auto size = std::ssize(phases);
        ComplexMatrix z = ComplexMatrix::Constant(size, size, Complex(0.3, 0.8) * uniform(random_, 0.5, 1));
        for (int k = 0; k < size; ++k) {
            z(k, k) = Complex(uniform(random_, 0.9, 1.3), uniform(random_, 1.5, 2.2));
        }
        line.series = *inverse(z * (0.05 * length / options_.buses));
        line.shunt.diagonal().setConstant(Complex(0, 1e-4 * length));
        network().branches.push_back(line);
    }

    int add_line(int parent, const std::vector<int>& phases, double length) {
        const int bus = add_bus(phases);
        connect(parent, bus, phases, length);
        return bus;
    }

    int add_regulator(int parent) {
        const int bus = add_bus({0, 1, 2});
        for (int phase = 0; phase < 3; ++phase) {
            Branch unit = between(parent, bus, {phase});
            unit.kind = Branch::Kind::transformer;
            unit.name = "transformer.reg" + std::to_string(phase);
            unit.incidence = ComplexMatrix::Identity(2, 2);
            unit.series.resize(2, 2);
            unit.series << 1, -1, -1, 1;
            unit.series /= Complex(1e-5, 1e-4);
            unit.taps = {none, phase};
            network().branches.push_back(unit);
            network().taps.push_back({"reg" + std::to_string(phase), 2});
            network().settings.ratios.push_back(1 + 0.00625 * phase);
        }
        return bus;
    }

    void add_device(Device device, const std::vector<std::pair<int, int>>& pairs) {
        const int index = static_cast<int>(network().devices.size());
        device.name += std::to_string(index);
        for (const auto& [from, to] : pairs) {
            device.legs.push_back(static_cast<int>(network().legs.size()));
            network().legs.push_back({from, to, index, to == ground ? 1 : std::numbers::sqrt3});
        }
        result_.data.power.push_back(device.power);
        network().devices.push_back(std::move(device));
    }

    void add_devices(int bus) {
        const std::vector<int> nodes = network().buses[bus].nodes;
        const double size = 1.0 / options_.buses;
        std::vector<std::pair<int, int>> to_ground;
        for (std::size_t k = 0; k < nodes.size(); ++k) {
            to_ground.emplace_back(nodes[k], ground);
            if (uniform(random_, 0, 1) < 0.2) {
                continue;
            }
            const bool delta = options_.delta_loads && nodes.size() > 1 && uniform(random_, 0, 1) < 0.3;
            Device load;
            load.name = "load.d";
            load.power = Complex(uniform(random_, 0.3, 1.2), uniform(random_, 0.1, 0.6)) * size * options_.load;
            load.response = pick(1, network().responses.size());
            add_device(load, {{nodes[k], delta ? nodes[(k + 1) % nodes.size()] : ground}});
        }
        if (bus % 2 == 0) {
            if (uniform(random_, 0, 1) < 0.5) {
                to_ground = {to_ground[pick(0, to_ground.size())]};
            }
            const double real = options_.solar * size * uniform(random_, 1, 2.5) * std::sqrt(to_ground.size() * 3.0);
            const double apparent = 1.1 * real + 0.2 * size;
            result_.problem.inverters.push_back(static_cast<int>(network().devices.size()));
            result_.data.capability.push_back({options_.curtail ? 0 : real, real, -apparent, apparent, apparent});
            add_device({"pvsystem.d", {}, Device::Kind::pv, -real, 0, {}, InverterRating{apparent}}, to_ground);
        }
    }

    void add_limits() {
        std::vector<VoltageLimit>& limits = result_.problem.limits;
        for (int node = 3; node < std::ssize(network().nodes); ++node) {
            limits.push_back({VoltageLimit::Kind::served, node, ground, 1, options_.low, options_.high});
        }
        for (const Leg& leg : network().legs) {
            if (leg.to != ground) {
                limits.push_back({VoltageLimit::Kind::across, leg.from, leg.to, leg.rated_voltage, 0.8, 1.2});
            }
        }
    }

    std::mt19937 random_;
    RandomFeeder options_;
    RandomProblem result_;
};

} // namespace

double uniform(std::mt19937& random, double low, double high) {
    return low + (high - low) * (static_cast<double>(random()) / 4294967296.0);
}

RandomProblem random_problem(unsigned seed, const RandomFeeder& options) {
    return Builder(seed, options).build();
}

RandomProblem two_buses(Complex impedance, Complex load, Capability set, double low, double high) {
    RandomProblem result;
    Network& network = result.problem.network;
    network.buses = {{"a", 1, true, {0}, {}}, {"b", 1, true, {1}, {}}};
    network.nodes = {{"a", 0, 1}, {"b", 1, 1}};
    network.sources = {{"source", {0}, ComplexVector::Ones(1), ComplexMatrix::Constant(1, 1, Complex(0, -1e12))}};
    Branch& line = network.branches.emplace_back();
    line.nodes = {0, 1};
    line.incidence = ComplexMatrix::Ones(1, 2);
    line.incidence(0, 1) = -1;
    line.series = ComplexMatrix::Constant(1, 1, 1.0 / impedance);
    line.shunt = ComplexMatrix::Zero(2, 2);
    line.taps = {none};
    network.responses = {Response(1)};
    network.devices = {{"load.l", {}, Device::Kind::load, load, 0, {0}, {}},
                       {"pvsystem.p", {}, Device::Kind::pv, -set.max_real, 0, {1}, InverterRating{set.apparent}}};
    network.legs = {{1, ground, 0, 1}, {1, ground, 1, 1}};
    result.problem.limits = {{VoltageLimit::Kind::served, 1, ground, 1, low, high}};
    result.problem.inverters = {1};
    result.data = {{load, -set.max_real}, {set}};
    return result;
}

Case vary(const RandomProblem& base, std::mt19937& random) {
    Case data = base.data;
    for (Complex& power : data.power) {
        power *= uniform(random, 0.5, 1.3);
    }
    for (Capability& set : data.capability) {
        const double sun = uniform(random, 0.2, 1);
        set.min_real *= sun;
        set.max_real *= sun;
    }
    return data;
}

std::vector<Complex> random_dispatch(const Case& data, std::mt19937& random) {
    std::vector<Complex> dispatch;
    for (const Capability& set : data.capability) {
        const double real = uniform(random, 0, 1.2);
        dispatch.push_back(nearest_output(set, Complex(real, uniform(random, -1, 1)) * set.apparent));
    }
    return dispatch;
}

std::pair<ComplexMatrix, ComplexVector> dense_network(const Network& network, const Settings& settings) {
    const auto size = std::ssize(network.nodes);
    ComplexMatrix y = ComplexMatrix::Zero(size, size);
    ComplexVector injected = ComplexVector::Zero(size);
    const auto stamp = [&](const std::vector<int>& nodes, const ComplexMatrix& part) {
        for (int i = 0; i < std::ssize(nodes); ++i) {
            for (int j = 0; j < std::ssize(nodes); ++j) {
                if (nodes[i] != ground && nodes[j] != ground) {
                    y(nodes[i], nodes[j]) += part(i, j);
                }
            }
        }
    };
    for (const Branch& branch : network.branches) {
        stamp(branch.nodes, admittance(branch, settings));
    }
    for (const Source& source : network.sources) {
        stamp(source.nodes, source.admittance);
        const ComplexMatrix current = product(source.admittance, source.emf);
        for (int i = 0; i < std::ssize(source.nodes); ++i) {
            injected[source.nodes[i]] += current(i, 0);
        }
    }
    return {y, injected};
}

} // namespace voltcone::testing
