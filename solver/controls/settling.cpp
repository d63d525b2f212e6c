#include "solver/controls/settling.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone::controls {
namespace {

// Both in the followers' weighted powers, which are like voltages.
constexpr double flow_noise = 10;   // Times the tolerance of the flow.
constexpr double negligible = 1e-6; // A search that stalls closer than this is not worth a warning.

} // namespace

Settling::Settling(FlowBatch& flow, int lane, const SwitchingControls& controls, const VoltageFollowers& followers,
                   double tolerance)
    : flow_(flow), lane_(lane), followers_(followers), tolerance_(tolerance),
      switching_(controls, flow.model().settings()) {
    flow_.restart(lane_);
    if (!controls.empty()) {
        flow_.set_settings(lane_, switching_.settings());
    }
}

void Settling::begin_step(const DevicePowers& scheduled) {
    if (scheduled_ != nullptr && !flow_.converged(lane_)) {
        flow_.restart(lane_);
    }
    scheduled_ = &scheduled;
    flow_.set_powers(lane_, scheduled.power);
    switching_.begin_step(scheduled.hour);
    search_ = {};
    gave_up_ = false;
    unsettled_.clear();
    iterations_ = 0;
}

void Settling::refine() {
    rough_ = flow_.converged(lane_) && switching_.wants_move(flow_, lane_);
    if (flow_.converged(lane_) && !rough_) {
        iterations_ += flow_.iterations(lane_);
        flow_.restart(lane_, flow_.leg_voltages(lane_));
    }
}

bool Settling::advance() {
    iterations_ += flow_.iterations(lane_);
    if (!flow_.converged(lane_)) {
        if (!search_.started() || gave_up_) {
            return false;
        }
        gave_up_ = search_.stalled();
        set_follower_powers(gave_up_ ? search_.best() : search_.retreat(follower_powers()));
        flow_.restart(lane_);
        return true;
    }
    if (follow_voltages()) {
        return true;
    }
    if (!switching_.advance(flow_, lane_)) {
        return rough_; // The control that wanted to move was stopped, so the next round refines the flow.
    }
    flow_.set_settings(lane_, switching_.settings());
    search_ = {};
    gave_up_ = false;
    return true;
}

void Settling::report(FlowResult& result) const {
    const Network& network = flow_.model().network();
    result.converged = flow_.converged(lane_);
    result.worst_bus = result.converged ? "" : network.buses[std::max(flow_.worst_bus(lane_), 0)].name;
    result.voltage = flow_.voltages(lane_);
    result.source_current = flow_.source_currents(lane_);
    result.source = flow_.source_power(lane_);
    result.losses = flow_.losses(lane_).real();
    result.power = scheduled_->power;
    for (const auto& member : followers_.members()) {
        result.power[member.device] = flow_.power(lane_, member.device);
    }
    result.settings = switching_.settings();
    result.hunting = switching_.hunting();
    result.hunting.insert(result.hunting.end(), unsettled_.begin(), unsettled_.end());
    result.iterations = iterations_;
}

bool Settling::follow_voltages() {
    unsettled_.clear();
    FixedPoint::Vector residual;
    double largest = 0;
    for (const auto& member : followers_.members()) {
        const Complex wanted = followers_.wanted_power(member, flow_, lane_, *scheduled_);
        const Complex miss = member.weight * (wanted - flow_.power(lane_, member.device));
        residual.insert(residual.end(), {miss.real(), miss.imag()});
        largest = std::max(largest, std::abs(miss));
        if (gave_up_ && std::abs(miss) > negligible && std::ranges::count(unsettled_, member.control) == 0) {
            unsettled_.push_back(member.control);
        }
    }
    if (gave_up_ || largest <= flow_noise * tolerance_) {
        return false;
    }
    const auto next = search_.next(follower_powers(), residual);
    gave_up_ = search_.stalled();
    set_follower_powers(gave_up_ ? search_.best() : next);
    return true;
}

FixedPoint::Vector Settling::follower_powers() const {
    FixedPoint::Vector weighted;
    for (const auto& member : followers_.members()) {
        const Complex power = member.weight * flow_.power(lane_, member.device);
        weighted.insert(weighted.end(), {power.real(), power.imag()});
    }
    return weighted;
}

void Settling::set_follower_powers(const FixedPoint::Vector& weighted) {
    const auto& members = followers_.members();
    for (std::size_t k = 0; k < members.size(); ++k) {
        flow_.set_power(lane_, members[k].device, Complex(weighted[2 * k], weighted[2 * k + 1]) / members[k].weight);
    }
}

} // namespace voltcone::controls
