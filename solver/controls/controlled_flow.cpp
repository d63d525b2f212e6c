#include "solver/controls/controlled_flow.hpp"

#include "model/build/build_network.hpp"
#include "solver/controls/settling.hpp"

#include <algorithm>
#include <cstdint>
#include <stdexcept>

namespace voltcone {
namespace {

// Enough to see that a tap or a capacitor must move; that none must is decided at the job's own tolerance.
constexpr double rough_tolerance = 1e-5;

bool controls_act(const Feeder& feeder) {
    return feeder.options.control_mode != feeder::Options::ControlMode::off;
}

controls::SwitchingControls switching_controls(const Feeder& feeder, const Network& network) {
    controls::SwitchingControls controls;
    if (controls_act(feeder)) {
        controls::add_regulators(controls, feeder, network);
        controls::add_capacitor_controls(controls, feeder, network);
    }
    return controls;
}

/// The steps of one scenario that a lane solves in a row.
struct Stint {
    int scenario = 0;
    int step = 0;
    int end_step = 0;
};

/// Hands out a job as whole scenarios or, where no state is carried, as single steps.
class Stints {
  public:
    Stints(const FlowJob& job, bool whole) : job_(job), length_(whole ? job.steps : 1) {}

    std::optional<Stint> next() {
        if (done_ >= std::int64_t{job_.scenarios} * job_.steps) {
            return std::nullopt;
        }
        const int step = job_.first_step + static_cast<int>(done_ % job_.steps);
        const Stint stint{job_.first_scenario + static_cast<int>(done_ / job_.steps), step, step + length_};
        done_ += length_;
        return stint;
    }

  private:
    const FlowJob& job_;
    int length_;
    std::int64_t done_ = 0;
};

struct Lane {
    std::optional<Stint> stint;
    std::optional<controls::Settling> settling;
    DevicePowers powers;
};

void write_settings(Feeder& feeder, const Network& network, const Settings& settings) {
    for (std::size_t k = 0; k < network.taps.size(); ++k) {
        const Tap& tap = network.taps[k];
        auto& transformer = *std::ranges::find(feeder.transformers, tap.transformer, &feeder::Element::name);
        transformer.windings[tap.winding - 1].tap = settings.ratios[k];
    }
    for (std::size_t k = 0; k < network.capacitors.size(); ++k) {
        if (settings.closed[k] != network.settings.closed[k]) {
            auto& capacitor = *std::ranges::find(feeder.capacitors, network.capacitors[k].name, &feeder::Element::name);
            capacitor.terminals[0].open = 0;
            for (std::size_t step = 0; step < capacitor.steps.size(); ++step) {
                capacitor.steps[step].closed = settings.closed[k][step];
            }
        }
    }
}

} // namespace

struct ControlledFlow::Parts {
    Parts(const Feeder& of, const Network& network, const kernels::Backend& backend)
        : feeder(of), switching(switching_controls(of, network)), model(network, network.settings, backend),
          followers(of, model) {}

    const Feeder& feeder;
    controls::SwitchingControls switching;
    FlowModel model;
    controls::VoltageFollowers followers;
};

ControlledFlow::ControlledFlow(const Feeder& feeder, const Network& network, const kernels::Backend& backend)
    : parts_(std::make_unique<Parts>(feeder, network, backend)) {}

ControlledFlow::~ControlledFlow() = default;

bool ControlledFlow::carries_state() const {
    return !parts_->switching.empty();
}

int ControlledFlow::lanes() const {
    return parts_->model.backend().width;
}

FlowResult ControlledFlow::base_case() const {
    const Schedule schedule(parts_->feeder, parts_->model.network());
    FlowResult base;
    FlowJob job;
    job.fill = [&](int, int, DevicePowers& powers) { schedule.fill(0, {}, powers); };
    job.deliver = [&](int, int, const FlowResult& result) { base = result; };
    run(job);
    return base;
}

void ControlledFlow::run(const FlowJob& job) const {
    if (carries_state() && job.first_step != 0) {
        throw std::logic_error("a scenario whose controls carry state must start at its first step");
    }
    FlowBatch flow(parts_->model, carries_state() ? FlowBatch::Factor::by_lane : FlowBatch::Factor::shared);
    Stints stints(job, carries_state());
    std::vector<Lane> lanes(flow.width());
    const auto begin_next_step = [&](int index) {
        Lane& lane = lanes[index];
        if (!lane.stint || ++lane.stint->step == lane.stint->end_step) {
            lane.stint = stints.next();
            if (!lane.stint) {
                return;
            }
            lane.settling.emplace(flow, index, parts_->switching, parts_->followers, job.tolerance);
        }
        job.fill(lane.stint->scenario, lane.stint->step, lane.powers);
        lane.settling->begin_step(lane.powers);
    };

    for (int index = 0; index < flow.width(); ++index) {
        begin_next_step(index);
    }
    const bool starts_rough = carries_state() && parts_->followers.members().empty() && job.tolerance < rough_tolerance;
    FlowResult result;
    while (std::ranges::any_of(lanes, [](const Lane& lane) { return lane.stint.has_value(); })) {
        if (starts_rough) {
            flow.solve({.tolerance = rough_tolerance});
            for (Lane& lane : lanes) {
                if (lane.stint) {
                    lane.settling->refine();
                }
            }
        }
        flow.solve({.tolerance = job.tolerance});
        for (int index = 0; index < flow.width(); ++index) {
            if (Lane& lane = lanes[index]; lane.stint && !lane.settling->advance()) {
                lane.settling->report(result);
                job.deliver(lane.stint->scenario, lane.stint->step, result);
                begin_next_step(index);
            }
        }
    }
}

void settle_controls(Feeder& feeder) {
    const auto any_enabled = [](const auto& list) { return std::ranges::any_of(list, &feeder::Element::enabled); };
    if (!controls_act(feeder) || !(any_enabled(feeder.reg_controls) || any_enabled(feeder.cap_controls))) {
        return;
    }
    // The file may yet mend what is wrong at this point. If it does not, the same fault stops the run later.
    std::string fault;
    try {
        const Network network = build_network(feeder);
        const FlowResult result = ControlledFlow(feeder, network).base_case();
        if (result.converged) {
            write_settings(feeder, network, result.settings);
            return;
        }
        fault = "the flow diverges at bus " + result.worst_bus;
    } catch (const InputError& error) {
        fault = error.what();
    }
    feeder.warnings.push_back({{}, "a Solve in the file moved no control: " + fault});
}

} // namespace voltcone
