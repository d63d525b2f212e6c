// A convex quadratic program whose variables come in an order, such as that of time, in which nearly every row and
// every block of the Hessian touches only near neighbours. Variables that many rows share belong at the end.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <limits>

#include <vector>

namespace voltcone::coupled {

struct BandedProgram {
    struct Term {
        int variable = 0;
        double weight = 0;
    };

    /// Up to three, held in place, as every iteration goes through all rows several times.
    class Terms {
      public:
        Terms(std::initializer_list<Term> terms) {
            std::ranges::for_each(terms, [this](Term term) { push_back(term); });
        }
        void push_back(Term term) { terms_.at(size_++) = term; }
        std::size_t size() const { return size_; }
        const Term* begin() const { return terms_.data(); }
        const Term* end() const { return terms_.data() + size_; }

      private:
        std::array<Term, 3> terms_;
        std::size_t size_ = 0;
    };

    /// run . x[first...] + the terms <= bound. No term's variable lies in the run or in another term.
    struct Row {
        enum class Kind { at_most, equal };
        Terms terms;
        double bound = 0;
        Kind kind = Kind::at_most;
        int first = 0;
        Eigen::VectorXd run{};
        double price = std::numeric_limits<double>::infinity(); ///< At which a row `at_most` may be passed.
    };

    /// |offset + (x[first], x[first + 1])| <= radius.
    struct Disc {
        int first = 0;
        Eigen::Vector2d offset;
        double radius = 1;
    };

    struct Block {
        int first = 0;
        Eigen::MatrixXd hessian;
    };

    std::vector<double> gradient; ///< One entry per variable.
    std::vector<Block> blocks;
    std::vector<Row> rows;
    std::vector<Disc> discs;

    /// Returns its index. Either end may be infinite.
    int add_variable(double cost, double low, double high);
    int add_row(Row row);
};

struct BandedSolution {
    bool solved = false;
    double value = std::numeric_limits<double>::infinity();
    Eigen::VectorXd x;
    std::vector<double> multipliers; ///< Per row.
};

/// By an interior-point method, to a duality gap of `gap`. Variables and rows should be of the order of 1.
BandedSolution solve(const BandedProgram& program, double gap);

} // namespace voltcone::coupled
