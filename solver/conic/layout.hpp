// A conic program's structure as the kernels want it.
//
// Rows are ordered by their home block from the leaves up and padded to whole tiles. The rows of one block then meet
// only those of its parent, so the Cholesky factor of the normal matrix fills in nothing but small dense blocks.
#pragma once

#include "kernels/conic/jobs.hpp"
#include "model/formulation/conic_program.hpp"
#include "solver/wave_table.hpp"

#include <vector>

namespace voltcone {

class Layout {
  public:
    /// With `in_waves` the rows take a shallow order instead, and the view has its waves.
    explicit Layout(const ConicProgram& program, bool in_waves = false);
    Layout(const Layout&) = delete;
    Layout& operator=(const Layout&) = delete;

    const kernels::ProgramLayout& view() const { return view_; }
    const kernels::Buffer<kernels::BlockData>& blocks() const { return blocks_; }
    /// Where the kernels have each of the program's rows and columns.
    const std::vector<int>& row_place() const { return row_place_; }
    const std::vector<int>& column_place() const { return column_place_; }

    int scalars() const { return view_.ranges + 2 * view_.outputs; }
    int iterate_size() const { return view_.scalar_offset + scalars(); }
    int state_size() const { return blocks_.back().state + blocks_.back().size; }
    int probe_size() const { return blocks_.back().probe + blocks_.back().probes * blocks_.back().size; }
    int factor_size() const { return tile_start_.back() * kernels::tile * kernels::tile; }
    int workspace_size() const;

  private:
    struct Sparse {
        kernels::Buffer<int> start;
        kernels::Buffer<int> index;
        kernels::Buffer<double> value;

        /// Adds up repeated entries.
        static Sparse of(std::vector<ConicProgram::Entry> entries, int rows);
        kernels::SparseRows view() const;
    };

    int place_rows(const ConicProgram& program, bool in_waves);
    void place_blocks(const ConicProgram& program, bool in_waves);
    void place_scalars(const ConicProgram& program);
    void list_terms(const ConicProgram& program);
    /// Sets of rows that all meet in the normal matrix, in the order of ProgramLayout::targets.
    std::vector<std::vector<int>> cliques() const;
    void analyse_factor(const std::vector<std::vector<int>>& cliques);
    void sort_into_waves(const std::vector<std::vector<int>>& cliques);
    int tile_at(int row, int column) const;

    kernels::ProgramLayout view_;
    std::vector<int> row_place_;
    std::vector<int> column_place_;
    kernels::Buffer<kernels::BlockData> blocks_;
    kernels::Buffer<kernels::Fan> fans_;
    kernels::Buffer<kernels::MomentData> moments_;
    kernels::Buffer<kernels::TermData> terms_;
    Sparse rows_;
    Sparse columns_;
    kernels::Buffer<int> tile_start_;
    kernels::Buffer<int> tile_row_;
    kernels::Buffer<int> updates_;
    kernels::Buffer<int> first_update_;
    kernels::Buffer<int> targets_;
    kernels::Buffer<int> first_target_;
    WaveTable column_waves_, block_waves_, scalar_waves_, large_blocks_;
};

} // namespace voltcone
