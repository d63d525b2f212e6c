// All that the agent of one bus knows of the problem.
//
// A site has slots, each with a complex unknown and a complex equation:
//   - its own nodes: the voltage, and the sum of the currents that leave;
//   - two for each coil whose ratio a moves: the voltage per turn e and the current j, with  coil voltage = a e  and
//     ampere-turns = a j. A regulator's large admittance then multiplies nothing that moves;
//   - last, its copies of the parent's nodes that feed it: the voltage, and the current that it draws there.
#pragma once

#include "model/coupling.hpp"
#include "solver/discrete/switching_plan.hpp"

#include <span>

namespace voltcone::consensus {

/// The currents `matrix` v that linear elements draw at the slots. Their losses are v^H loss v.
struct Linear {
    ComplexMatrix matrix;
    ComplexMatrix loss;
};

/// A regulator or a capacitor bank. Its position is real while the agents iterate.
struct Mover {
    discrete::Switch rules;
    int index = 0; ///< In SwitchingPlan::switches if it is whole, and else in Problem::regulators.
    bool is_whole = true;
    double low = 0;
    double high = 0;
    double start = 0;
    std::vector<Linear> parts{}; ///< A regulator has one, which its ratio multiplies. A bank has one for each step.
};

struct SiteLeg {
    int from = ground; ///< Slots.
    int to = ground;
    double rated_voltage = 1;
    double share = 1; ///< Of its device's power.
    Response response;
    int device = 0;
    int inverter = none; ///< In Site::inverters.
};

/// constant + the sum of weight * slot.
struct SiteProbe {
    Complex constant;
    std::vector<std::pair<int, Complex>> weights;
};

/// A limit, with the signed square of its magnitude as a form in the slots.
struct SiteLimit {
    int index = 0; ///< In Problem::limits.
    VoltageLimit limit;
    double constant = 0;
    std::vector<SiteProbe> probes{};
    std::vector<FormTerm> terms{};
};

struct Site {
    int parent = none;
    int own = 0;            ///< The number of slots that are not copies.
    std::vector<int> feeds; ///< For each copy: the parent's slot.
    Linear fixed;
    ComplexVector injected; ///< By a source, into a short circuit.
    std::vector<Mover> movers;
    std::vector<SiteLeg> legs;
    std::vector<int> inverters; ///< Indices in Problem::inverters.
    std::vector<SiteLimit> limits;

    int slots() const { return own + static_cast<int>(feeds.size()); }
    /// The real and reactive output of each inverter, then the position of each mover.
    int controls() const { return static_cast<int>(2 * inverters.size() + movers.size()); }
    int control_of_mover(int mover) const { return static_cast<int>(2 * inverters.size()) + mover; }
};

/// A site's part of one Case.
struct SiteCase {
    std::vector<Complex> power; ///< Per leg, of its whole device.
    std::vector<Capability> capability;
    std::vector<ConvexCost> output_costs;
    std::vector<ConvexCost> limit_costs;
    double source_cost = 0;
    double loss_cost = 0;
};

struct SiteHorizon {
    std::vector<SiteCase> steps;
    std::vector<std::optional<Store>> stores; ///< Per inverter.
};

/// Parents first. Throws InputError for what no one bus could decide: a loop, or a control or limit that spans buses.
std::vector<Site> cut_sites(const Problem& problem, const discrete::SwitchingPlan& plan);

SiteHorizon cut_horizon(const Site& site, std::span<const Case> cases, const Coupling& coupling);

} // namespace voltcone::consensus
