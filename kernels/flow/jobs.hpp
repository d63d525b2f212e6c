// The data of the power flow, its adjoint and the bound. Nodes are numbered in the order of elimination, and ground
// is one more node after the last, so that a vector over nodes has size + 1 complex elements.
// A pointer marked "lanes" is an array by lane (see portable.hpp); all others are shared by the lanes.
#pragma once

#include "kernels/waves.hpp"

namespace voltcone::kernels {

/// The lower triangle, fill included, of a matrix whose pattern is symmetric.
struct Pattern {
    int size = 0;
    int entries = 0;
    const int* start = nullptr;   ///< Per column, and one more.
    const int* rows = nullptr;    ///< Per entry, rising within a column.
    const int* updates = nullptr; ///< For each column's pairs of entries i < j in turn: the entry (rows[j], rows[i]).
    const int* first_update = nullptr; ///< Per column.
    Waves waves{};                     ///< Of the columns, which clash if they share a row.
};

/// c0 + c1 v + c2 v^2, or v^exponent.
struct CurveData {
    double c0 = 0;
    double c1 = 0;
    double c2 = 0;
    double exponent = 0;
    bool is_power = false;
};

struct PieceData {
    double from = 0; ///< The piece holds for from < v^2 <= to.
    double to = 0;
    CurveData real;
    CurveData reactive;
};

/// Two nodes, and the entry of the pattern that joins them; -1 if one is ground.
struct NodePair {
    int from = 0;
    int to = 0;
    int entry = -1;
};

struct LegData {
    NodePair nodes;
    int device = 0;
    int first_piece = 0;
    int end_piece = 0;
    double share = 1;
    double per_rated_squared = 1;
    double stabiliser[2] = {0, 0}; ///< An admittance that the factor holds and the injection takes back.
};

struct LimitData {
    NodePair nodes;
    double per_base_squared = 1;
    double low = 0;
    double high = 0;
    int form = -1; ///< If there is one, it stands for the squared voltage, and the nodes mean nothing.
};

struct WeightData {
    int node = 0;
    double value[2] = {0, 0};
};

/// A weighted sum of voltages, or else the current of a source's conductor, whose derivatives the weights then are.
struct ProbeData {
    int first_weight = 0;
    int end_weight = 0;
    int source = -1;
};

struct ProductData {
    int first = 0;
    int second = 0;
    double weight[2] = {0, 0};
};

/// Of the lower triangle of a form's matrix: an entry of the pattern or, if that is -1, the node's diagonal.
struct FormEntry {
    int node = 0;
    int entry = -1;
    double value[2] = {0, 0};
};

struct FormData {
    double constant = 0;
    int first_term = 0;
    int end_term = 0;
    int first_entry = 0;
    int end_entry = 0;
};

/// See forms.hpp.
struct Forms {
    int probe_count = 0;
    const FormData* forms = nullptr;
    const ProbeData* probes = nullptr;
    const WeightData* weights = nullptr;
    const ProductData* terms = nullptr;
    const FormEntry* entries = nullptr;
};

/// One conductor of a source: it delivers the sum over `couplings` of y (offset - deviation).
struct SourceData {
    int node = 0;
    int first_coupling = 0;
    int end_coupling = 0;
    double anchor[2] = {0, 0}; ///< The voltage from which the node's deviation is counted.
    double offset[2] = {0, 0}; ///< The electromotive force less the anchor.
};

struct CouplingData {
    int other = 0; ///< A conductor of the same source.
    int entry = -1;
    double y[2] = {0, 0};
    double y_transposed[2] = {0, 0};
};

struct Circuit {
    Pattern pattern;
    int leg_count = 0;
    int limit_count = 0;
    int source_count = 0;
    const LegData* legs = nullptr;
    const PieceData* pieces = nullptr;
    const LimitData* limits = nullptr;
    const SourceData* sources = nullptr;
    const CouplingData* couplings = nullptr;
    /// Both hold complex numbers: the diagonal, the lower entries, the upper entries, then the right-hand side that the
    /// sources give. They are arrays by lane if `by_lane`.
    const double* admittance = nullptr;
    const double* factor = nullptr;
    bool by_lane = false;
    Forms forms{};
    Waves leg_waves{};   ///< Legs clash if they share a node or a device,
    Waves limit_waves{}; ///< and limits if they share a node.
};

struct Iteration {
    double tolerance = 0;
    int limit = 0;
    double* pending = nullptr; ///< Lanes: 1 to iterate, 0 to keep the last answer. Left at 0.
    double* change = nullptr;  ///< Lanes: the square of the last step, which is not a number after a blow-up.
    double* count = nullptr;   ///< Lanes: iterations made.
};

struct FlowState {
    const double* power = nullptr;    ///< Lanes, complex, per device.
    double* voltage = nullptr;        ///< Lanes, complex, per node.
    double* leg_voltage = nullptr;    ///< Lanes, complex. Also where the iteration starts.
    double* leg_injection = nullptr;  ///< Lanes, complex: the leg's current less its stabiliser's.
    double* source_current = nullptr; ///< Lanes, complex, per source conductor.
    double* totals = nullptr;         ///< Lanes, complex: the power of all sources, then of all legs.
    /// If given, per leg: the piece of its response to follow at any voltage, which keeps kinks out of differences.
    const int* pinned_pieces = nullptr;
    double* probe = nullptr; ///< Lanes, complex. Set by `measure`.
};

struct AdjointState {
    const double* costs = nullptr;       ///< Lanes: of source power, then of losses.
    const double* multipliers = nullptr; ///< Lanes, per limit: the price of its squared voltage.
    double* node = nullptr;              ///< Lanes, complex: w.
    double* leg = nullptr;               ///< Lanes, complex: w across each leg. Also where the iteration starts.
    double* leg_injection = nullptr;     ///< Lanes, complex.
    double* gradient = nullptr;          ///< Lanes, complex, per device: of the Lagrangian by its power.
};

struct LimitState {
    double* magnitude = nullptr; ///< Lanes, per limit, over its base.
    double* violation = nullptr; ///< Lanes: the worst.
};

/// Terms that the host has made, to be added to the matrix and the vector of the bound.
struct ExtraTerms {
    int block_count = 0;
    const NodePair* pairs = nullptr; ///< The row and column of each block.
    const double* blocks = nullptr;  ///< Lanes, laid out as the entries of saddle.hpp.
    int node_count = 0;
    const int* nodes = nullptr;
    const double* gradients = nullptr; ///< Lanes, laid out as a vector of saddle.hpp.
    int negatives = 0;                 ///< Negative eigenvalues that the host has eliminated.
};

/// What bound.hpp calls by the symbol in brackets. All are arrays by lane.
struct BoundState {
    const double* stiffness = nullptr; ///< Per leg [rho].
    const double* leg_dual = nullptr;  ///< Complex, per leg: the value of omega from which to take the prices.
    const double* secant = nullptr;    ///< From 0, for slopes [kappa] that are tangents, to 1 for secants.
    double* range = nullptr;           ///< Per leg: the least and the greatest squared voltage over the rated one.
    double* price = nullptr;           ///< Complex, per leg [nu].
    double* matrix = nullptr;          ///< See saddle.hpp.
    double* vector = nullptr;          ///< See saddle.hpp.
    double* value = nullptr;           ///< The legs' terms and the minimum of the form; -infinity if it has none.
    ExtraTerms extra;
};

class FlowKernels {
  public:
    /// Factors the admittance by lane, whatever Circuit::by_lane says, into `factor`.
    virtual void factor(const Circuit&, double* factor) const = 0;
    virtual void flow(const Circuit&, const FlowState&, const Iteration&) const = 0;
    virtual void measure(const Circuit&, const FlowState&, const LimitState&) const = 0;
    virtual void adjoint(const Circuit&, const FlowState&, const AdjointState&, const Iteration&) const = 0;
    virtual void bound(const Circuit&, const FlowState&, const AdjointState&, const BoundState&) const = 0;
    /// After `bound`: narrows each range to the points where the Lagrangian is within `room` (lanes) of its minimum.
    virtual void narrow(const Circuit&, const FlowState&, const BoundState&, const double* room) const = 0;

  protected:
    ~FlowKernels() = default; ///< Trivial, so that no instruction set's copy of it is ever called.
};

} // namespace voltcone::kernels
