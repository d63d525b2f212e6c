// The quadratic program of one step of Newton's method, in the changes x of a LocalModel's variables.
//
// The limits are linearised, and all may be passed by one common violation t, so a step always exists, and where the
// limits cannot be held a high price on t leads to the least-violating dispatch. A kink of a cost is a row that may be
// passed at a price. The model is that of another point, but the gradient is exact, less the model's idea of the
// multipliers' part: at a fixed point the model's errors cancel.
#pragma once

#include "solver/newton/local_model.hpp"

#include <array>
#include <span>

namespace voltcone {

struct NewtonStep {
    OperatingPoint point;
    double length = 0;    ///< The largest change of a variable.
    double violation = 0; ///< Expected.
    double saving = 0;    ///< Expected, to first order and apart from the violation.
    Eigen::VectorXd change{};
};

class StepProgram {
  public:
    /// sign * slopes(quantity) . x - give * t <= bound.
    struct Row {
        int quantity = 0; ///< Half the square of a limit's magnitude, or past the last limit a variable.
        double sign = 1;
        double bound = 0;
        double give = 0;
        double price = infinity;
        bool reversed = false; ///< A kink that is passed and paid for: gradient() holds its price.
    };
    /// A row and its multiplier.
    using Binding = std::pair<int, double>;
    using Slopes = Eigen::Map<const Eigen::RowVectorXd>;

    struct Scales {
        double curvature = 1; ///< A factor on the model's Hessian.
        double unit = 1;      ///< Of all the program's costs.
        double radius = 2;
    };

    /// At the point in a lane whose flow and adjoint are solved. Keeps references to the model and the lane's case.
    void build(const CaseBatch& batch, int lane, const LocalModel& model, const Scales& scales);

    const LocalModel& model() const { return *model_; }
    Eigen::Index size() const { return here_.size(); }
    /// The variables' values, and the ends of x.
    const Eigen::VectorXd& here() const { return here_; }
    const Eigen::VectorXd& low() const { return low_; }
    const Eigen::VectorXd& high() const { return high_; }
    const Capability& capability(int variable) const { return data_->capability[model_->controls[variable].index]; }
    Eigen::VectorXd gradient() const;
    /// Whether the Hessian is more than a multiple of the model's.
    bool has_own_curvature() const { return own_curvature_.size() > 0; }
    Eigen::MatrixXd hessian() const;

    /// Few voltage limits matter, so each gets a row only from one of the next three calls.
    const std::vector<Row>& rows() const { return rows_; }
    void add_all_limits();
    /// Adds the row of the end that an earlier build's row was of, and returns its number; none unless that was a
    /// voltage limit's.
    int renew(const Row& earlier);
    /// Lists the rows that (x, t) violates by more than the tolerance, each after minus that amount.
    void find_violated(const Eigen::Ref<const Eigen::VectorXd>& x, double t, double tolerance,
                       std::vector<std::pair<double, int>>& violated);
    /// For a kink whose multiplier has reached its price.
    void reverse(int row);
    Slopes slopes(int quantity) const;
    /// slopes(quantity) . x for every quantity that has a row.
    void change(const Eigen::Ref<const Eigen::VectorXd>& x, Eigen::VectorXd& changes) const;

    NewtonStep read(const Eigen::Ref<const Eigen::VectorXd>& x, double violation,
                    std::span<const Binding> binding) const;

  private:
    void set_box(const CaseBatch& batch, int lane, double radius);
    void add_forms(const CaseBatch& batch, int lane);
    void read_limits(const CaseBatch& batch, int lane);
    void add_limit(int limit, int end);
    void add_kink(int quantity, double sign, double bound, double price);
    void add_output_costs();
    double* own_slopes(int quantity);
    Eigen::MatrixXd& own_curvature();

    /// The Row::bound of a voltage limit's upper and lower end; infinite once it has a row, or if it needs none.
    using Room = std::array<double, 2>;

    const LocalModel* model_ = nullptr;
    const Problem* problem_ = nullptr;
    const Case* data_ = nullptr;
    Scales scales_;
    OperatingPoint point_;
    Eigen::VectorXd here_;
    Eigen::VectorXd low_;
    Eigen::VectorXd high_;
    Eigen::VectorXd gradient_; ///< Without the kinks.
    Eigen::MatrixXd own_curvature_;
    double violation_ = 0;
    std::vector<Room> room_;
    std::vector<Row> rows_;
    std::vector<int> own_row_; ///< Per quantity: where own_slopes_ has those that replace the model's, or none.
    std::vector<double> own_slopes_;
};

} // namespace voltcone
