// A storage unit that follows its own dispatch rule from step to step.
#pragma once

#include "model/feeder.hpp"

namespace voltcone::build {

class StorageUnit {
  public:
    /// Both must outlive the unit.
    StorageUnit(const Feeder& feeder, const feeder::Storage& storage);

    /// Whether it is dispatched by the level of the whole feeder's load.
    bool follows_load() const { return storage_->dispatch == feeder::Storage::Dispatch::load_level; }
    /// Those that its dispatch mode may follow.
    feeder::Shapes shapes() const;
    /// Chooses the state for a step, given the one of shapes() in use and any multiplier on the file's load.
    void dispatch(feeder::Reference shape, double hour, double step_hours, double load = 1);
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

    const Feeder* feeder_;
    const feeder::Storage* storage_;
    const feeder::XyCurve* efficiency_;
    State state_;
    double kwh_;
    double discharge_kw_;
    double charge_kw_;
};

} // namespace voltcone::build
