// A synthetic network while it is designed: 12.47 kV overhead feeders from one substation, in kW, kvar, km and ohms.
#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace voltcone::generate {

inline constexpr double line_kv = 12.47;
inline constexpr double phase_kv = 7.2;
inline constexpr double source_pu = 1.03;

/// A set of phases, one bit each.
using Phases = unsigned;
inline constexpr Phases all_phases = 7;

constexpr bool has(Phases phases, int phase) {
    return (phases & (1U << static_cast<unsigned>(phase))) != 0;
}

/// An ACSR conductor on a crossarm with its neutral eliminated, per km.
struct Conductor {
    std::string_view name;
    double amps;
    double self_r;
    double self_x;
};

inline constexpr double mutual_r = 0.097;
inline constexpr double mutual_x = 0.28;
inline constexpr std::array<Conductor, 5> conductors{{{"acsr2", 180, 1.15, 0.88},
                                                      {"acsr1_0", 230, 0.80, 0.84},
                                                      {"acsr4_0", 340, 0.47, 0.78},
                                                      {"acsr336", 530, 0.29, 0.65},
                                                      {"acsr556", 730, 0.21, 0.62}}};

/// What joins a bus to its parent.
enum class Link { line, regulator_bank, ganged_regulator };

struct Bus {
    int parent = 0; ///< Comes before the bus. Bus 0 is the substation.
    int trunk = 0;  ///< The bus at which its lateral leaves the trunk; itself on the trunk.
    Phases phases = all_phases;
    Link link = Link::line;
    int conductor = 0;
    double km = 0;      ///< From the parent.
    double heading = 0; ///< Likewise, in radians.
    double x = 0;
    double y = 0;

    Phases load_phases = 0;
    double load_kw = 0;
    double power_factor = 1;

    double load_kvar() const { return load_kw * std::sqrt(1 / (power_factor * power_factor) - 1); }
};

/// The buses from `first` up to `end`.
struct Circuit {
    int first = 0;
    int end = 0;
    std::vector<int> trunk;
    double load_kw = 0;
};

struct Capacitor {
    int bus = 0;
    int steps = 1;
    double step_kvar = 0;
};

struct Pv {
    int bus = 0;
    Phases phases = all_phases;
    double kw = 0;
};

struct Tie {
    int from = 0;
    int to = 0;
    double km = 0;
};

struct Grid {
    std::vector<Bus> buses;
    std::vector<Circuit> circuits;
    std::vector<Capacitor> capacitors;
    std::vector<Pv> pv;
    std::vector<Tie> ties;
};

/// A stream of draws that is the same with every standard library (SplitMix64).
class Random {
  public:
    explicit Random(std::uint64_t seed) : state_(seed) {}

    /// In [low, high).
    double uniform(double low = 0, double high = 1) {
        std::uint64_t x = state_ += 0x9e3779b97f4a7c15;
        x = (x ^ (x >> 30U)) * 0xbf58476d1ce4e5b9;
        x = (x ^ (x >> 27U)) * 0x94d049bb133111eb;
        return low + (high - low) * static_cast<double>((x ^ (x >> 31U)) >> 11U) * 0x1p-53;
    }
    int below(int count) { return static_cast<int>(uniform(0, count)); }
    bool chance(double probability) { return uniform() < probability; }

  private:
    std::uint64_t state_;
};

/// Part `index` of a count that is split as evenly as can be.
constexpr int share_of(int count, int parts, int index) {
    return count / parts + (index < count % parts ? 1 : 0);
}

// The stages of a design, in their order.

/// Trunks, laterals and loads.
Grid lay_out(int buses, Random& random);
void add_regulators(Grid& grid, int controls);
void add_capacitors(Grid& grid, int count);
void add_pv(Grid& grid, int count, Random& random);
/// Chooses conductors, shortens the feeders whose voltage would leave its limits, and places the buses.
void size_lines(Grid& grid);
/// Adds fewer than `count` if there is no room for more.
void add_ties(Grid& grid, int count, Random& random);
std::string dss_text(const Grid& grid);

} // namespace voltcone::generate
