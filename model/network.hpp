// The per-unit network: all that the solvers know of a feeder.
//
// Voltages are per unit of each bus's line-to-neutral base and powers per unit of base_kva, so V conj(I) of one
// conductor is its power. A balanced (MATPOWER) network has one node per bus, which carries the three-phase power.
// Branches and sources are linear. Everything that is not linear is a device: a set of legs, each between two nodes.
#pragma once

#include "model/input_error.hpp"
#include "model/matrix.hpp"

#include <array>
#include <limits>
#include <optional>
#include <string>
#include <vector>

namespace voltcone {

inline constexpr double base_kva = 1000;
inline constexpr int ground = -1; ///< In place of a node.
inline constexpr int none = -1;   ///< In place of any other index.
inline constexpr double infinity = std::numeric_limits<double>::infinity();

struct Bus {
    std::string name;
    double base_kv = 0;   ///< Line to neutral.
    bool grounded = true; ///< False where only stray shunts fix the voltages to ground.
    std::vector<int> nodes;
    std::optional<std::array<double, 2>> position;
};

struct Node {
    std::string name; ///< "bus.conductor" in lower case, or the bus's number in a balanced network.
    int bus = 0;
    int conductor = 0;
    bool neutral = false;  ///< Near ground potential by design, so no voltage limit applies.
    bool high_leg = false; ///< Of a four-wire delta: at sqrt(3) times its bus's base by design.
};

/// A linear element. With N = incidence, each row divided by its tap ratio, it draws (N^H series N + shunt) V.
struct Branch {
    enum class Kind { line, transformer, capacitor, reactor };
    std::string name; ///< With its class, as in "line.650632".
    Origin origin;
    Kind kind = Kind::line;
    std::vector<int> nodes;  ///< One per conductor end; may repeat, and may be ground.
    ComplexMatrix incidence; ///< A row per line conductor or transformer coil, a column per entry of nodes.
    ComplexMatrix series;    ///< Square, over the rows of incidence.
    ComplexMatrix shunt;     ///< Square, over nodes.
    std::vector<int> taps;   ///< Per row of incidence: an index in Network::taps, or none.
    int capacitor = none;    ///< For one step of a bank: an index in Network::capacitors.
    int step = 0;            ///< Which step of that bank, from 0.
};

/// A voltage behind an impedance to ground. An ideal source has a very large admittance.
struct Source {
    std::string name;
    std::vector<int> nodes;
    ComplexVector emf;
    ComplexMatrix admittance;
};

/// A transformer winding whose ratio can move. The ratios of all others are part of Branch::incidence.
struct Tap {
    std::string transformer; ///< Without its class.
    int winding = 0;         ///< From 1.
    double min_ratio = 0.9;
    double max_ratio = 1.1;
    double step = 0.00625;
};

struct CapacitorBank {
    std::string name; ///< Without its class.
    int steps = 1;
};

/// Where the taps and capacitor switches stand.
struct Settings {
    std::vector<double> ratios;            ///< Per tap.
    std::vector<std::vector<bool>> closed; ///< Per capacitor bank and step.
    bool operator==(const Settings&) const = default;
};

/// c[0] + c[1] v + c[2] v^2, or v^exponent if there is one.
struct Curve {
    std::array<double, 3> c{1, 0, 0};
    std::optional<double> exponent;
    bool operator==(const Curve&) const = default;
};

/// The factors on a leg's real and reactive power while v, the leg's voltage over its rated one, is at most `up_to`.
struct ResponsePiece {
    double up_to = infinity;
    Curve real;
    Curve reactive;
    bool operator==(const ResponsePiece&) const = default;
};

/// Pieces in rising order of `up_to`, the last without end. They need not join up.
using Response = std::vector<ResponsePiece>;

/// What an inverter's hardware allows, for the device as a whole.
struct InverterRating {
    double apparent = 0;
    double max_supplied = infinity; ///< Reactive power.
    double max_absorbed = infinity;
    double min_power_factor = 0;
};

struct Device {
    enum class Kind { load, pv, generator, storage };
    std::string name; ///< With its class, as in "load.671".
    Origin origin;
    Kind kind = Kind::load;
    Complex power;                          ///< Drawn at rated voltage, as the file leaves it; generation is negative.
    int response = 0;                       ///< An index in Network::responses.
    std::vector<int> legs;                  ///< They share the power equally.
    std::optional<InverterRating> inverter; ///< For a device that a study may dispatch.
};

/// Carries a current from `from` to `to`, and so draws (V_from - V_to) conj(I).
struct Leg {
    int from = 0;
    int to = ground;
    int device = 0;
    double rated_voltage = 1;
};

struct Network {
    std::vector<Bus> buses;
    std::vector<Node> nodes;
    std::vector<Source> sources;
    std::vector<Branch> branches;
    std::vector<Tap> taps;
    std::vector<CapacitorBank> capacitors;
    std::vector<Response> responses;
    std::vector<Device> devices;
    std::vector<Leg> legs;
    Settings settings; ///< As the file leaves them.
};

/// The branch's admittance over Branch::nodes; zero for a capacitor step that is open.
ComplexMatrix admittance(const Branch& branch, const Settings& settings);

double value_at(const Curve& curve, double v);

/// The factors on real and reactive power, as the two parts of a complex number, at v times the rated voltage.
Complex response_at(const Response& response, double v);

} // namespace voltcone
