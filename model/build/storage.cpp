// With P the power on the DC side of the inverter and P0 the idling loss, the stored energy falls at the rate
// (P + P0) / (discharge efficiency) and rises at (P - P0) * (charge efficiency). An idle unit draws P0 from the feeder.
#include "model/build/storage.hpp"

#include "model/build/curves.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone::build {

StorageUnit::StorageUnit(const Feeder& feeder, const feeder::Storage& storage)
    : feeder_(&feeder), storage_(&storage),
      efficiency_(storage.efficiency_curve ? &feeder.curves[*storage.efficiency_curve] : nullptr),
      state_(storage.state), kwh_(storage.kwh_stored),
      discharge_kw_(storage.kw_rated * storage.percent_discharge / 100),
      charge_kw_(storage.kw_rated * storage.percent_charge / 100) {
    const bool triggered = storage.charge_trigger != 0 || storage.discharge_trigger != 0;
    if (storage.dispatch == feeder::Storage::Dispatch::price && triggered) {
        throw InputError(storage.origin, "storage." + storage.name, "DispMode=Price with triggers is not supported");
    }
}

feeder::Shapes StorageUnit::shapes() const {
    const auto& options = feeder_->options;
    return follows_load() ? feeder::Shapes{options.default_daily, options.default_yearly, {}} : storage_->shapes;
}

void StorageUnit::dispatch(feeder::Reference shape, double hour, double step_hours, double load) {
    const auto& storage = *storage_;
    const double signal = (shape ? value_at(feeder_->load_shapes[*shape], hour).real() : 1) *
                          (follows_load() ? load * feeder_->options.load_multiplier : 1);
    if (storage.dispatch == feeder::Storage::Dispatch::follow) {
        state_ = signal > 0 ? State::discharging : signal < 0 ? State::charging : State::idling;
        discharge_kw_ = charge_kw_ = std::abs(signal) * storage.kw_rated;
        return;
    }
    if (storage.dispatch == feeder::Storage::Dispatch::external ||
        (storage.charge_trigger == 0 && storage.discharge_trigger == 0)) {
        return;
    }
    const bool discharges = storage.discharge_trigger != 0 && signal > storage.discharge_trigger;
    const bool charges = storage.charge_trigger != 0 && signal < storage.charge_trigger;
    state_ = state_in_effect();
    if ((state_ == State::charging && storage.charge_trigger != 0 && signal > storage.charge_trigger) ||
        (state_ == State::discharging && storage.discharge_trigger != 0 && signal < storage.discharge_trigger)) {
        state_ = State::idling;
    }
    if (state_ == State::idling) {
        state_ = discharges ? State::discharging : charges ? State::charging : State::idling;
        state_ = state_in_effect();
    }
    if (state_ == State::idling && storage.time_charge_trigger > 0 &&
        std::abs(std::fmod(hour, 24) - storage.time_charge_trigger) < step_hours) {
        state_ = State::charging;
    }
}

double StorageUnit::kw() const {
    const double cap = storage_->kw_rated * storage_->percent_kw_rated / 100;
    switch (state_in_effect()) {
    case State::discharging:
        return std::min(discharge_kw_, cap);
    case State::charging:
        return -std::min(charge_kw_, cap);
    default:
        return -idling_kw() / efficiency_at(idling_kw());
    }
}

void StorageUnit::advance(double step_hours) {
    const double ac_kw = std::min(std::abs(kw()), storage_->kva);
    state_ = state_in_effect();
    // The efficiency is a function of the DC power, and so flat that a few substitutions settle it.
    double dc_kw = ac_kw;
    for (int round = 0; efficiency_ != nullptr && round < 20; ++round) {
        dc_kw = state_ == State::discharging ? ac_kw / efficiency_at(dc_kw) : ac_kw * efficiency_at(dc_kw);
    }
    if (state_ == State::discharging) {
        kwh_ -= (dc_kw + idling_kw()) * 100 / storage_->percent_discharge_efficiency * step_hours;
        kwh_ = std::max(kwh_, storage_->kwh_rated * storage_->percent_reserve / 100);
    } else if (state_ == State::charging) {
        kwh_ += (dc_kw - idling_kw()) * storage_->percent_charge_efficiency / 100 * step_hours;
        kwh_ = std::min(kwh_, storage_->kwh_rated);
    }
}

feeder::Storage StorageUnit::present() const {
    feeder::Storage storage = *storage_;
    storage.state = state_in_effect();
    storage.kwh_stored = kwh_;
    if (storage.kw_rated > 0) {
        storage.percent_discharge = 100 * discharge_kw_ / storage.kw_rated;
        storage.percent_charge = 100 * charge_kw_ / storage.kw_rated;
    }
    return storage;
}

StorageUnit::State StorageUnit::state_in_effect() const {
    const double cut_out_kw = storage_->kva * storage_->percent_cut_out / 100;
    const double reserve_kwh = storage_->kwh_rated * storage_->percent_reserve / 100;
    const bool discharges = state_ == State::discharging && kwh_ > reserve_kwh && discharge_kw_ >= cut_out_kw;
    const bool charges = state_ == State::charging && kwh_ < storage_->kwh_rated && charge_kw_ >= cut_out_kw;
    return discharges || charges ? state_ : State::idling;
}

double StorageUnit::idling_kw() const {
    return storage_->kw_rated * storage_->percent_idling_kw / 100;
}

double StorageUnit::efficiency_at(double dc_kw) const {
    return efficiency_ == nullptr ? 1 : value_at(*efficiency_, dc_kw / storage_->kva);
}

} // namespace voltcone::build
