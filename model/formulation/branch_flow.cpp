#include "model/formulation/branch_flow.hpp"

#include <algorithm>

namespace voltcone {
namespace {

void add_blocks(BranchFlow& flow, const FeederTree& tree) {
    for (const Section& section : tree.sections) {
        flow.program.add_block(section.size());
    }
}

void add_limits(BranchFlow& flow, const FeederTree& tree, const Problem& problem) {
    ConicProgram& program = flow.program;
    for (std::size_t k = 0; k < problem.limits.size(); ++k) {
        const auto& [section, form] = tree.limits[k];
        const double base = problem.limits[k].base;
        const int row = flow.limit_row.emplace_back(program.add_rows(1, section));
        if (!problem.limits[k].form) {
            program.add_real(row, program.moment(section, form, form), 1 / (base * base));
        }
        for (const Product& term : tree.products[k]) {
            program.add_real(row, program.moment(term.section, term.left, term.right), term.weight);
        }
        flow.has_limit.push_back(!problem.limits[k].form || !tree.products[k].empty());
        program.add_real(row, program.add_range(), -1);
    }
}

void add_balances(BranchFlow& flow, const FeederTree& tree) {
    ConicProgram& program = flow.program;
    for (int s = 0; s < std::ssize(tree.sections); ++s) {
        const Section& section = tree.sections[s];
        const int count = static_cast<int>(section.coordinates.size());
        const int first = flow.balance_row.emplace_back(program.add_rows(2 * count, s));
        for (int k = 0; k < count; ++k) {
            const Form voltage = section.voltage.row(section.coordinates[k].reference);
            const Form current = unit_form(section.size(), section.input_size() + k);
            program.add_complex(first + 2 * k, program.moment(s, voltage, current), -1);
        }
        for (int k = 0; k < std::ssize(section.inputs); ++k) {
            const int fed = section.inputs[k];
            const int reference = tree.sections[section.parent].coordinates[fed].reference;
            const auto input = std::ranges::find(section.inputs, reference) - section.inputs.begin();
            const int power =
                program.moment(s, unit_form(section.size(), static_cast<int>(input)), section.drawn.row(k));
            program.add_complex(flow.balance_row[section.parent] + 2 * fed, power, 1);
        }
    }
}

void add_overlaps(BranchFlow& flow, const FeederTree& tree) {
    for (int s = 0; s < std::ssize(tree.sections); ++s) {
        if (const Section& section = tree.sections[s]; section.parent != none) {
            add_overlap(flow.program, s, tree, section.parent, section.inputs);
        }
    }
}

void add_sources(BranchFlow& flow, const FeederTree& tree) {
    ConicProgram& program = flow.program;
    for (int s = 0; s < std::ssize(tree.sections); ++s) {
        const Section& section = tree.sections[s];
        if (section.parent != none) {
            continue;
        }
        const Form one = unit_form(section.size(), 0);
        const int row = flow.unit_rows.emplace_back(program.add_rows(1, s));
        program.add_real(row, program.moment(s, one, one), 1);
        program.blocks[s].inputs = 1;
        program.blocks[s].input_row = row;
        for (int k = 0; k < section.source_voltage.rows(); ++k) {
            flow.source_power.push_back(
                program.moment(s, section.source_voltage.row(k), section.source_current.row(k)));
        }
    }
}

void add_outputs(BranchFlow& flow, const Problem& problem) {
    flow.output_of.assign(problem.network.devices.size(), none);
    for (int k = 0; k < std::ssize(problem.inverters); ++k) {
        flow.output_of[problem.inverters[k]] = k;
        flow.program.add_output();
    }
}

} // namespace

BranchFlow build_branch_flow(const Problem& problem, const FeederTree& tree) {
    BranchFlow flow;
    add_blocks(flow, tree);
    add_limits(flow, tree, problem);
    add_balances(flow, tree);
    add_overlaps(flow, tree);
    add_sources(flow, tree);
    add_outputs(flow, problem);
    return flow;
}

void add_overlap(ConicProgram& program, int block, const FeederTree& tree, int section,
                 const std::vector<int>& inputs) {
    const ComplexMatrix& voltage = tree.sections[section].voltage;
    const int size = program.blocks[block].size;
    const int count = static_cast<int>(inputs.size());
    int row = program.add_rows(count * count, section);
    program.blocks[block].inputs = count;
    program.blocks[block].input_row = row;
    for (int a = 0; a < count; ++a) {
        for (int b = 0; b <= a; ++b) {
            const auto add = a == b ? &ConicProgram::add_real : &ConicProgram::add_complex;
            (program.*add)(row, program.moment(block, unit_form(size, a), unit_form(size, b)), 1);
            (program.*add)(row, program.moment(section, voltage.row(inputs[a]), voltage.row(inputs[b])), -1);
            row += a == b ? 1 : 2;
        }
    }
}

void fill_branch_flow(const BranchFlow& flow, const Problem& problem, const Case& c, ProgramData& data) {
    data.rhs.assign(flow.program.rows(), 0);
    for (const int row : flow.unit_rows) {
        data.rhs[row] = 1;
    }
    // The losses are the source's power less the legs'.
    data.cost.assign(flow.program.columns, 0);
    data.fixed_cost = 0;
    for (const int column : flow.source_power) {
        data.cost[column] += c.source_cost + c.loss_cost;
    }
    data.low.resize(flow.program.ranges.size());
    data.high.resize(flow.program.ranges.size());
    for (std::size_t k = 0; k < problem.limits.size(); ++k) {
        const VoltageLimit& limit = problem.limits[k];
        data.low[k] = flow.has_limit[k] ? signed_square(limit.low) : -infinity;
        data.high[k] = flow.has_limit[k] ? signed_square(limit.high) : infinity;
        data.rhs[flow.limit_row[k]] = limit.form && flow.has_limit[k] ? -limit.form->constant : 0;
    }
    data.capability = c.capability;
}

} // namespace voltcone
