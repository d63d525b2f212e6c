// The C++ half of scs_ratio.py. Each command works on every case of a study, step by step, and speaks lines of JSON.
//
//   conic_programs dump STUDY [KEY=VALUE]...    each case's relaxation
//   conic_programs judge STUDY [KEY=VALUE]...   reads a dispatch per case, and gives its AC cost and violation
//   conic_programs solve STUDY [KEY=VALUE]...   solves all cases by ADMM alone, from plain power flows
#include "model/formulation/leg_enclosures.hpp"
#include "model/study/case_maker.hpp"
#include "solver/conic/conic_solver.hpp"
#include "solver/flow/case_batch.hpp"
#include "solver/run/load_study.hpp"

#include <ctime>
#include <iostream>
#include <nlohmann/json.hpp>

namespace voltcone {
namespace {

using nlohmann::json;

std::vector<Case> all_cases(const PreparedStudy& prepared) {
    const CaseMaker maker(prepared);
    std::vector<Case> cases;
    DevicePowers powers;
    for (std::int64_t step = 0; step < prepared.steps(); ++step) {
        for (std::int64_t scenario = 0; scenario < prepared.scenario_count(); ++scenario) {
            maker.draw(scenario, step, powers);
            cases.push_back(maker.make_case(step, powers));
        }
    }
    return cases;
}

json describe(const ConicProgram::Block& block) {
    json probes = json::array();
    for (const Form& probe : block.probes) {
        for (const Complex entry : probe) {
            probes.push_back({entry.real(), entry.imag()});
        }
    }
    json moments = json::array();
    for (const auto& [left, right, column] : block.moments) {
        moments.push_back({left, right, column});
    }
    return {{"size", block.size}, {"probes", probes}, {"moments", moments}};
}

/// An infinite number becomes null.
json describe(const EnclosingProgram& relaxation) {
    const auto& [program, data] = relaxation;
    json matrix{{"ranges", program.ranges}, {"outputs", program.outputs}};
    for (const ConicProgram::Block& block : program.blocks) {
        matrix["blocks"].push_back(describe(block));
    }
    for (const auto& [row, column, value] : program.entries) {
        matrix["entries"].push_back({row, column, value});
    }
    json capability = json::array();
    for (const Capability& c : data.capability) {
        capability.push_back({c.min_real, c.max_real, c.min_reactive, c.max_reactive, c.apparent, c.max_ratio});
    }
    return {{"matrix", matrix}, {"rhs", data.rhs},   {"cost", data.cost},       {"fixed_cost", data.fixed_cost},
            {"low", data.low},  {"high", data.high}, {"capability", capability}};
}

void dump(const PreparedStudy& prepared) {
    const std::optional<FeederTree> tree = build_feeder_tree(prepared.problem);
    if (!tree) {
        throw std::runtime_error("this network has no relaxation");
    }
    for (const Case& data : all_cases(prepared)) {
        std::cout << describe(enclosing_program(prepared.problem, *tree, data)) << '\n';
    }
}

void judge(const PreparedStudy& prepared) {
    const Problem& problem = prepared.problem;
    const FlowModel model(problem.network, problem.settings, kernels::cpu_backends().front(), problem.limits);
    CaseBatch batch(problem, model);
    std::string line;
    for (const Case& data : all_cases(prepared)) {
        if (!std::getline(std::cin, line)) {
            return;
        }
        std::vector<Complex> dispatch;
        for (const json& output : json::parse(line)) {
            dispatch.emplace_back(output.at(0).get<double>(), output.at(1).get<double>());
        }
        if (dispatch.size() != problem.inverters.size()) {
            throw std::runtime_error("a dispatch needs P and Q for each inverter");
        }
        batch.load(0, data);
        batch.set_dispatch(0, dispatch);
        batch.solve_flow();
        std::cout << json{{"objective", batch.objective(0)},
                          {"violation", batch.converged(0) ? batch.violation(0) : 1},
                          {"allowance", problem.tolerance * batch.loss_cost(0)}}
                  << '\n';
    }
}

void solve(const PreparedStudy& prepared) {
    const std::vector<Case> cases = all_cases(prepared);
    const std::clock_t start = std::clock();
    const ConicSolver solver(prepared.problem, CaseMaker(prepared).base_case(), kernels::cpu_backends().front());
    const std::vector<ConicResult> results = solver.solve(cases);
    const double seconds = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
    for (const ConicResult& result : results) {
        std::cout << json{{"objective", result.objective},
                          {"violation", result.violation},
                          {"lower_bound", result.lower_bound},
                          {"infeasible", result.infeasible},
                          {"iterations", result.iterations},
                          {"convex_rounds", result.convex_rounds},
                          {"relaxed_rank_ratio", result.relaxed_rank_ratio},
                          {"rank_ratio", result.rank_ratio},
                          {"cpu_seconds", seconds / static_cast<double>(results.size())}}
                  << '\n';
    }
}

} // namespace
} // namespace voltcone

int main(int argc, char** argv) try {
    using namespace voltcone;
    const std::vector<std::string> words(argv + 1, argv + argc);
    const std::map<std::string, void (*)(const PreparedStudy&)> commands{
        {"dump", dump}, {"judge", judge}, {"solve", solve}};
    if (words.size() < 2 || !commands.contains(words[0])) {
        std::cerr << "usage: conic_programs dump|judge|solve STUDY [KEY=VALUE]...\n";
        return 2;
    }
    PreparedStudy prepared = load_study(words[1], {words.begin() + 2, words.end()});
    hold_controls(prepared);
    commands.at(words[0])(prepared);
    return 0;
} catch (const std::exception& error) {
    std::cerr << "conic_programs: " << error.what() << '\n';
    return 1;
}
