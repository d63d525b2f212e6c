#include "solver/flow/circuit_tables.hpp"

#include <algorithm>
#include <map>

namespace voltcone {
namespace {

bool is_movable(const Branch& branch) {
    return branch.capacitor != none || std::ranges::any_of(branch.taps, [](int tap) { return tap != none; });
}

Elimination order_nodes(const Network& network, std::span<const VoltageLimit> limits, bool in_waves) {
    std::vector<Elimination::Edge> edges = edges_of_forms(network, limits);
    const auto join_all = [&](const std::vector<int>& nodes) {
        for (std::size_t i = 0; i < nodes.size(); ++i) {
            for (std::size_t j = 0; j < i; ++j) {
                edges.emplace_back(nodes[i], nodes[j]);
            }
        }
    };
    std::vector<int> source_buses;
    for (const Source& source : network.sources) {
        join_all(source.nodes);
        for (const int node : source.nodes) {
            if (node != ground) {
                source_buses.push_back(network.nodes[node].bus);
            }
        }
    }
    for (const Branch& branch : network.branches) {
        join_all(branch.nodes);
    }
    for (const Leg& leg : network.legs) {
        edges.emplace_back(leg.from, leg.to);
    }
    for (const VoltageLimit& limit : limits) {
        edges.emplace_back(limit.from, limit.to);
    }
    std::vector<int> buses(network.nodes.size());
    std::ranges::transform(network.nodes, buses.begin(), &Node::bus);
    return {buses, edges, source_buses, in_waves};
}

kernels::CurveData describe(const Curve& curve) {
    return {curve.c[0], curve.c[1], curve.c[2], curve.exponent.value_or(0), curve.exponent.has_value()};
}

void put(double* pair, Complex value) {
    pair[0] = value.real();
    pair[1] = value.imag();
}

} // namespace

CircuitTables::CircuitTables(const Network& network, const Settings& settings, std::span<const VoltageLimit> limits,
                             bool in_waves)
    : network_(network), settings_(settings), elimination_(order_nodes(network, limits, in_waves)) {
    for (const VoltageLimit& limit : limits) {
        limits_.push_back({elimination_.pair(limit.from, limit.to), 1 / (limit.base * limit.base), limit.low,
                           limit.high, limit.form ? forms_.add(*limit.form, network, elimination_) : none});
    }
    describe_legs();
    describe_sources();
    if (in_waves) {
        sort_into_waves();
    }
}

void CircuitTables::sort_into_waves() {
    const int nodes = elimination_.size();
    const auto ends_of = [nodes](const kernels::NodePair& pair) {
        std::vector<int> ends{pair.from, pair.to};
        std::erase(ends, nodes);
        return ends;
    };
    leg_waves_ =
        WaveTable(static_cast<int>(legs_.size()), nodes + static_cast<int>(network_.devices.size()), [&](int leg) {
            std::vector<int> touched = ends_of(legs_[leg].nodes);
            touched.push_back(nodes + legs_[leg].device);
            return touched;
        });
    limit_waves_ = WaveTable::in_any_order(static_cast<int>(limits_.size()), nodes, [&](int limit) {
        return limits_[limit].form == none ? ends_of(limits_[limit].nodes) : forms_.positions_of(limits_[limit].form);
    });
}

void CircuitTables::describe_legs() {
    std::vector<int> first_piece{0};
    for (const Response& response : network_.responses) {
        double from = -infinity;
        for (const ResponsePiece& piece : response) {
            const double to = &piece == &response.back() ? infinity : piece.up_to * piece.up_to;
            pieces_.push_back({from, to, describe(piece.real), describe(piece.reactive)});
            from = std::max(from, to);
        }
        first_piece.push_back(static_cast<int>(pieces_.size()));
    }
    for (const Leg& leg : network_.legs) {
        const Device& device = network_.devices[leg.device];
        legs_.push_back({elimination_.pair(leg.from, leg.to), leg.device, first_piece[device.response],
                         first_piece[device.response + 1], 1.0 / static_cast<double>(device.legs.size()),
                         1 / (leg.rated_voltage * leg.rated_voltage)});
    }
}

void CircuitTables::describe_sources() {
    anchors_.assign(elimination_.size() + 1, 0);
    std::vector<bool> anchored(anchors_.size());
    for (const Source& source : network_.sources) {
        std::vector<int> live;
        for (int k = 0; k < std::ssize(source.nodes); ++k) {
            if (source.nodes[k] != ground) {
                live.push_back(k);
            }
        }
        const int first = static_cast<int>(sources_.size());
        for (const int k : live) {
            kernels::SourceData conductor{elimination_.position(source.nodes[k]), static_cast<int>(couplings_.size())};
            if (!anchored[conductor.node]) {
                anchored[conductor.node] = true;
                anchors_[conductor.node] = source.emf[k];
                put(conductor.anchor, source.emf[k]);
            }
            put(conductor.offset, source.emf[k] - anchors_[conductor.node]);
            for (int j = 0; j < std::ssize(live); ++j) {
                couplings_.push_back({first + j, elimination_.pair(source.nodes[k], source.nodes[live[j]]).entry});
                put(couplings_.back().y, source.admittance(k, live[j]));
                put(couplings_.back().y_transposed, source.admittance(live[j], k));
            }
            conductor.end_coupling = static_cast<int>(couplings_.size());
            sources_.push_back(conductor);
        }
    }
}

/// Calls add(index, value) for an element's part of Y and, if `anchored`, of the currents that the anchors drive.
template <class Add>
void CircuitTables::stamp(const std::vector<int>& nodes, const ComplexMatrix& y, bool anchored, const Add& add) const {
    const kernels::Pattern pattern = elimination_.pattern();
    for (int i = 0; i < std::ssize(nodes); ++i) {
        for (int j = 0; j < std::ssize(nodes); ++j) {
            if (nodes[i] == ground || nodes[j] == ground) {
                continue;
            }
            const kernels::NodePair pair = elimination_.pair(nodes[i], nodes[j]);
            const int half = pattern.size + (pair.from > pair.to ? 0 : pattern.entries);
            add(pair.from == pair.to ? pair.from : half + pair.entry, y(i, j));
            if (anchored && anchors_[pair.to] != Complex{}) {
                add(pattern.size + 2 * pattern.entries + pair.from, -y(i, j) * anchors_[pair.to]);
            }
        }
    }
}

void CircuitTables::assemble(std::span<const Complex> stabilisers) {
    stabilisers_.assign(stabilisers.begin(), stabilisers.end());
    for (std::size_t d = 0; d < legs_.size(); ++d) {
        put(legs_[d].stabiliser, stabilisers[d]);
    }

    const kernels::Pattern pattern = elimination_.pattern();
    const int drive = pattern.size + 2 * pattern.entries;
    admittance_.assign(drive + pattern.size, 0);
    const auto add = [&](int index, Complex value) { admittance_[index] += value; };
    movable_.clear();
    for (int b = 0; b < std::ssize(network_.branches); ++b) {
        const Branch& branch = network_.branches[b];
        if (is_movable(branch)) {
            movable_.push_back(b);
        } else {
            stamp(branch.nodes, admittance(branch, settings_), true, add);
        }
    }
    for (const Source& source : network_.sources) {
        stamp(source.nodes, source.admittance, false, add);
    }
    for (const kernels::SourceData& conductor : sources_) {
        for (int c = conductor.first_coupling; c < conductor.end_coupling; ++c) {
            const double* offset = sources_[couplings_[c].other].offset;
            add(drive + conductor.node,
                Complex(couplings_[c].y[0], couplings_[c].y[1]) * Complex(offset[0], offset[1]));
        }
    }
    for (const kernels::LegData& leg : legs_) {
        const Complex current =
            Complex(leg.stabiliser[0], leg.stabiliser[1]) * (anchors_[leg.nodes.from] - anchors_[leg.nodes.to]);
        for (const auto& [node, sign] : {std::pair{leg.nodes.from, -1.0}, std::pair{leg.nodes.to, 1.0}}) {
            if (node < pattern.size) {
                add(drive + node, sign * current);
            }
        }
    }
    std::map<int, Complex> touched;
    for (const int b : movable_) {
        stamp(network_.branches[b].nodes, admittance(network_.branches[b], settings_), true, [&](int index, Complex y) {
            touched.emplace(index, admittance_[index]);
            add(index, y);
        });
    }
    without_movable_.assign(touched.begin(), touched.end());
}

kernels::Circuit CircuitTables::circuit() const {
    return {elimination_.pattern(),
            static_cast<int>(legs_.size()),
            static_cast<int>(limits_.size()),
            static_cast<int>(sources_.size()),
            legs_.data(),
            pieces_.data(),
            limits_.data(),
            sources_.data(),
            couplings_.data(),
            reinterpret_cast<const double*>(admittance_.data()),
            nullptr,
            false,
            forms_.forms(),
            leg_waves_.view(),
            limit_waves_.view()};
}

kernels::LaneArray<double> CircuitTables::admittance_by_lane(int width) const {
    kernels::LaneArray<double> result(2 * admittance_.size(), width);
    for (std::size_t i = 0; i < admittance_.size(); ++i) {
        for (int lane = 0; lane < width; ++lane) {
            result.set_complex(i, lane, admittance_[i]);
        }
    }
    return result;
}

void CircuitTables::apply(const Settings& settings, kernels::LaneArray<double>& admittance, int lane) const {
    for (const auto& [index, value] : without_movable_) {
        admittance.set_complex(index, lane, value);
    }
    for (const int b : movable_) {
        const Branch& branch = network_.branches[b];
        stamp(branch.nodes, voltcone::admittance(branch, settings), true,
              [&](int index, Complex y) { admittance.set_complex(index, lane, admittance.complex(index, lane) + y); });
    }
}

} // namespace voltcone
