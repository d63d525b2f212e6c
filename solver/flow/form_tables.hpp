#pragma once

#include "model/problem.hpp"
#include "solver/flow/elimination.hpp"

#include <span>
#include <vector>

namespace voltcone {

/// The pairs of nodes that the limits' forms multiply.
std::vector<Elimination::Edge> edges_of_forms(const Network& network, std::span<const VoltageLimit> limits);

/// The forms of a problem's limits as the kernels read them. The probes are numbered through, in the limits' order.
class FormTables {
  public:
    /// Returns the form's index. The elimination must have its edges.
    int add(const LimitForm& form, const Network& network, const Elimination& elimination);

    kernels::Forms forms() const;
    /// Of the nodes that a form reads.
    std::vector<int> positions_of(int form) const;
    /// The largest entry of the forms' matrices, apart from those of the sources.
    double largest_entry() const { return largest_entry_; }

  private:
    void add_entries(int first_term, const Elimination& elimination);

    kernels::Buffer<kernels::FormData> forms_;
    kernels::Buffer<kernels::ProbeData> probes_;
    kernels::Buffer<kernels::WeightData> weights_;
    kernels::Buffer<kernels::ProductData> terms_;
    kernels::Buffer<kernels::FormEntry> entries_;
    double largest_entry_ = 0;
};

} // namespace voltcone
