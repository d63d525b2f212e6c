#include "solver/consensus/bus_step.hpp"

#include "solver/consensus/dense.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone::consensus {
namespace {

constexpr Complex unit_j(0, 1);

double dot(Complex a, Complex b) {
    return a.real() * b.real() + a.imag() * b.imag();
}

double slope_at(const Curve& curve, double v) {
    return curve.exponent ? *curve.exponent * std::pow(v, *curve.exponent - 1) : curve.c[1] + 2 * curve.c[2] * v;
}

Complex response_slope(const Response& response, double v) {
    const auto piece = std::find_if(response.begin(), response.end() - 1, [v](const auto& p) { return v <= p.up_to; });
    return {slope_at(piece->real, v), slope_at(piece->reactive, v)};
}

Complex by_parts(Complex a, Complex b) {
    return {a.real() * b.real(), a.imag() * b.imag()};
}

Complex read(const SiteProbe& probe, const std::vector<Complex>& voltage) {
    Complex sum = probe.constant;
    for (const auto& [slot, weight] : probe.weights) {
        sum += weight * voltage[slot];
    }
    return sum;
}

double measure(const SiteLimit& limit, const std::vector<Complex>& voltage) {
    double sum = limit.constant;
    for (const auto& [first, second, weight] : limit.terms) {
        sum += dot(weight * read(limit.probes[first], voltage), read(limit.probes[second], voltage));
    }
    return sum;
}

} // namespace

/// Adds up the Lagrangian's slope at the bus's present copies, and its curvature if that is wanted.
class BusStep::Expansion {
  public:
    Expansion(BusStep& step, Eigen::MatrixXd* curvature)
        : step_(step), site_(*step.site_), data_(step.data_), v_(step.voltage_), l_(step.dual_), slope_(step.slope_),
          curvature_(curvature), controls_(site_.controls()), loss_cost_(data_.source_cost + data_.loss_cost) {}

    void add_network() {
        add_linear(site_.fixed, 1);
        for (int slot = 0; slot < site_.own; ++slot) {
            add_slope(dual_at(slot), -site_.injected(slot));
        }
        for (int m = 0; m < std::ssize(site_.movers); ++m) {
            add_mover(site_.movers[m], site_.control_of_mover(m));
        }
    }

    void add_controls() {
        for (int control = 0; control < controls_; ++control) {
            add_copy(control, step_.copies.controls[control]);
        }
        for (const auto& [control, copy] : step_.copies.extra) {
            add_copy(control, copy);
        }
    }

    void add_legs_and_limits() {
        for (int k = 0; k < std::ssize(site_.legs); ++k) {
            add_leg(site_.legs[k], data_.power[k]);
        }
        for (int k = 0; k < std::ssize(site_.limits); ++k) {
            add_limit(site_.limits[k], step_.copies.limits[k]);
        }
    }

    void add_offer(const Offer& offer) {
        const auto place = [&](int entry) { return voltage_at((*offer.slots)[entry / 4]) + entry % 4; };
        for (int j = 0; j < offer.slope.size(); ++j) {
            slope_(place(j)) += offer.slope(j);
            for (int i = 0; curvature_ != nullptr && i < offer.slope.size(); ++i) {
                (*curvature_)(place(i), place(j)) += offer.curvature(i, j);
            }
        }
    }

  private:
    int voltage_at(int slot) const { return controls_ + 4 * slot; }
    int dual_at(int slot) const { return voltage_at(slot) + 2; }

    void add_slope(int place, Complex value) {
        slope_(place) += value.real();
        slope_(place + 1) += value.imag();
    }

    /// The derivative of a slot's equation by one real unknown.
    void add_derivative(int slot, int place, Complex value) {
        Eigen::MatrixXd& matrix = *curvature_;
        matrix(dual_at(slot), place) += value.real();
        matrix(place, dual_at(slot)) += value.real();
        matrix(dual_at(slot) + 1, place) += value.imag();
        matrix(place, dual_at(slot) + 1) += value.imag();
    }

    /// One entry of a Hermitian matrix H, as the curvature of v^H H v.
    void add_hermitian(int row, int column, Complex value) {
        Eigen::MatrixXd& matrix = *curvature_;
        const int i = voltage_at(row);
        const int j = voltage_at(column);
        matrix(i, j) += 2 * value.real();
        matrix(i + 1, j + 1) += 2 * value.real();
        matrix(i + 1, j) += 2 * value.imag();
        matrix(i, j + 1) -= 2 * value.imag();
    }

    void add_copy(int control, const Copy& copy) {
        slope_(control) += copy.pull();
        if (curvature_ != nullptr) {
            (*curvature_)(control, control) += copy.penalty;
        }
    }

    void add_linear(const Linear& linear, double weight) {
        const int slots = site_.slots();
        for (int i = 0; i < slots; ++i) {
            Complex current;
            Complex loss;
            Complex worth;
            for (int j = 0; j < slots; ++j) {
                current += linear.matrix(i, j) * v_[j];
                loss += linear.loss(i, j) * v_[j];
                worth += std::conj(linear.matrix(j, i)) * l_[j];
            }
            add_slope(dual_at(i), weight * current);
            add_slope(voltage_at(i), weight * (worth + 2 * loss_cost_ * loss));
            for (int j = 0; curvature_ != nullptr && j < slots; ++j) {
                add_derivative(i, voltage_at(j), weight * linear.matrix(i, j));
                add_derivative(i, voltage_at(j) + 1, weight * unit_j * linear.matrix(i, j));
                add_hermitian(i, j, std::abs(weight * loss_cost_) * linear.loss(i, j));
            }
        }
    }

    /// A bank's steps close in turn, and its first and last go on past the ends of its range.
    void add_mover(const Mover& mover, int control) {
        const double position = step_.copies.controls[control].value;
        const bool is_regulator = mover.rules.is_regulator();
        const int moving =
            static_cast<int>(std::min(std::max(0.0, position), static_cast<double>(mover.parts.size() - 1)));
        for (int part = 0; part < moving; ++part) {
            add_linear(mover.parts[part], 1);
        }
        const Linear& part = mover.parts[moving];
        add_linear(part, is_regulator ? 1 + mover.rules.step * position : position - moving);
        const double rate = is_regulator ? mover.rules.step : 1;
        for (int i = 0; i < site_.slots(); ++i) {
            Complex current;
            Complex loss;
            for (int j = 0; j < site_.slots(); ++j) {
                current += rate * part.matrix(i, j) * v_[j];
                loss += rate * part.loss(i, j) * v_[j];
            }
            slope_(control) += dot(l_[i], current) + loss_cost_ * dot(v_[i], loss);
            if (curvature_ != nullptr) {
                add_derivative(i, control, current);
            }
        }
    }

    void add_leg(const SiteLeg& leg, Complex power) {
        const auto across = [&](const std::vector<Complex>& at) {
            return (leg.from == ground ? 0.0 : at[leg.from]) - (leg.to == ground ? 0.0 : at[leg.to]);
        };
        const Complex voltage = across(v_);
        const Complex dual = across(l_);
        const double size = std::sqrt(std::norm(voltage));
        if (size == 0) {
            return;
        }
        const int real = 2 * leg.inverter;
        if (leg.inverter != none) {
            power = -Complex(step_.copies.controls[real].value, step_.copies.controls[real + 1].value);
        }
        const Complex factor = leg.share * response_at(leg.response, size / leg.rated_voltage);
        const Complex drawn = by_parts(power, factor);
        const Complex rate =
            by_parts(power, response_slope(leg.response, size / leg.rated_voltage)) * (leg.share / leg.rated_voltage);
        const Complex reciprocal = std::conj(voltage) / (size * size);

        const auto for_ends = [&](const auto& visit) {
            for (const auto& [slot, sign] : {std::pair(leg.from, 1.0), std::pair(leg.to, -1.0)}) {
                if (slot != ground) {
                    visit(slot, sign);
                }
            }
        };
        const auto add_change = [&](int place, Complex of_power, Complex of_voltage) {
            const Complex of_current = std::conj((of_power - drawn * of_voltage * reciprocal) * reciprocal);
            slope_(place) += data_.source_cost * of_power.real() + dot(dual, of_current);
            if (curvature_ != nullptr) {
                for_ends([&](int slot, double sign) { add_derivative(slot, place, sign * of_current); });
            }
        };
        for_ends([&](int slot, double sign) {
            add_slope(dual_at(slot), sign * std::conj(drawn * reciprocal));
            add_change(voltage_at(slot), rate * (sign * voltage.real() / size), sign);
            add_change(voltage_at(slot) + 1, rate * (sign * voltage.imag() / size), sign * unit_j);
        });
        if (leg.inverter != none) {
            add_change(real, -factor.real(), 0);
            add_change(real + 1, -unit_j * factor.imag(), 0);
            // In place of the curvature of the leg's equation, which matters where limits make currents dear.
            for (int control = real; curvature_ != nullptr && control <= real + 1; ++control) {
                (*curvature_)(control, control) += 2 * std::sqrt(std::norm(dual)) * step_.impedance_ * leg.share;
            }
        }
    }

    void add_limit(const SiteLimit& limit, const Copy& copy) {
        double pull = copy.pull();
        double stiffness = copy.penalty;
        if (const VoltageCost& cost = limit.limit.cost; cost.reference_weight != 0 && copy.value > 0) {
            const double v = std::sqrt(copy.value);
            pull += cost.reference_weight * (1 - cost.reference / v);
            stiffness += cost.reference_weight * cost.reference / (2 * v * v * v);
        }
        for_gradient(limit, [&](int slot, Complex value) { add_slope(voltage_at(slot), pull * value); });
        if (curvature_ == nullptr) {
            return;
        }
        std::vector<double> gradient(slope_.size());
        for_gradient(limit, [&](int slot, Complex value) {
            gradient[voltage_at(slot)] += value.real();
            gradient[voltage_at(slot) + 1] += value.imag();
        });
        for (int j = 0; j < slope_.size(); ++j) {
            for (int i = 0; gradient[j] != 0 && i < slope_.size(); ++i) {
                (*curvature_)(i, j) += stiffness * gradient[i] * gradient[j];
            }
        }
        add_convex_terms(limit, pull);
    }

    /// Visits parts of the form's gradient, which add up by slot.
    template <class Visit>
    void for_gradient(const SiteLimit& limit, const Visit& visit) const {
        const auto through = [&](const SiteProbe& probe, Complex by_probe) {
            for (const auto& [slot, weight] : probe.weights) {
                visit(slot, std::conj(weight) * by_probe);
            }
        };
        for (const auto& [first, second, weight] : limit.terms) {
            through(limit.probes[first], std::conj(weight) * read(limit.probes[second], v_));
            through(limit.probes[second], weight * read(limit.probes[first], v_));
        }
    }

    void add_convex_terms(const SiteLimit& limit, double price) {
        for (const auto& [first, second, weight] : limit.terms) {
            if (first != second || price * weight.real() <= 0) {
                continue;
            }
            for (const auto& [row, left] : limit.probes[first].weights) {
                for (const auto& [column, right] : limit.probes[first].weights) {
                    add_hermitian(row, column, price * weight.real() * std::conj(left) * right);
                }
            }
        }
    }

    const BusStep& step_;
    const Site& site_;
    const SiteCase& data_;
    const std::vector<Complex>& v_;
    const std::vector<Complex>& l_;
    Eigen::VectorXd& slope_;
    Eigen::MatrixXd* curvature_;
    int controls_;
    double loss_cost_;
};

BusStep::BusStep(const Site& site, SiteCase data, double impedance)
    : site_(&site), data_(std::move(data)), impedance_(impedance), voltage_(site.slots()), dual_(site.slots()),
      slope_(site.controls() + 4 * site.slots()), change_(slope_.size()),
      offer_{&site.feeds, Eigen::VectorXd(4 * site.feeds.size()), {}} {}

void BusStep::gather(std::span<const Offer* const> children, Sweep sweep) {
    Eigen::MatrixXd curvature;
    if (sweep != Sweep::plain) {
        curvature.setZero(slope_.size(), slope_.size());
    }
    slope_.setZero();
    Expansion expansion(*this, sweep != Sweep::plain ? &curvature : nullptr);
    expansion.add_network();
    expansion.add_controls();
    if (sweep != Sweep::unloaded) {
        expansion.add_legs_and_limits();
    }
    for (const Offer* child : children) {
        expansion.add_offer(*child);
    }
    if (sweep != Sweep::plain) {
        eliminate(curvature);
    }
    const Eigen::Index own = inverse_.rows();
    for (Eigen::Index i = 0; i < offer_.slope.size(); ++i) {
        offer_.slope(i) = slope_(own + i) - response_.col(i).dot(slope_.head(own));
    }
}

void BusStep::eliminate(const Eigen::MatrixXd& curvature) {
    Elimination parts = eliminate_leading(curvature, slope_.size() - offer_.slope.size());
    inverse_ = std::move(parts.inverse);
    response_ = std::move(parts.response);
    offer_.curvature = std::move(parts.remainder);
}

void BusStep::follow(const double* reply) {
    const Eigen::Index own = inverse_.rows();
    change_.setZero();
    for (Eigen::Index j = 0; j < own; ++j) {
        change_.head(own) -= slope_(j) * inverse_.col(j);
    }
    for (Eigen::Index j = 0; reply != nullptr && j < offer_.slope.size(); ++j) {
        change_(own + j) = reply[4 * Eigen::Index{site_->feeds[j / 4]} + j % 4];
        change_.head(own) -= change_(own + j) * response_.col(j);
    }
    for (int control = 0; control < site_->controls(); ++control) {
        copies.controls[control].value += change_(control);
    }
    for (auto& [control, copy] : copies.extra) {
        copy.value = copies.controls[control].value;
    }
    for (int slot = 0; slot < site_->slots(); ++slot) {
        const int place = site_->controls() + 4 * slot;
        voltage_[slot] += Complex(change_(place), change_(place + 1));
        dual_[slot] += Complex(change_(place + 2), change_(place + 3));
    }
    for (std::size_t k = 0; k < site_->limits.size(); ++k) {
        copies.limits[k].value = measure(site_->limits[k], voltage_);
    }
}

void BusStep::rest() {
    inverse_ = response_ = offer_.curvature = Eigen::MatrixXd();
}

} // namespace voltcone::consensus
