// The circuit of a running script, and the work that its CalcVoltageBases and Solve have left undone.
//
// Both depend on the circuit as it stands when they run. Most scripts change nothing afterwards, and then the final
// circuit serves. So each is only noted, and carried out just before the first change that could tell the difference.
#pragma once

#include "model/dss/circuit.hpp"
#include "model/dss/reader.hpp"

namespace voltcone::dss {

class ScriptState {
  public:
    ScriptState(SettleControls settle, double hertz) : default_hz(hertz), settle_(std::move(settle)) {}

    Session session;
    double default_hz;
    bool frequency_set_late = false; ///< DefaultBaseFrequency changed after the circuit was made.
    Object active;                   ///< What "~" continues; its type is null if there is none.
    std::optional<std::pair<Origin, std::string>> other_mode; ///< A mode of solution that is not a power flow.
    std::map<std::string, int> skipped_commands;

    /// Until "New Circuit" it has no source, and may hold only codes, shapes and other objects that carry no current.
    Circuit& circuit();
    bool has_source() const { return circuit_ && circuit_->of("vsource").size() > 0; }
    void require_source() const;
    Value value(const Parameter& parameter) { return {parameter, session, circuit_.get()}; }

    void clear();
    void start_circuit(std::string_view name);
    void calculate_voltage_bases();
    void solve();

    /// To be called before anything changes that bears on a power flow.
    void before_change();
    /// The same, for a change that may also move voltages at no load.
    void before_change_of_bases();

    Feeder finish();

  private:
    void keep_circuit_for_bases();
    void settle_controls();
    void run_switch_controls();

    SettleControls settle_;
    std::unique_ptr<Circuit> circuit_;
    bool bases_pending_ = false;
    std::optional<Origin> pending_solve_;
};

} // namespace voltcone::dss
