#include "model/formulation/conic_program.hpp"

#include <algorithm>

namespace voltcone {
namespace {

int find_or_add(std::vector<Form>& probes, const Form& form) {
    const auto is_same = [&](const Form& probe) { return (probe - form).squaredNorm() <= 1e-28 * form.squaredNorm(); };
    const auto place = std::ranges::find_if(probes, is_same) - probes.begin();
    if (place == std::ssize(probes)) {
        probes.push_back(form);
    }
    return static_cast<int>(place);
}

} // namespace

Form unit_form(int size, int entry) {
    return Form::Unit(size, entry);
}

int ConicProgram::add_block(int size) {
    Block& block = blocks.emplace_back();
    block.size = size;
    for (int entry = 0; entry < size; ++entry) {
        block.probes.push_back(unit_form(size, entry));
    }
    return static_cast<int>(blocks.size()) - 1;
}

int ConicProgram::add_range() {
    return ranges.emplace_back(columns++);
}

int ConicProgram::add_output() {
    columns += 2;
    return outputs.emplace_back(columns - 2);
}

int ConicProgram::add_rows(int count, int home) {
    row_home.insert(row_home.end(), count, home);
    return rows() - count;
}

int ConicProgram::moment(int block, const Form& left, const Form& right) {
    std::vector<Moment>& moments = blocks[block].moments;
    const int l = find_or_add(blocks[block].probes, left);
    const int r = find_or_add(blocks[block].probes, right);
    const auto known = std::ranges::find_if(moments, [&](const Moment& m) { return m.left == l && m.right == r; });
    if (known != moments.end()) {
        return known->column;
    }
    moments.push_back({l, r, columns});
    columns += 2;
    return columns - 2;
}

void ConicProgram::add_real(int row, int column, Complex weight) {
    if (weight.real() != 0) {
        entries.push_back({row, column, weight.real()});
    }
    if (weight.imag() != 0) {
        entries.push_back({row, column + 1, -weight.imag()});
    }
}

void ConicProgram::add_complex(int row, int column, Complex weight) {
    add_real(row, column, weight);
    add_real(row + 1, column, weight * Complex(0, -1));
}

void ConicProgram::add_scaled(int row, int column, Complex weight) {
    add_real(row, column, weight.real());
    add_real(row + 1, column, weight.imag());
}

} // namespace voltcone
