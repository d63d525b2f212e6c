#include "solver/run/run_compensator.hpp"

#include "solver/compensator/tuner.hpp"
#include "solver/run/horizons.hpp"
#include "solver/threads.hpp"

#include <algorithm>
#include <deque>
#include <mutex>
#include <set>

namespace voltcone {
namespace {

using compensator::PlantDay;
using compensator::Tuning;

// Common settings are tuned on a few scenarios, which those that they fail then join.
constexpr std::int64_t first_days = 4;
constexpr std::int64_t days_per_round = 4;
constexpr int most_rounds = 4;

class CompensatorRun {
  public:
    CompensatorRun(const PreparedStudy& prepared, const RunOptions& options)
        : prepared_(prepared), options_(options), maker_(prepared), ranges_(compensator::dial_ranges(prepared.study)) {
        for (int k = 0; k < prepared.topology_count(); ++k) {
            plants_.emplace_back(prepared.topology(k), scheduling_of(prepared, prepared.steps()), maker_.base_case(k),
                                 *options.backend);
        }
    }

    RunResult run() {
        const bool is_all_done = options_.cases && options_.cases->empty();
        if (prepared_.study.robust.enabled && !is_all_done) {
            find_common();
        }
        return run_horizons(prepared_, maker_, options_,
                            [&](std::span<const Case>, std::int64_t scenario, int threads) {
                                if (prepared_.study.robust.enabled) {
                                    return report(day_under_common(scenario, threads), common_);
                                }
                                std::vector<PlantDay> days{scheduled_day(scenario, threads)};
                                const Tuning tuning = compensator::tune(days, ranges_, threads);
                                return report(days.front(), tuning);
                            });
    }

  private:
    PlantDay scheduled_day(std::int64_t scenario, int threads) const {
        const compensator::Plant& plant = plants_[prepared_.scenario(scenario).topology];
        return {&plant, plant.schedule(maker_.cases_of(scenario), maker_.coupling(scenario), threads)};
    }

    PlantDay day_under_common(std::int64_t scenario, int threads) const {
        if (const auto found = std::ranges::find(tuned_on_, scenario); found != tuned_on_.end()) {
            return days_[found - tuned_on_.begin()];
        }
        PlantDay day = scheduled_day(scenario, threads);
        compensator::adapt(day, common_, threads);
        return day;
    }

    /// The scenarios that pass their limits most under the common settings, of those that these were not tuned on.
    std::vector<std::int64_t> worst_failures() const {
        std::set<std::pair<double, std::int64_t>> worst;
        std::mutex mutex;
        run_tasks(prepared_.total_scenarios(), options_.threads, [&](std::int64_t scenario) {
            if (std::ranges::count(tuned_on_, scenario) > 0) {
                return;
            }
            const PlantDay day = day_under_common(scenario, 1);
            if (const double excess = compensator::judge({&day, 1}, common_).excess; excess > 0) {
                const std::lock_guard lock(mutex);
                worst.emplace(-excess, scenario);
                if (std::ssize(worst) > days_per_round) {
                    worst.erase(std::prev(worst.end()));
                }
            }
        });
        std::vector<std::int64_t> scenarios(worst.size());
        std::ranges::transform(worst, scenarios.begin(), [](const auto& entry) { return entry.second; });
        return scenarios;
    }

    void find_common() {
        const std::int64_t total = prepared_.total_scenarios();
        std::vector<std::int64_t> joining(std::min(total, first_days));
        for (std::int64_t k = 1; k < std::ssize(joining); ++k) {
            joining[k] = k * (total - 1) / (std::ssize(joining) - 1);
        }
        for (int round = 1; !joining.empty(); ++round) {
            for (const std::int64_t scenario : joining) {
                tuned_on_.push_back(scenario);
                days_.push_back(scheduled_day(scenario, options_.threads));
            }
            common_ = compensator::tune(days_, ranges_, options_.threads, common_);
            joining = round < most_rounds ? worst_failures() : std::vector<std::int64_t>();
        }
    }

    std::vector<discrete::ScheduledStep> report(const PlantDay& day, const Tuning& tuning) const {
        std::vector<feeder::RegulatorSetting> by_tap(prepared_.network().taps.size(),
                                                     {no_value, no_value, no_value, no_value});
        for (std::size_t k = 0; k < tuning.size(); ++k) {
            by_tap[day.plant->plan().switches[k].taps.front()] = compensator::in_volts(tuning[k]);
        }
        std::vector<discrete::ScheduledStep> steps = compensator::results(day, tuning);
        for (discrete::ScheduledStep& step : steps) {
            step.compensators = by_tap;
        }
        return steps;
    }

    const PreparedStudy& prepared_;
    const RunOptions& options_;
    CaseMaker maker_;
    compensator::DialRanges ranges_;
    std::deque<compensator::Plant> plants_; ///< Per topology.

    // Of a robust study.
    Tuning common_;
    std::vector<std::int64_t> tuned_on_; ///< The scenario of each of the days.
    std::vector<PlantDay> days_;
};

} // namespace

RunResult run_compensator(const PreparedStudy& prepared, const RunOptions& options) {
    return CompensatorRun(prepared, options).run();
}

} // namespace voltcone
