#include "solver/flow/flow_batch.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace voltcone {

FlowBatch::FlowBatch(const FlowModel& model, Factor factor)
    : model_(model), by_lane_(factor == Factor::by_lane), converged_(width()),
      power_(2 * model.network().devices.size(), width()), voltage_(2 * (model.network().nodes.size() + 1), width()),
      leg_voltage_(2 * model.network().legs.size(), width()), leg_injection_(leg_voltage_.size(), width()),
      source_current_(2L * model.circuit().source_count, width()),
      probe_(2L * model.circuit().forms.probe_count, width()), totals_(4, width()), pending_(1, width()),
      change_(1, width()), count_(1, width()) {
    if (by_lane_) {
        admittance_ = model.tables().admittance_by_lane(width());
        factor_ = kernels::LaneArray<double>(admittance_.size(), width());
    }
    for (int lane = 0; lane < width(); ++lane) {
        for (int device = 0; device < std::ssize(model.network().devices); ++device) {
            power_.set_complex(device, lane, model.network().devices[device].power);
        }
        restart(lane);
    }
    pending_.fill(0);
}

void FlowBatch::restart(int lane) {
    restart(lane, model_.start());
}

void FlowBatch::restart(int lane, std::span<const Complex> leg_voltages) {
    for (std::size_t leg = 0; leg < leg_voltages.size(); ++leg) {
        leg_voltage_.set_complex(leg, lane, leg_voltages[leg]);
    }
    pending_(0, lane) = 1;
}

void FlowBatch::set_power(int lane, int device, Complex drawn) {
    power_.set_complex(device, lane, drawn);
    pending_(0, lane) = 1;
}

void FlowBatch::set_powers(int lane, std::span<const Complex> drawn) {
    for (std::size_t device = 0; device < drawn.size(); ++device) {
        power_.set_complex(device, lane, drawn[device]);
    }
    pending_(0, lane) = 1;
}

void FlowBatch::set_settings(int lane, const Settings& settings) {
    if (!by_lane_) {
        throw std::logic_error("a batch with a shared factor cannot change its settings");
    }
    model_.tables().apply(settings, admittance_, lane);
    factored_ = false;
    pending_(0, lane) = 1;
}

void FlowBatch::pin_responses(std::span<const Complex> leg_voltages) {
    const kernels::Circuit data = circuit();
    pinned_pieces_.resize(leg_voltages.size());
    for (std::size_t d = 0; d < leg_voltages.size(); ++d) {
        int piece = data.legs[d].first_piece;
        while (std::norm(leg_voltages[d]) * data.legs[d].per_rated_squared > data.pieces[piece].to) {
            ++piece;
        }
        pinned_pieces_[d] = piece;
    }
}

void FlowBatch::solve(const FlowOptions& options) {
    const kernels::FlowKernels& kernels = *model_.backend().flow;
    if (by_lane_ && !factored_) {
        kernels.factor(circuit(), factor_.data());
        factored_ = true;
    }
    const kernels::LaneArray<double> asked = pending_;
    kernels.flow(circuit(), state(),
                 {options.tolerance, options.max_iterations, pending_.data(), change_.data(), count_.data()});
    const double enough = std::max(options.tolerance, options.enough);
    for (int lane = 0; lane < width(); ++lane) {
        if (asked(0, lane) != 0) {
            converged_[lane] = change_(0, lane) <= enough * enough && std::isfinite(std::norm(source_power(lane)));
        }
    }
}

std::vector<Complex> FlowBatch::voltages(int lane) const {
    std::vector<Complex> result(model_.network().nodes.size());
    for (int node = 0; node < std::ssize(result); ++node) {
        result[node] = voltage(lane, node);
    }
    return result;
}

std::vector<Complex> FlowBatch::leg_voltages(int lane) const {
    std::vector<Complex> result(model_.network().legs.size());
    for (int leg = 0; leg < std::ssize(result); ++leg) {
        result[leg] = leg_voltage(lane, leg);
    }
    return result;
}

std::vector<Complex> FlowBatch::source_currents(int lane) const {
    std::vector<Complex> result(source_current_.size() / 2);
    for (std::size_t conductor = 0; conductor < result.size(); ++conductor) {
        result[conductor] = source_current_.complex(conductor, lane);
    }
    return result;
}

Complex FlowBatch::leg_current(int lane, int leg) const {
    return leg_injection_.complex(leg, lane) + model_.tables().stabilisers()[leg] * leg_voltage(lane, leg);
}

int FlowBatch::worst_bus(int lane) const {
    const Network& network = model_.network();
    int worst = none;
    double largest = -1;
    for (int d = 0; d < std::ssize(network.legs); ++d) {
        const Leg& leg = network.legs[d];
        const Device& device = network.devices[leg.device];
        const Complex voltage = leg_voltage(lane, d);
        const Complex factor = response_at(network.responses[device.response], std::abs(voltage) / leg.rated_voltage);
        const Complex rated = power(lane, leg.device) / static_cast<double>(device.legs.size());
        const Complex wanted(rated.real() * factor.real(), rated.imag() * factor.imag());
        const double mismatch = std::abs(wanted - voltage * std::conj(leg_current(lane, d)));
        const double badness = std::isfinite(mismatch) ? mismatch : std::abs(rated);
        if (badness > largest) {
            largest = badness;
            worst = network.nodes[leg.from == ground ? leg.to : leg.from].bus;
        }
    }
    return worst;
}

kernels::Circuit FlowBatch::circuit() const {
    kernels::Circuit result = model_.circuit();
    if (by_lane_) {
        result.admittance = admittance_.data();
        result.factor = factor_.data();
        result.by_lane = true;
    }
    return result;
}

kernels::FlowState FlowBatch::state() {
    return {power_.data(),
            voltage_.data(),
            leg_voltage_.data(),
            leg_injection_.data(),
            source_current_.data(),
            totals_.data(),
            pinned_pieces_.empty() ? nullptr : pinned_pieces_.data(),
            probe_.data()};
}

} // namespace voltcone
