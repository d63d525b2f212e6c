#include "solver/flow/flow_model.hpp"

#include "solver/flow/flow_batch.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone {
namespace {

constexpr int trial_iterations = 200;
constexpr int quick_iterations = 25;

/// For each leg of a consumer, the admittance of its whole power, or of the part that goes with its voltage squared.
std::vector<Complex> stabilisers(const Network& network, bool whole_load) {
    std::vector<Complex> result;
    for (const Leg& leg : network.legs) {
        const Device& device = network.devices[leg.device];
        const Response& response = network.responses[device.response];
        constexpr double nudge = 1e-4;
        const Complex slope =
            whole_load ? Complex(1, 1) : (response_at(response, 1 + nudge) - response_at(response, 1)) / (2 * nudge);
        const Complex y(device.power.real() * std::clamp(slope.real(), 0.0, 2.0),
                        -device.power.imag() * std::clamp(slope.imag(), 0.0, 2.0));
        const double scale = static_cast<double>(device.legs.size()) * leg.rated_voltage * leg.rated_voltage;
        result.push_back(device.kind == Device::Kind::load || device.power.real() > 0 ? y / scale : 0);
    }
    return result;
}

} // namespace

FlowModel::FlowModel(const Network& network, const Settings& settings, const kernels::Backend& backend,
                     std::span<const VoltageLimit> limits)
    : tables_(network, settings, limits, backend.in_waves), backend_(backend) {
    // A load's own slope converges fastest, unless the loads are all that holds some node, such as a floating neutral.
    const int with_slopes = try_stabilisers(false);
    iterations_ = with_slopes > quick_iterations ? try_stabilisers(true) : with_slopes;
    if (iterations_ > with_slopes) {
        iterations_ = try_stabilisers(false);
    }
}

int FlowModel::iterations_for(double digits) const {
    const double gained = -std::log10(FlowOptions{}.tolerance);
    return static_cast<int>(std::lround(digits * std::max(iterations_ / gained, 1.0)));
}

int FlowModel::try_stabilisers(bool whole_load) {
    tables_.assemble(stabilisers(network(), whole_load));
    const kernels::LaneArray<double> matrix = tables_.admittance_by_lane(backend_.width);
    kernels::LaneArray<double> factor(matrix.size(), backend_.width);
    kernels::Circuit by_lane = tables_.circuit();
    by_lane.admittance = matrix.data();
    backend_.flow->factor(by_lane, factor.data());
    factor_.resize(factor.size() / 2);
    for (std::size_t i = 0; i < factor_.size(); ++i) {
        factor_[i] = factor.complex(i, 0);
    }

    start_.assign(network().legs.size(), 0);
    FlowBatch batch(*this);
    batch.restart(0);
    batch.solve({.max_iterations = trial_iterations});
    if (!batch.converged(0)) {
        return trial_iterations + 1;
    }
    start_ = batch.leg_voltages(0);
    return batch.iterations(0);
}

kernels::Circuit FlowModel::circuit() const {
    kernels::Circuit result = tables_.circuit();
    result.factor = reinterpret_cast<const double*>(factor_.data());
    return result;
}

} // namespace voltcone
