#include "model/build/schedule.hpp"

#include "model/build/curves.hpp"
#include "model/build/devices.hpp"
#include "model/build/storage.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone {
namespace {

using Kind = feeder::ElementReference::Kind;
using Mode = feeder::Options::Mode;

double multiplier_at(const std::vector<double>& profile, int step) {
    return profile.empty() ? 1 : profile[step];
}

Complex by_parts(double kw, double kvar, Complex factors) {
    return {kw * factors.real(), kvar * factors.imag()};
}

} // namespace

Schedule::Schedule(const Feeder& feeder, const Network& network, Timeline timeline)
    : feeder_(&feeder), timeline_(std::move(timeline)) {
    refuse_unfollowed_shapes();
    const auto elements = build::device_elements(feeder);
    entries_.reserve(elements.size());
    for (std::size_t k = 0; k < elements.size(); ++k) {
        const auto& device = build::device_of(feeder, elements[k]);
        Entry& entry = entries_.emplace_back();
        entry.element = elements[k];
        entry.scale = static_cast<double>(network.devices.at(k).legs.size()) / device.phases / base_kva;
        entry.shape = shape_among(device.shapes);
        if (entry.element.kind == Kind::pv) {
            entry.temperature_shape = shape_among(feeder.pv_systems[entry.element.index].temperature_shapes);
            trace_inverter(entry);
        } else if (entry.element.kind == Kind::storage) {
            trace_storage(entry);
        }
    }
}

void Schedule::fill(int step, std::span<const double> factors, DevicePowers& powers) const {
    powers.hour = hour_of(step);
    powers.power.resize(entries_.size());
    powers.available.resize(entries_.size());
    std::vector<Complex> shapes;
    for (std::size_t k = 0; timeline_.follows_shapes && k < feeder_->load_shapes.size(); ++k) {
        shapes.push_back(value_at(feeder_->load_shapes[k], powers.hour));
    }
    for (std::size_t k = 0; k < entries_.size(); ++k) {
        const Entry& entry = entries_[k];
        const double factor = factors.empty() ? 1 : factors[k];
        const auto supply = [&](const feeder::Inverter& inverter, const Availability& available) {
            powers.power[k] = -entry.scale * own_output(inverter, available);
            powers.available[k] = scaled(available, entry.scale);
        };
        if (entry.element.kind == Kind::load) {
            powers.power[k] = entry.scale * factor * load_kva(entry, step, shapes);
        } else if (entry.element.kind == Kind::generator) {
            powers.power[k] = -entry.scale * generator_kva(entry, shapes);
        } else if (entry.element.kind == Kind::pv) {
            supply(feeder_->pv_systems[entry.element.index], pv_availability(entry, step, factor));
        } else {
            const auto& storage = feeder_->storage[entry.element.index];
            supply(storage, availability_at(storage, entry.kw[step], storage.kw_rated, true));
        }
    }
}

double Schedule::hour_of(int step) const {
    const bool runs = timeline_.follows_shapes || timeline_.steps > 1;
    return feeder_->options.hour + (runs ? (step + 1) * timeline_.minutes / 60 : 0);
}

void Schedule::refuse_unfollowed_shapes() const {
    const auto refuse = [&](const auto& sources, const std::string& prefix) {
        for (const auto& source : sources) {
            if (source.enabled && shape_among(source.shapes)) {
                throw InputError(source.origin, prefix + source.name,
                                 "a source that follows a LoadShape is not supported");
            }
        }
    };
    refuse(feeder_->sources, "vsource.");
    refuse(feeder_->current_sources, "isource.");
}

// The file's mode decides. A file that stays in snapshot mode leaves it to the length of the horizon.
feeder::Reference Schedule::shape_among(const feeder::Shapes& shapes) const {
    if (!timeline_.follows_shapes) {
        return std::nullopt;
    }
    if (feeder_->options.mode != Mode::snapshot) {
        return shape_in_mode(shapes, feeder_->options.mode);
    }
    const bool within_a_day = timeline_.steps * timeline_.minutes <= 24 * 60;
    const auto shape = within_a_day && shapes.daily ? shapes.daily : shape_in_mode(shapes, Mode::yearly);
    return shape ? shape : shapes.duty;
}

double Schedule::panel_kw(const Entry& entry, int step) const {
    const auto& pv = feeder_->pv_systems[entry.element.index];
    double kw = pv.pmpp * pv.irradiance * multiplier_at(timeline_.solar, step);
    if (entry.shape) {
        kw *= value_at(feeder_->load_shapes[*entry.shape], hour_of(step)).real();
    }
    if (pv.power_temperature_curve) {
        const double temperature =
            entry.temperature_shape
                ? value_at(feeder_->temperature_shapes[*entry.temperature_shape], hour_of(step)).real()
                : pv.temperature;
        kw *= value_at(feeder_->curves[*pv.power_temperature_curve], temperature);
    }
    return kw;
}

void Schedule::trace_inverter(Entry& entry) const {
    const auto& pv = feeder_->pv_systems[entry.element.index];
    bool running = true;
    for (int step = 0; step < timeline_.steps; ++step) {
        running = panel_kw(entry, step) >= pv.kva * (running ? pv.percent_cut_out : pv.percent_cut_in) / 100;
        entry.running.push_back(running);
    }
}

void Schedule::trace_storage(Entry& entry) const {
    build::StorageUnit unit(*feeder_, feeder_->storage[entry.element.index]);
    const auto shape = shape_among(unit.shapes());
    const double step_hours = timeline_.minutes / 60;
    for (int step = 0; step < timeline_.steps; ++step) {
        if (timeline_.follows_shapes || unit.follows_load()) {
            unit.dispatch(shape, hour_of(step), step_hours, multiplier_at(timeline_.load, step));
        }
        entry.kw.push_back(unit.kw());
        unit.advance(step_hours);
    }
}

Complex Schedule::load_kva(const Entry& entry, int step, std::span<const Complex> shapes) const {
    using Status = feeder::Load::Status;
    const auto& load = feeder_->loads[entry.element.index];
    const bool yearly = timeline_.follows_shapes && feeder_->options.mode == Mode::yearly;
    Complex kva = Complex(load.kw, load.kvar) * load.growth;
    if (load.status == Status::variable || (load.status == Status::exempt && yearly)) {
        kva *= feeder_->options.load_multiplier * multiplier_at(timeline_.load, step);
    }
    if (entry.shape && load.status != Status::fixed) {
        const Complex value = shapes[*entry.shape];
        if (!feeder_->load_shapes[*entry.shape].use_actual) {
            kva = by_parts(kva.real(), kva.imag(), value);
        } else {
            const bool keeps_power_factor = value.imag() == 0 && load.kw != 0;
            kva = keeps_power_factor ? Complex(1, load.kvar / load.kw) * value.real() : value;
        }
    }
    const bool fixed_kvar = (load.model == 6 || load.model == 7) && !feeder_->options.loads_as_admittances;
    return {kva.real(), fixed_kvar ? load.kvar : kva.imag()};
}

Complex Schedule::generator_kva(const Entry& entry, std::span<const Complex> shapes) const {
    const auto& generator = feeder_->generators[entry.element.index];
    Complex kva(generator.kw, generator.kvar);
    if (!generator.fixed) {
        kva *= feeder_->options.generation_multiplier;
        if (entry.shape) {
            const Complex value = shapes[*entry.shape];
            kva = feeder_->load_shapes[*entry.shape].use_actual ? value : by_parts(kva.real(), kva.imag(), value);
        }
    }
    const bool fixed_kvar = generator.model >= 3 && generator.model <= 5;
    return {kva.real(), fixed_kvar ? generator.kvar : kva.imag()};
}

Availability Schedule::pv_availability(const Entry& entry, int step, double factor) const {
    const auto& pv = feeder_->pv_systems[entry.element.index];
    double panel = entry.running[step] ? panel_kw(entry, step) : 0;
    if (pv.efficiency_curve) {
        panel *= value_at(feeder_->curves[*pv.efficiency_curve], panel / pv.kva);
    }
    double kw = std::min(panel, pv.pmpp * pv.percent_pmpp / 100);
    if (factor != 1) {
        kw = std::min(kw * factor, pv.kva);
    }
    Availability available = availability_at(pv, kw, pv.pmpp, entry.running[step]);
    available.panel = panel * factor;
    return available;
}

} // namespace voltcone
