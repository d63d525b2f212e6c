// With the dispatch set, a step's power flow depends on the taps alone, and not on the settings that brought them
// there. Settings that are alike pass through the same few positions, so each flow is solved once and remembered.
#pragma once

#include "solver/compensator/plant.hpp"
#include "solver/flow/case_batch.hpp"

#include <unordered_map>

namespace voltcone::compensator {

struct Snapshot {
    bool converged = false;
    double cost = 0;
    double excess = 0; ///< Summed over the limits; zero if all hold.
    std::vector<controls::RelayInput> relays;
};

/// For one thread at a time.
class FlowTable {
  public:
    /// Keeps references to both.
    FlowTable(const Plant& plant, const Day& day);

    const Plant& plant() const { return plant_; }
    const Day& day() const { return day_; }
    /// The flows solved so far.
    std::size_t size() const { return size_; }

    /// Null if the flow is not yet known; the next solve() then finds it.
    const Snapshot* find(int step, const discrete::Positions& positions);
    void solve();

  private:
    struct Hash {
        std::size_t operator()(const discrete::Positions& positions) const;
    };
    struct Request {
        int step;
        const discrete::Positions* positions;
        std::optional<Snapshot>* answer;
    };

    Snapshot read(int lane) const;

    const Plant& plant_;
    const Day& day_;
    CaseBatch batch_;
    std::vector<Case> lane_cases_;
    std::vector<std::unordered_map<discrete::Positions, std::optional<Snapshot>, Hash>> known_; ///< Per step.
    std::vector<Request> requests_;
    std::size_t size_ = 0;
};

} // namespace voltcone::compensator
