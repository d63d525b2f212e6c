// What a scenario multiplies each load and each PV system's available power by: the product of its random draw, its
// corner and its columns of the user's file.
#pragma once

#include "model/study/corners.hpp"
#include "model/study/prepared_study.hpp"

#include <cstdint>
#include <vector>

namespace voltcone {

/// Keeps a reference to the study. Safe to use from several threads.
class ScenarioFactors {
  public:
    /// Throws InputError if a column of the scenario file names no element.
    explicit ScenarioFactors(const PreparedStudy& prepared);

    /// Per device, or empty if the study varies none.
    std::vector<double> at(const Scenario& scenario, std::int64_t step) const;

  private:
    struct Member {
        int device;
        std::uint64_t key;
    };
    /// The loads, or the PV systems.
    struct Family {
        std::vector<Member> members;
        std::uint64_t key;
        double sigma;
        double interval;
        double common;
    };

    void add_family(Device::Kind kind, Family family);
    void draw(const Family& family, const Scenario& scenario, std::int64_t step, std::vector<double>& factors) const;

    const PreparedStudy& prepared_;
    std::vector<Family> families_; ///< Those that vary.
    std::vector<CornerGroup> groups_;
    std::vector<std::vector<int>> column_devices_;
};

} // namespace voltcone
