// What the host hands to the ADMM kernels.
//
// The program is  minimise cost . w  subject to  S w = rhs.  Its columns w are the moments p Y q^H of Hermitian blocks
// Y >= 0, and scalars z * scale that lie in a range or, as pairs, in an inverter's capability. The probes p and q and
// the scales carry the metric, so the kernels work in plain Euclidean terms on the vector of all Y and z. There a block
// is its lower triangle by rows, with sqrt(2) times the real and the imaginary part of each entry off the diagonal.
#pragma once

#include "kernels/waves.hpp"

namespace voltcone::kernels {

inline constexpr int max_block_size = 12;
inline constexpr int least_large_size = 7; ///< Only the cliques of a mesh are this large.
inline constexpr int tile = 3;             ///< The factor consists of square tiles of this size.
inline constexpr int max_anderson_memory = 10;

/// The moments that share their left probe. A probe is named by where its complex coefficients start.
struct Fan {
    int probe = 0;
    int first_moment = 0;
    int last_moment = 0;
};

struct MomentData {
    int probe = 0; ///< The right one.
    int column = 0;
};

/// A row's part Re(weight * moment). Its probes are counted within the block.
struct TermData {
    int left = 0;
    int right = 0;
    int row = 0;
    double weight_re = 0;
    double weight_im = 0;
};

struct BlockData {
    int size = 0;
    int offset = 0; ///< In the iterate.
    int state = 0;  ///< Where its vector starts in an array that holds one per block.
    int probe = 0;  ///< Its first. The first `size` probes are the rows of T, where X = T Y T^H.
    int probes = 0;
    int first_fan = 0;
    int last_fan = 0;
    int first_term = 0;
    int last_term = 0;
    int inputs = 0;    ///< The size of the corner that its parent fixes,
    int input_row = 0; ///< and the first of the rows that do so.
    int gram = 0;      ///< Where its part of FactorJob::workspace starts, in complex numbers.
};

/// Rows of a sparse matrix that all lanes share.
struct SparseRows {
    int count = 0;
    const int* start = nullptr;
    const int* index = nullptr;
    const double* value = nullptr;
};

/// The lower triangle of a Cholesky factor by columns of tiles, each with its diagonal tile first.
struct TilePattern {
    int columns = 0;
    const int* start = nullptr;
    const int* row = nullptr;
    /// For each column, and each pair a >= b of its tiles below the diagonal: the tile that their product changes.
    const int* updates = nullptr;
    const int* first_update = nullptr; ///< Per column.
    Waves waves{};                     ///< Of the columns, which clash if they share a row.
};

/// The structure of a program. The scalars are the ranges, and then P and Q of each output.
struct ProgramLayout {
    int block_count = 0;
    const BlockData* blocks = nullptr; ///< Parents first.
    const Fan* fans = nullptr;
    const MomentData* moments = nullptr;
    const TermData* terms = nullptr;
    int ranges = 0;
    int outputs = 0;
    int scalar_offset = 0; ///< In the iterate.
    int scalar_column = 0;
    SparseRows rows;    ///< S, padded with empty rows to whole tiles.
    SparseRows columns; ///< Its transpose.
    TilePattern pattern;
    /// The factor's element for each pair i >= j of a block's terms, block by block, and then of a scalar's entries.
    const int* targets = nullptr;
    const int* first_target = nullptr; ///< Per block, and then per scalar.
    Waves block_waves{};               ///< Blocks clash if they share a row,
    Waves scalar_waves{};              ///< and so do scalars.
    Waves large_blocks{}; ///< A wave for each size from least_large_size on; none if there is no such block.
};

/// Arrays that all lanes share, or that differ by lane.
struct MetricData {
    bool by_lane = false;
    const double* probes = nullptr;
    const double* scales = nullptr;
    const double* factor = nullptr; ///< Of the normal matrix A A^T, where A maps the iterate to the rows.
};

/// The elements of an output's capability. |Q| <= ratio P, unless ratio is negative.
struct CapabilityField {
    enum { min_real, max_real, min_reactive, max_reactive, apparent, ratio, count };
};

/// The elements of a range's own cost: slope times the distance from a band, plus curvature (w - centre)^2 / 2.
struct RangeCostField {
    enum { band_low, band_high, slope, centre, curvature, count };
};

/// All arrays from here on differ by lane.
struct AdmmState {
    const double* rhs = nullptr;
    const double* bounds = nullptr;      ///< Low and high of each range, and then the capabilities.
    const double* range_costs = nullptr; ///< Null if no range has a cost of its own.
    double* iterate = nullptr;           ///< The primal less the dual.
    double* cost = nullptr;              ///< Over the iterate.
    double* columns = nullptr;           ///< Workspace.
    double* rows = nullptr;              ///< Workspace.
};

/// On entry AdmmState::rows holds the multipliers of all rows but the overlaps, and columns holds the cost.
struct StartJob {
    const double* states = nullptr;  ///< Per block: the vector y of the starting point y y^H.
    const double* values = nullptr;  ///< Per scalar, in the units of its column.
    const double* penalty = nullptr; ///< Per block: the weight on tr((1 - y y^H / |y|^2) Y) in the cost.
    double slack = 0;                ///< The curvature that a block's dual keeps across its inputs.
    double least_pivot = 0;
};

struct FactorJob {
    const double* probes = nullptr;
    const double* scales = nullptr;
    double* factor = nullptr;
    double* workspace = nullptr; ///< For the complex products of all pairs of one block's probes, or one per row.
};

/// The point of the cones that is nearest to the iterate, in the units of the columns.
struct ReadJob {
    double* values = nullptr;      ///< Per scalar.
    double* multipliers = nullptr; ///< Per range, for its bounds and its band; positive at the upper end.
    double* rank_ratio = nullptr;  ///< Per block: lambda2 / lambda1 of X.
};

/// A step of Anderson acceleration. The history holds `size` elements for each slot.
struct AndersonJob {
    int size = 0;
    int slots = 0; ///< Those in use, the newest among them.
    int newest = 0;
    double* iterate = nullptr;
    double* origin = nullptr;     ///< The iterate after the last mix.
    double* images = nullptr;     ///< History of the iterates before each mix,
    double* residuals = nullptr;  ///< and of how far each was from its origin.
    double* per_slot = nullptr;   ///< record writes the products with the newest residual; mix makes weights of them.
    int memory = 0;               ///< The most slots.
    double* products = nullptr;   ///< Of the residuals of each two slots.
    double* remembered = nullptr; ///< The steps since the lane last forgot its history.
};

class ConicKernels {
  public:
    /// Replaces the blocks of a vector with their nearest positive semidefinite matrices.
    virtual void project_blocks(const BlockData* blocks, int count, double* vector) const = 0;
    virtual void factor(const ProgramLayout&, const FactorJob&) const = 0;
    /// Solves the normal equations in place.
    virtual void solve(const TilePattern&, const MetricData&, double* rows) const = 0;
    virtual void start(const ProgramLayout&, const MetricData&, const AdmmState&, const StartJob&) const = 0;
    virtual void iterate(const ProgramLayout&, const MetricData&, const AdmmState&, double relaxation) const = 0;
    virtual void read(const ProgramLayout&, const MetricData&, const AdmmState&, const ReadJob&) const = 0;
    virtual void record(const AndersonJob&) const = 0;
    virtual void mix(const AndersonJob&) const = 0;

  protected:
    ~ConicKernels() = default; ///< As that of FlowKernels.
};

} // namespace voltcone::kernels
