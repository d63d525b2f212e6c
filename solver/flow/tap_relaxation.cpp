#include "solver/flow/tap_relaxation.hpp"

#include <algorithm>
#include <cmath>

namespace voltcone {
namespace {

constexpr double least_range = 1e-3;   // Of tau, so that the currents' term is regular.
constexpr double current_slack = 1e-5; // That gamma leaves, as a share of the power's worth.
constexpr double across_stiffness = 5; // D across U, where it leaves no slack, as a share of the power's worth.

/// The terms of one regulator, as a Hermitian form in x = (U, e, I_terminal, I_coil), each part with an entry per coil.
class BankForm {
  public:
    BankForm(const std::vector<CaseBatch::Coil>& coils, double low, double high)
        : coils_(coils), size_(static_cast<int>(coils.size())), low_(low), high_(high), x_(4 * size_, 1),
          form_(ComplexMatrix::Zero(4 * size_, 4 * size_)), linear_(4 * size_, 1), pull_(size_) {
        for (int k = 0; k < size_; ++k) {
            const CaseBatch::Coil& coil = coils[k];
            const std::array<Complex, 4> x{coil.voltage * coil.ratio, coil.voltage, coil.current / coil.ratio,
                                           coil.current};
            const std::array<Complex, 4> linear{-coil.dual_current / coil.ratio, coil.dual_current,
                                                coil.dual_voltage * coil.ratio, -coil.dual_voltage};
            for (int part = 0; part < 4; ++part) {
                x_(part * size_ + k, 0) = x[part];
                linear_(part * size_ + k, 0) = linear[part];
            }
            length_ += std::norm(x[0]);
        }
    }

    /// Returns the worth of the power that passes.
    double conserve_power(TapRelaxation::Floor floor) {
        double worth = 0;
        for (int k = 0; k < size_; ++k) {
            const CaseBatch::Coil& coil = coils_[k];
            const Complex price = coil.dual_voltage / coil.voltage; // conj(pi).
            add(-price, k, 2 * size_ + k);
            add(price, size_ + k, 3 * size_ + k);
            pull_[k] = coil.dual_current + std::conj(price) * coil.current;
            const double power = std::max(std::abs(coil.voltage * coil.current), floor.power);
            const double scale = std::max(std::abs(price), floor.price);
            const double half_range = std::max((high_ - low_) / 2, 0.01);
            add_range(current_slack / (half_range * half_range) * scale * std::norm(coil.voltage) / power,
                      3 * size_ + k, 3 * size_ + k, -size_);
            worth += scale * power;
        }
        return worth;
    }

    void hold_ratio(double stiffness, double worth) {
        Complex along;
        for (int k = 0; k < size_; ++k) {
            along += std::conj(x_(k, 0)) * pull_[k];
        }
        // A ratio at the end of its range is held there by as much as the cost pushes it.
        const double tau = 1 / coils_.front().ratio;
        const double pushed = along.real() * (2 * tau - low_ - high_) < 0 ? std::abs(along.real()) / (high_ - low_) : 0;
        const double lengthwise = std::max(pushed, stiffness * worth) / length_;
        const double crosswise = std::max(lengthwise, across_stiffness * worth / length_);
        const Complex turn(0, 1);
        const auto sideways = [&](int k) { return turn * (pull_[k] - x_(k, 0) * along.real() / length_); };
        for (int j = 0; j < size_; ++j) {
            for (int l = 0; l < size_; ++l) {
                const Complex projector = x_(j, 0) * std::conj(x_(l, 0)) / length_;
                const Complex g =
                    (sideways(j) * std::conj(x_(l, 0)) + x_(j, 0) * std::conj(sideways(l)) + along.imag() * projector) /
                    length_;
                add(-turn * g, size_ + l, j);
                add_range((j == l ? crosswise : 0) + (lengthwise - crosswise) * projector, l, j, size_);
            }
        }
    }

    /// What is left in (U, e, and the multipliers of their nodes) once the currents are at their stationary values.
    struct Reduced {
        ComplexMatrix form;
        ComplexMatrix gradient; ///< Half of it.
        double value = 0;
    };

    Reduced eliminate_currents() const {
        const int half = 2 * size_;
        const ComplexMatrix image = product(form_, x_);
        const ComplexMatrix gradient = image + linear_ / 2.0;
        ComplexMatrix coupling = ComplexMatrix::Zero(half, 2 * half + 1);
        ComplexMatrix inverse = ComplexMatrix::Zero(half, half);
        Reduced reduced{ComplexMatrix::Zero(2 * half, 2 * half), ComplexMatrix::Zero(2 * half, 1)};
        for (int i = 0; i < half; ++i) {
            const int other = (i + size_) % half;
            const Complex determinant = form_(half + i, half + i) * form_(half + other, half + other) -
                                        std::norm(form_(half + i, half + other));
            inverse(i, i) = form_(half + other, half + other) / determinant;
            inverse(i, other) = -form_(half + i, half + other) / determinant;
            coupling(i, half + i) = i < size_ ? 1 : -1;
            coupling(i, 2 * half) = gradient(half + i, 0);
            for (int j = 0; j < half; ++j) {
                coupling(i, j) = form_(half + i, j);
            }
        }
        const ComplexMatrix taken = product(coupling.adjoint(), product(inverse, coupling));
        for (int i = 0; i < 2 * half; ++i) {
            reduced.gradient(i, 0) = (i < half ? gradient(i, 0) : 0) - taken(i, 2 * half);
            reduced.value += (std::conj(x_(i, 0)) * image(i, 0)).real();
            for (int j = 0; j < 2 * half; ++j) {
                reduced.form(i, j) = (i < half && j < half ? form_(i, j) : 0) - taken(i, j);
            }
        }
        reduced.value -= taken(2 * half, 2 * half).real();
        return reduced;
    }

  private:
    /// Re(weight x[i] conj(x[j])).
    void add(Complex weight, int i, int j) {
        form_(j, i) += weight / 2.0;
        form_(i, j) += std::conj(weight) / 2.0;
    }

    /// Re(weight (x[i + shift] - b x[i]) conj(x[j + shift] - a x[j])).
    void add_range(Complex weight, int i, int j, int shift) {
        add(weight, i + shift, j + shift);
        add(-weight * low_, i + shift, j);
        add(-weight * high_, i, j + shift);
        add(weight * low_ * high_, i, j);
    }

    const std::vector<CaseBatch::Coil>& coils_;
    int size_;
    double low_;
    double high_;
    double length_ = 0; ///< |U|^2.
    ComplexMatrix x_;
    ComplexMatrix form_;
    ComplexMatrix linear_;      ///< The gradient of the network's terms.
    std::vector<Complex> pull_; ///< The gradient by e once power is conserved.
};

} // namespace

Network TapRelaxation::cut_coils(const Problem& problem) {
    Network network = problem.network;
    banks_.resize(problem.regulators.size());
    std::vector<std::vector<std::vector<std::pair<int, Complex>>>> terminals(banks_.size());
    std::vector<std::vector<int>> inner(banks_.size());
    int count = 0;
    for (const auto& [b, row, regulator] : regulated_coils(problem)) {
        Branch& branch = network.branches[b];
        auto& ends = terminals[regulator].emplace_back();
        for (int end = 0; end < std::ssize(branch.nodes); ++end) {
            if (branch.nodes[end] != ground && branch.incidence(row, end) != Complex{}) {
                ends.emplace_back(branch.nodes[end], branch.incidence(row, end));
            }
        }
        inner[regulator].push_back(static_cast<int>(network.nodes.size()));
        network.nodes.push_back({"", ends.empty() ? 0 : network.nodes[ends.front().first].bus});
        branch.nodes.push_back(inner[regulator].back());
        const auto columns = std::ssize(branch.nodes);
        branch.incidence.conservativeResizeLike(ComplexMatrix::Zero(branch.incidence.rows(), columns));
        branch.shunt.conservativeResizeLike(ComplexMatrix::Zero(columns, columns));
        branch.incidence.row(row).setZero();
        branch.incidence(row, columns - 1) = 1;
        branch.taps[row] = none;
        banks_[regulator].coils.push_back(count++);
    }
    for (std::size_t r = 0; r < banks_.size(); ++r) {
        Bank& bank = banks_[r];
        const auto size = std::ssize(bank.coils);

        bank.nodes = inner[r];
        for (const auto& ends : terminals[r]) {
            for (const auto& [node, weight] : ends) {
                if (std::ranges::find(bank.nodes, node) == bank.nodes.end()) {
                    bank.nodes.push_back(node);
                }
            }
        }
        const auto columns = std::ssize(bank.nodes);
        bank.ports = ComplexMatrix::Zero(2 * size, columns);
        for (int k = 0; k < size; ++k) {
            bank.ports(size + k, k) = 1;
            for (const auto& [node, weight] : terminals[r][k]) {
                bank.ports(k, std::ranges::find(bank.nodes, node) - bank.nodes.begin()) += weight;
            }
        }
        // A branch without admittance, which only makes room in the pattern.
        Branch& room = network.branches.emplace_back();
        room.nodes = bank.nodes;
        room.incidence.resize(0, columns);
        room.shunt = ComplexMatrix::Zero(columns, columns);
    }
    return network;
}

TapRelaxation::TapRelaxation(const CaseBatch& batch)
    : batch_(batch), network_(cut_coils(batch.problem())),
      tables_(network_, batch.flow().model().settings(), batch.problem().limits,
              batch.flow().model().backend().in_waves) {
    tables_.assemble(batch.flow().model().tables().stabilisers());
    for (Bank& bank : banks_) {
        bank.first_block = static_cast<int>(pairs_.size());
        bank.first_node = static_cast<int>(positions_.size());
        for (std::size_t i = 0; i < bank.nodes.size(); ++i) {
            positions_.push_back(tables_.elimination().position(bank.nodes[i]));
            for (std::size_t j = 0; j <= i; ++j) {
                pairs_.push_back(tables_.elimination().pair(bank.nodes[i], bank.nodes[j]));
            }
        }
        coil_count_ += static_cast<int>(bank.coils.size());
    }
    blocks_ = kernels::LaneArray<double>(8 * pairs_.size(), batch.width());
    gradients_ = kernels::LaneArray<double>(4 * positions_.size(), batch.width());
}

double TapRelaxation::assemble(int lane, const std::vector<CaseBatch::Coil>& coils, double stiffness, Floor floor) {
    double value = 0;
    for (const Bank& bank : banks_) {
        std::vector<CaseBatch::Coil> own(bank.coils.size());
        std::ranges::transform(bank.coils, own.begin(), [&](int coil) { return coils[coil]; });
        if (own.empty()) {
            continue;
        }
        const RatioRange& ratios = batch_.ranges(lane)[&bank - banks_.data()];
        const double low = 1 / ratios.second;
        const double high = std::max(1 / ratios.first, low + least_range);
        BankForm form(own, low, high);
        const double half_range = std::max((high - low) / 2, 0.01);
        form.hold_ratio(stiffness / (half_range * half_range), form.conserve_power(floor));
        const BankForm::Reduced reduced = form.eliminate_currents();
        store(lane, bank, reduced.form, reduced.gradient);
        value += reduced.value;
    }
    return value;
}

void TapRelaxation::store(int lane, const Bank& bank, const ComplexMatrix& form, const ComplexMatrix& gradient) {
    const auto size = std::ssize(bank.nodes);
    ComplexMatrix both = ComplexMatrix::Zero(2 * bank.ports.rows(), 2 * size);
    both.topLeftCorner(bank.ports.rows(), size) = bank.ports;
    both.bottomRightCorner(bank.ports.rows(), size) = bank.ports;
    const ComplexMatrix back = both.adjoint();
    const ComplexMatrix by_node = product(back, product(form, both));
    const ComplexMatrix pull = product(back, gradient);
    std::size_t at = 4L * bank.first_block;
    for (int i = 0; i < size; ++i) {
        gradients_.set_complex(2L * (bank.first_node + i), lane, pull(i, 0));
        gradients_.set_complex(2L * (bank.first_node + i) + 1, lane, pull(size + i, 0));
        for (int j = 0; j <= i; ++j) {
            for (const Complex value :
                 {by_node(i, j), by_node(i, size + j), by_node(size + i, j), by_node(size + i, size + j)}) {
                blocks_.set_complex(at++, lane, value);
            }
        }
    }
}

kernels::ExtraTerms TapRelaxation::terms() const {
    // The two currents of each coil took one positive and one negative eigenvalue with them.
    return {static_cast<int>(pairs_.size()),
            pairs_.data(),
            blocks_.data(),
            static_cast<int>(positions_.size()),
            positions_.data(),
            gradients_.data(),
            coil_count_};
}

} // namespace voltcone
