// A storage unit that follows its own dispatch rule from step to step.
#pragma once

#include "model/feeder.hpp"

#include <optional>

namespace voltcone::build {

class StorageUnit {
  public:
    /// `efficiency` is the inverter's curve, or null. Both must outlive the unit.
    StorageUnit(const feeder::Storage& storage, const feeder::XyCurve* efficiency);

    /// Chooses the state for a step, given the value there of what its dispatch mode follows.
    void dispatch(double signal, double hour, double step_hours);
    /// The output in the present state; negative while it charges or idles.
    double kw() const;
    /// Spends a step in the present state.
    void advance(double step_hours);
    /// The unit with the energy, state and rates that it has come to.
    feeder::Storage present() const;

  private:
    using State = feeder::Storage::State;

    State state_in_effect() const;
    double idling_kw() const;
    double efficiency_at(double dc_kw) const;

    const feeder::Storage* storage_;
    const feeder::XyCurve* efficiency_;
    State state_;
    double kwh_;
    double discharge_kw_;
    double charge_kw_;
};

} // namespace voltcone::build
