// Gives the peers of speed.py the cases of a study, and judges their answers.
//
//   peer_cases STUDY [KEY=VALUE]...
//
// It answers each line of JSON with one. All is per unit, a complex number is a pair, and infinity is null.
//
//   {"ask": "network"}                                        the exact problem's constant part
//   {"ask": "case", "scenario": I, "step": T}                 the rest of it, and the power flow of no dispatch
//   {"ask": "relaxation", "scenario": I, "step": T}           the conic program
//   {"ask": "verdict", "scenario": I, "step": T, "dispatch"}  the cost and the violation in the AC power flow
#include "model/formulation/leg_enclosures.hpp"
#include "model/study/case_maker.hpp"
#include "solver/flow/case_batch.hpp"
#include "solver/run/load_study.hpp"

#include <iostream>
#include <nlohmann/json.hpp>

namespace voltcone {
namespace {

using nlohmann::json;

json describe(std::span<const Complex> values) {
    json pairs = json::array();
    for (const Complex value : values) {
        pairs.push_back({value.real(), value.imag()});
    }
    return pairs;
}

json describe(const std::vector<Capability>& sets) {
    json rows = json::array();
    for (const Capability& c : sets) {
        rows.push_back({c.min_real, c.max_real, c.min_reactive, c.max_reactive, c.apparent, c.max_ratio});
    }
    return rows;
}

json describe(const ConicProgram::Block& block) {
    std::vector<Complex> probes;
    for (const Form& probe : block.probes) {
        probes.insert(probes.end(), probe.begin(), probe.end());
    }
    json moments = json::array();
    for (const auto& [left, right, column] : block.moments) {
        moments.push_back({left, right, column});
    }
    return {{"size", block.size}, {"probes", describe(probes)}, {"moments", moments}};
}

json describe(const EnclosingProgram& relaxation) {
    const auto& [program, data] = relaxation;
    json matrix{{"ranges", program.ranges}, {"outputs", program.outputs}};
    for (const ConicProgram::Block& block : program.blocks) {
        matrix["blocks"].push_back(describe(block));
    }
    for (const auto& [row, column, value] : program.entries) {
        matrix["entries"].push_back({row, column, value});
    }
    return {{"matrix", matrix},
            {"rhs", data.rhs},
            {"cost", data.cost},
            {"fixed_cost", data.fixed_cost},
            {"low", data.low},
            {"high", data.high},
            {"capability", describe(data.capability)}};
}

json describe(const Response& response) {
    const auto curve = [](const Curve& c) { return c.exponent ? json(*c.exponent) : json(c.c); };
    json pieces = json::array();
    for (const ResponsePiece& piece : response) {
        pieces.push_back({{"up_to", piece.up_to}, {"real", curve(piece.real)}, {"reactive", curve(piece.reactive)}});
    }
    return pieces;
}

void add_entries(const std::vector<int>& nodes, const ComplexMatrix& matrix, json& entries) {
    for (int i = 0; i < std::ssize(nodes); ++i) {
        for (int j = 0; j < std::ssize(nodes); ++j) {
            if (nodes[i] != ground && nodes[j] != ground && matrix(i, j) != Complex{}) {
                entries.push_back({nodes[i], nodes[j], matrix(i, j).real(), matrix(i, j).imag()});
            }
        }
    }
}

/// A bus that floats alone makes the equations nearly singular. A path to ground for its common voltage mends that,
/// and carries no current.
void ground_lone_buses(const Network& network, json& entries) {
    std::vector<bool> has_line(network.buses.size());
    for (const Branch& branch : network.branches) {
        for (const int node : branch.nodes) {
            if (node != ground && branch.kind != Branch::Kind::transformer) {
                has_line[network.nodes[node].bus] = true;
            }
        }
    }
    for (std::size_t b = 0; b < network.buses.size(); ++b) {
        if (const Bus& bus = network.buses[b]; !bus.grounded && !has_line[b]) {
            add_entries(bus.nodes, ComplexMatrix::Ones(std::ssize(bus.nodes), std::ssize(bus.nodes)), entries);
        }
    }
}

json describe(const Problem& problem) {
    const Network& network = problem.network;
    if (network.sources.size() != 1 || !problem.regulators.empty()) {
        throw std::runtime_error("the peers take one source and fixed taps");
    }
    const Source& source = network.sources.front();
    json all{{"nodes", network.nodes.size()}, {"inverters", problem.inverters}, {"source_nodes", source.nodes}};
    all["emf"] = describe(std::vector<Complex>(source.emf.begin(), source.emf.end()));
    add_entries(source.nodes, source.admittance, all["source_admittance"]);
    for (const Branch& branch : network.branches) {
        add_entries(branch.nodes, admittance(branch, problem.settings), all["admittance"]);
    }
    ground_lone_buses(network, all["admittance"]);
    for (const Response& response : network.responses) {
        all["responses"].push_back(describe(response));
    }
    for (const Device& device : network.devices) {
        all["devices"].push_back(device.name);
    }
    for (const Leg& leg : network.legs) {
        all["legs"].push_back({leg.from, leg.to, leg.device, network.devices[leg.device].response, leg.rated_voltage});
    }
    for (const VoltageLimit& limit : problem.limits) {
        if (limit.form || has_cost(limit.cost)) {
            throw std::runtime_error("the peers take no operating limits and no costs of voltages");
        }
        all["limits"].push_back({limit.from, limit.to, limit.base * limit.low, limit.base * limit.high});
    }
    return all;
}

class Server {
  public:
    explicit Server(const PreparedStudy& prepared)
        : problem_(prepared.problem), maker_(prepared), tree_(build_feeder_tree(problem_)),
          model_(problem_.network, problem_.settings, kernels::cpu_backends().front(), problem_.limits),
          batch_(problem_, model_) {}

    json answer(const json& request) {
        const auto ask = request.at("ask").get<std::string>();
        if (ask == "network") {
            return describe(problem_);
        }
        const auto step = request.at("step").get<std::int64_t>();
        DevicePowers powers;
        maker_.draw(request.at("scenario").get<std::int64_t>(), step, powers);
        case_ = maker_.make_case(step, powers);
        if (ask == "case") {
            return exact_case();
        }
        if (ask == "verdict") {
            return verdict(request.at("dispatch"));
        }
        if (ask == "relaxation" && tree_) {
            return describe(enclosing_program(problem_, *tree_, case_));
        }
        throw std::runtime_error("this study has no " + ask);
    }

  private:
    json exact_case() {
        if (case_.loss_cost != 0 || !case_.output_costs.empty() || !case_.limit_costs.empty()) {
            throw std::runtime_error("the peers take no cost but that of the source's energy");
        }
        batch_.load(0, case_);
        batch_.solve_flow();
        return {{"power", describe(case_.power)},
                {"capability", describe(case_.capability)},
                {"source_cost", case_.source_cost},
                {"loss_cost", batch_.loss_cost(0)},
                {"dispatch", describe(batch_.dispatch(0))},
                {"voltage", describe(batch_.flow().voltages(0))},
                {"source_current", describe(batch_.flow().source_currents(0))}};
    }

    json verdict(const json& outputs) {
        std::vector<Complex> dispatch;
        for (const json& output : outputs) {
            dispatch.emplace_back(output.at(0).get<double>(), output.at(1).get<double>());
        }
        if (dispatch.size() != problem_.inverters.size()) {
            throw std::runtime_error("a dispatch needs P and Q for each inverter");
        }
        batch_.load(0, case_);
        batch_.set_dispatch(0, dispatch);
        batch_.solve_flow();
        return {{"objective", batch_.objective(0)},
                {"violation", batch_.converged(0) ? batch_.violation(0) : 1},
                {"loss_cost", batch_.loss_cost(0)}};
    }

    const Problem& problem_;
    CaseMaker maker_;
    std::optional<FeederTree> tree_;
    FlowModel model_;
    CaseBatch batch_;
    Case case_;
};

} // namespace
} // namespace voltcone

int main(int argc, char** argv) try {
    using namespace voltcone;
    if (argc < 2) {
        std::cerr << "usage: peer_cases STUDY [KEY=VALUE]...\n";
        return 2;
    }
    PreparedStudy prepared = load_study(argv[1], {argv + 2, argv + argc});
    hold_controls(prepared);
    Server server(prepared);
    for (std::string line; std::getline(std::cin, line);) {
        std::cout << server.answer(nlohmann::json::parse(line)) << '\n' << std::flush;
    }
    return 0;
} catch (const std::exception& error) {
    std::cerr << "peer_cases: " << error.what() << '\n';
    return 1;
}
