// A conic program:  minimise cost . w  subject to  S w = rhs,  where each column of w is
//
//   a part of a moment    the real or imaginary part of  p X q^H,  for probes p and q of a Hermitian block X >= 0;
//   a range               a number between two bounds; or
//   a part of an output   P or Q of a pair that lies in a Capability.
//
// A block stands for x x^H, so a moment stands for (p x) conj(q x): a power, or a product of two voltages.
#pragma once

#include "model/formulation/feeder_tree.hpp"

#include <vector>

namespace voltcone {

struct ConicProgram {
    struct Moment {
        int left = 0;
        int right = 0;
        int column = 0; ///< Of its real part. The imaginary part is the next.
    };
    struct Block {
        int size = 0;
        std::vector<Form> probes; ///< The first `size` pick the entries of x.
        std::vector<Moment> moments;
        /// The first of the rows that fix the leading inputs x inputs corner: its lower triangle by rows, with a row
        /// for the real part of each entry and, off the diagonal, one for the imaginary part.
        int inputs = 0;
        int input_row = 0;
    };
    struct Entry {
        int row = 0;
        int column = 0;
        double value = 0;
    };

    std::vector<Block> blocks; ///< Parents first.
    std::vector<int> ranges;   ///< Their columns.
    std::vector<int> outputs;  ///< The columns of their P. Q is the next.
    std::vector<int> row_home; ///< Per row: the block nearest the source that it touches.
    std::vector<Entry> entries;
    int columns = 0;
    std::vector<int> costed_outputs; ///< The last ranges are copies of the P of these, and carry their costs.

    int rows() const { return static_cast<int>(row_home.size()); }

    int add_block(int size);
    int add_range();
    int add_output();
    /// Returns the first.
    int add_rows(int count, int home);
    /// The column of the moment (left x) conj(right x), which is added if it is new.
    int moment(int block, const Form& left, const Form& right);
    /// Adds Re(weight * z) to a row, where z is the complex number in `column` and the next.
    void add_real(int row, int column, Complex weight);
    /// Adds weight * z to a row and the next, as real and imaginary part.
    void add_complex(int row, int column, Complex weight);
    /// Adds weight times one real column to a row and the next.
    void add_scaled(int row, int column, Complex weight);
};

/// A range w costs slope times its distance from the band, plus curvature (w - centre)^2 / 2.
struct RangeCost {
    double band_low = 0;
    double band_high = 0;
    double slope = 0;
    double centre = 0;
    double curvature = 0;
};

/// What a Case supplies.
struct ProgramData {
    std::vector<double> rhs;  ///< Per row.
    std::vector<double> cost; ///< Per column.
    double fixed_cost = 0;
    std::vector<double> low; ///< Per range.
    std::vector<double> high;
    std::vector<RangeCost> range_costs; ///< Per range, or empty.
    std::vector<Capability> capability; ///< Per output.
};

/// The form that picks one entry of a state.
Form unit_form(int size, int entry);

} // namespace voltcone
