// What each device draws at each step of a horizon, before any control or dispatch acts on it.
#pragma once

#include "model/build/inverter.hpp"
#include "model/feeder.hpp"
#include "model/network.hpp"

#include <span>
#include <vector>

namespace voltcone {

/// The steps that a Schedule covers. The default is the snapshot that the file leaves.
struct Timeline {
    int steps = 1;
    double minutes = 60;
    std::vector<double> load; ///< Per step, or empty for 1. Acts as LoadMult does, so fixed and exempt loads ignore it.
    std::vector<double> solar; ///< Per step, or empty for 1. Multiplies each PV system's irradiance.
    /// Whether devices follow the feeder's LoadShapes. As in OpenDSS, step k lies k + 1 steps after the file's hour.
    bool follows_shapes = false;
};

/// One step of one scenario, in per unit. Both lists have an entry per device of the network.
struct DevicePowers {
    std::vector<Complex> power;          ///< Drawn at rated voltage; generation is negative.
    std::vector<Availability> available; ///< Zero for loads and generators.
    double hour = 0;                     ///< The feeder's clock.
};

/// Keeps a reference to the feeder, which must outlive it. Safe to use from several threads.
class Schedule {
  public:
    Schedule(const Feeder& feeder, const Network& network, Timeline timeline = {});

    /// `factors` is empty or has an entry per device. It scales a load's power, and a PV system's available power,
    /// which a factor other than 1 also cuts at the kVA rating. Other devices ignore it.
    void fill(int step, std::span<const double> factors, DevicePowers& powers) const;

    const Timeline& timeline() const { return timeline_; }

  private:
    /// A device of the network.
    struct Entry {
        feeder::ElementReference element;
        double scale = 0; ///< From kW to per unit, less the share of any legs that are open.
        feeder::Reference shape;
        feeder::Reference temperature_shape;
        std::vector<bool> running; ///< PV: per step, whether the inverter is on.
        std::vector<double> kw;    ///< Storage: per step, its output.
    };

    double hour_of(int step) const;
    void refuse_unfollowed_shapes() const;
    feeder::Reference shape_among(const feeder::Shapes& shapes) const;
    double panel_kw(const Entry& entry, int step) const;
    void trace_inverter(Entry& entry) const;
    void trace_storage(Entry& entry) const;
    Complex load_kva(const Entry& entry, int step, std::span<const Complex> shapes) const;
    Complex generator_kva(const Entry& entry, std::span<const Complex> shapes) const;
    Availability pv_availability(const Entry& entry, int step, double factor) const;

    const Feeder* feeder_;
    Timeline timeline_;
    std::vector<Entry> entries_;
};

} // namespace voltcone
