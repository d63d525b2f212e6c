// A current I with the rating R has the form |I|^2 / R^2.
//
// A line with the drops d along its conductors and the series admittance Y loses d^H G d, where G = (Y + Y^H) / 2. With
// G = L D L^H that is a sum of the squares D_k |(L^H d)_k|^2. Each takes its differences of voltages before it is
// squared, so a very short line keeps its digits. With the limit P the form is 2 loss / P - 1.
#include "model/study/branch_limits.hpp"

#include "model/probes.hpp"
#include "model/study/selection.hpp"

#include <algorithm>
#include <fmt/core.h>
#include <numbers>
#include <set>
#include <unordered_map>

namespace voltcone {
namespace {

using Kind = VoltageLimit::Kind;

/// Two ends of a conductor share a row if their currents cannot differ by more than this share of the rating.
constexpr double immaterial = 1e-4;

/// The limits of one line or transformer; zero is none.
struct Ratings {
    double amps = 0; ///< Of a transformer's first winding.
    double neutral_amps = 0;
    double loss_kw = 0;
    const BranchTable* table = nullptr; ///< The one that gives `amps`.
};

/// A limited current at one end of a branch.
struct Gauge {
    std::string name;
    Probe current;
    double amps = 0;
    double per_unit = 0; ///< The same limit.
};

bool is_same_but_for_sign(const Gauge& first, const Gauge& second) {
    if (first.current.source_conductor != none || second.current.source_conductor != none) {
        return false;
    }
    Probe sum;
    add_scaled(sum, first.current, 1 / first.per_unit);
    add_scaled(sum, second.current, 1 / second.per_unit);
    double size = 0;
    for (const auto& [node, weight] : sum.weights) {
        size += std::abs(weight);
    }
    return size < immaterial;
}

/// The current in each terminal of a winding that carries its own kVA.
double winding_amps(const feeder::Transformer& transformer, int index) {
    const feeder::Winding& winding = transformer.windings[index];
    const bool is_line_to_line = transformer.phases == 2 || transformer.phases == 3;
    return winding.kva / transformer.phases / (winding.kv / (is_line_to_line ? std::numbers::sqrt3 : 1));
}

/// For the feeder's lines and then its transformers.
std::vector<Ratings> ratings_of(const Study& study, const Feeder& feeder) {
    const Study::Limits& limits = study.limits;
    std::vector<Ratings> ratings;
    std::vector<std::string> names;
    for (const feeder::Line& line : feeder.lines) {
        names.push_back("line." + line.name);
        ratings.push_back(
            {limits.current * line.normal_amps, feeder.balanced ? 0 : limits.neutral_amps, limits.line_loss_kw});
    }
    for (const feeder::Transformer& unit : feeder.transformers) {
        names.push_back("transformer." + unit.name);
        ratings.push_back(
            {unit.enabled ? limits.current * winding_amps(unit, 0) * unit.normal_kva / unit.windings[0].kva : 0});
    }
    for (const BranchTable& table : study.branch) {
        const std::vector<bool> chosen = select_names(table.name, names, table.origin, "line or transformer");
        const bool has_line = std::ranges::find(chosen, true) - chosen.begin() < std::ssize(feeder.lines);
        if (!has_line && (table.neutral_amps > 0 || table.loss_kw > 0)) {
            throw InputError(table.origin, "[[branch]]", "neutral_amps and loss_kw are for lines, and it names none");
        }
        if (feeder.balanced && table.neutral_amps > 0) {
            throw InputError(table.origin, "[[branch]]", "a MATPOWER case is balanced, and has no neutral current");
        }
        for (std::size_t k = 0; k < chosen.size(); ++k) {
            if (Ratings& own = ratings[k]; chosen[k]) {
                own.table = table.amps > 0 ? &table : own.table;
                own.amps = table.amps > 0 ? table.amps : own.amps;
                own.neutral_amps = table.neutral_amps > 0 ? table.neutral_amps : own.neutral_amps;
                own.loss_kw = table.loss_kw > 0 ? table.loss_kw : own.loss_kw;
            }
        }
    }
    return ratings;
}

class BranchLimits {
  public:
    BranchLimits(const Feeder& feeder, const Network& network, std::vector<feeder::Warning>& warnings)
        : feeder_(feeder), network_(network), warnings_(warnings), probes_(network) {
        for (int branch = 0; branch < std::ssize(network.branches); ++branch) {
            branches_.emplace(network.branches[branch].name, branch);
        }
        for (const Bus& bus : network.buses) {
            buses_.emplace(bus.name, &bus);
        }
    }

    void add_line(const feeder::Line& line, const Ratings& ratings) {
        const auto found = branches_.find("line." + line.name);
        if (found == branches_.end()) {
            return;
        }
        for (int k = 0; ratings.amps > 0 && k < line.phases; ++k) {
            add_line_current(Kind::current, line, found->second, {k}, std::to_string(k + 1), ratings.amps);
        }
        if (ratings.neutral_amps > 0) {
            add_neutrals(line, found->second, ratings.neutral_amps);
        }
        if (ratings.loss_kw > 0) {
            add_loss(network_.branches[found->second], ratings.loss_kw);
        }
    }

    void add_transformer(const feeder::Transformer& unit, const Ratings& ratings) {
        const auto found = branches_.find("transformer." + unit.name);
        if (found == branches_.end() || !(ratings.amps > 0)) {
            return;
        }
        bool is_covered = true;
        std::set<int> unlimited; // Windings, from 1.
        for (int phase = 0; phase < unit.phases; ++phase) {
            std::vector<Gauge> gauges;
            for (int winding = 0; winding < std::ssize(unit.windings); ++winding) {
                const Bus* bus = bus_of(unit.windings[winding].terminal);
                if (auto current = winding_current(unit, found->second, winding, phase); current && bus != nullptr) {
                    const double amps = ratings.amps * winding_amps(unit, winding) / winding_amps(unit, 0);
                    gauges.push_back({fmt::format("{}.{} winding {}", found->first, phase + 1, winding + 1),
                                      std::move(*current), amps, amps / base_amps(*bus)});
                } else {
                    unlimited.insert(winding + 1);
                }
            }
            is_covered = is_covered && !gauges.empty();
            add_gauges(Kind::current, gauges);
        }
        if (is_covered) {
            for (const int winding : unlimited) {
                warnings_.push_back(
                    {unit.origin,
                     fmt::format("{}: the current of winding {} is limited only through the other's, from which it "
                                 "differs by the tap's ratio; put a short line on its side to limit it too",
                                 found->first, winding)});
            }
            return;
        }
        const std::string cause = "its current cannot be limited on every phase, as its tap moves and each of its "
                                  "sides has a device, a capacitor or another regulator; put a short line on one side";
        if (ratings.table != nullptr) {
            throw InputError(ratings.table->origin, found->first, cause);
        }
        warnings_.push_back({unit.origin, found->first + ": " + cause});
    }

    std::vector<VoltageLimit> take_rows() { return std::move(rows_); }

  private:
    /// Null for a bus that no source reaches.
    const Bus* bus_of(const feeder::Terminal& terminal) const {
        const auto found = buses_.find(feeder_.buses[terminal.bus].name);
        return found == buses_.end() ? nullptr : found->second;
    }

    double base_amps(const Bus& bus) const { return base_kva / bus.base_kv / (feeder_.balanced ? 3 : 1); }

    bool is_phase(int node) const { return node != ground && !network_.nodes[node].neutral; }

    /// A single-phase winding carries one current through both its conductors, so either will do.
    std::optional<Probe> winding_current(const feeder::Transformer& unit, int branch, int winding, int phase) const {
        const int column = winding * (unit.phases + 1) + phase;
        std::optional<Probe> current = probes_.into_branch(branch, column);
        return current || unit.phases > 1 ? current : probes_.into_branch(branch, column + 1);
    }

    void add_gauges(Kind kind, const std::vector<Gauge>& gauges) {
        for (const Gauge& gauge : gauges) {
            const bool is_idle = gauge.current.weights.empty() && gauge.current.source_conductor == none;
            if (is_idle || (&gauge != gauges.data() && is_same_but_for_sign(gauges.front(), gauge))) {
                continue;
            }
            LimitForm form{gauge.name, 0, {}, {}, gauge.amps};
            add_square(form, gauge.current, 1 / (gauge.per_unit * gauge.per_unit));
            rows_.push_back(operating_limit(kind, std::move(form)));
        }
    }

    /// Limits the sum of the conductors' currents. Its rating is in amps at the second end of a MATPOWER branch, and
    /// holds in per unit at both.
    void add_line_current(Kind kind, const feeder::Line& line, int branch, const std::vector<int>& conductors,
                          const std::string& label, double amps) {
        std::vector<Gauge> gauges;
        for (const int end : {0, 1}) {
            const Bus* bus = bus_of(line.terminals[end]);
            const Bus* rated_at = feeder_.balanced ? bus_of(line.terminals[1]) : bus;
            if (bus == nullptr || rated_at == nullptr) {
                continue;
            }
            Probe sum;
            for (const int k : conductors) {
                add_scaled(sum, probes_.into_branch(branch, end * line.phases + k).value_or(Probe{}), 1);
            }
            const double per_unit = amps / base_amps(*rated_at);
            gauges.push_back({fmt::format("line.{}.{}{}", line.name, label, end == 0 ? "" : " end 2"), std::move(sum),
                              bus == rated_at ? amps : per_unit * base_amps(*bus), per_unit});
        }
        add_gauges(kind, gauges);
    }

    void add_neutrals(const feeder::Line& line, int branch, double amps) {
        const std::vector<int>& nodes = network_.branches[branch].nodes;
        std::vector<int> phases;
        std::vector<int> neutrals;
        for (int k = 0; k < line.phases; ++k) {
            if (is_phase(nodes[k]) || is_phase(nodes[line.phases + k])) {
                phases.push_back(k);
            } else if (!line.terminals[0].is_open(k) && !line.terminals[1].is_open(k)) {
                neutrals.push_back(k);
            }
        }
        for (const int k : neutrals) {
            const std::string label = neutrals.size() == 1 ? "n" : fmt::format("n{}", k + 1);
            add_line_current(Kind::neutral_current, line, branch, {k}, label, amps);
        }
        if (const Bus* bus = bus_of(line.terminals[0]); neutrals.empty() && bus != nullptr && bus->grounded) {
            add_line_current(Kind::neutral_current, line, branch, phases, "n", amps);
        }
    }

    void add_loss(const Branch& line, double kw) {
        const auto size = line.series.rows();
        const double noise = 1e-12 * std::sqrt(line.series.cwiseAbs2().maxCoeff());
        ComplexMatrix rest = (line.series + line.series.adjoint()) / 2;
        LimitForm form{line.name, -1, {}, {}, kw};
        for (int k = 0; k < size; ++k) {
            const double pivot = rest(k, k).real();
            if (std::abs(pivot) <= noise) {
                continue;
            }
            const ComplexMatrix row = rest.row(k) / std::sqrt(std::abs(pivot));
            const double sign = std::copysign(1.0, pivot);
            rest -= sign * product(row.adjoint(), row);
            add_square(form, probe_of_row(product(row, line.incidence), 0, line.nodes), sign * 2 * base_kva / kw);
        }
        if (!form.terms.empty()) {
            rows_.push_back(operating_limit(Kind::line_loss, std::move(form)));
        }
    }

    const Feeder& feeder_;
    const Network& network_;
    std::vector<feeder::Warning>& warnings_;
    CurrentProbes probes_;
    std::unordered_map<std::string, int> branches_;
    std::unordered_map<std::string, const Bus*> buses_;
    std::vector<VoltageLimit> rows_;
};

} // namespace

std::vector<VoltageLimit> branch_limits(const Study& study, const Feeder& feeder, const Network& network,
                                        std::vector<feeder::Warning>& warnings) {
    const Study::Limits& limits = study.limits;
    if (study.branch.empty() && limits.current == 0 && limits.neutral_amps == 0 && limits.line_loss_kw == 0) {
        return {};
    }
    const std::vector<Ratings> ratings = ratings_of(study, feeder);
    BranchLimits builder(feeder, network, warnings);
    auto next = ratings.begin();
    for (const feeder::Line& line : feeder.lines) {
        builder.add_line(line, *next++);
    }
    for (const feeder::Transformer& transformer : feeder.transformers) {
        builder.add_transformer(transformer, *next++);
    }
    return builder.take_rows();
}

} // namespace voltcone
