#pragma once

#include "model/build/schedule.hpp"
#include "model/coupling.hpp"
#include "model/study/prepared_study.hpp"
#include "model/study/scenario_factors.hpp"

#include <cstdint>
#include <optional>
#include <vector>

namespace voltcone {

/// Makes any case of a study, from nothing but its scenario and step. One maker serves all topologies.
/// Safe to use from several threads.
class CaseMaker {
  public:
    /// Keeps a reference to the study.
    explicit CaseMaker(const PreparedStudy& prepared);

    /// The devices as the file would run them, with the profiles or LoadShapes and the scenario's factors.
    void draw(std::int64_t scenario, std::int64_t step, DevicePowers& powers) const;

    /// The case to optimise, given the devices' powers at that step. The scenario gives its topology, its price
    /// and its weight of the sweep.
    Case make_case(std::int64_t step, const DevicePowers& powers, std::int64_t scenario = 0) const;

    /// The two above in one.
    Case case_of(std::int64_t scenario, std::int64_t step) const;
    /// Those of all its steps.
    std::vector<Case> cases_of(std::int64_t scenario) const;

    double price(std::int64_t scenario, std::int64_t step) const;

    /// What ties the scenario's steps together.
    Coupling coupling(std::int64_t scenario) const;

    /// The feeder as its file leaves it, at a price of 1. It depends on no profile, draw or count.
    Case base_case(int topology = 0) const;
    /// The same with the horizon's mean loads and sun, so nearer to most cases. It depends on no draw or count.
    Case typical_case(int topology = 0) const;

    /// The real power that each of PreparedStudy::inverters can supply.
    std::vector<double> available(const DevicePowers& powers) const;

  private:
    /// Without a step, it is the base case.
    Case case_at(const Problem& problem, std::optional<std::int64_t> step, double price,
                 const Study::Objective& weights, const DevicePowers& powers) const;
    void add_fleet(std::optional<std::int64_t> step, const DevicePowers& powers, Case& data) const;
    void add_output_costs(const Study::Objective& weights, Case& data) const;
    void price_source(const Problem& problem, double weight, Case& data) const;
    double available(int device, const DevicePowers& powers) const;
    Capability capability(int device, const DevicePowers& powers) const;

    const PreparedStudy& prepared_;
    Schedule schedule_;
    ScenarioFactors factors_;
};

} // namespace voltcone
