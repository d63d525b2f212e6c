// What a control's instrument transformers see of a solved flow.
#pragma once

#include "model/feeder.hpp"
#include "solver/flow/flow_batch.hpp"

#include <string>
#include <vector>

namespace voltcone::controls {

/// One solved lane, and the settings that it was solved at.
struct Reading {
    const FlowBatch& flow;
    int lane;
    const Settings& settings;
};

/// Measures the conductors of one terminal, in volts and amperes. What is not energised reads zero.
class Meter {
  public:
    /// For voltages alone.
    Meter(const Feeder& feeder, const Network& network, const feeder::Terminal& terminal);
    /// At a terminal, counted from 0, of an element. Throws InputError for `control` if there is no such terminal.
    Meter(const Feeder& feeder, const Network& network, feeder::ElementReference element, int terminal,
          const std::string& control, const Origin& origin);

    /// The element's phases, or the conductors of a bare terminal.
    int phases() const { return phases_; }
    /// To ground.
    Complex volts(const Reading& reading, int conductor) const;
    /// Into the element.
    Complex amps(const Reading& reading, int conductor) const;
    /// Into the element, over all conductors.
    Complex kva(const Reading& reading) const;

  private:
    void attach(const Feeder& feeder, const feeder::Terminal& terminal);

    const Network* network_;
    int phases_ = 0;
    double base_kv_ = 1;
    std::vector<int> nodes_;
    int first_column_ = 0;
    std::vector<int> branches_;
    std::vector<int> legs_;
    int source_ = none;
};

/// The phase, from 0, that a control set to one of them, to phase_max or to phase_min uses.
int chosen_phase(const std::vector<double>& magnitudes, int setting);
/// The same phase's value, or the mean for phase_average.
double chosen_value(const std::vector<double>& magnitudes, int setting);

} // namespace voltcone::controls
