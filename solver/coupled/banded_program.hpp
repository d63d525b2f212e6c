// A convex quadratic program whose variables come in an order, such as that of time, in which nearly every row and
// every block of the Hessian touches only near neighbours. Variables that many rows share belong at the end.
#pragma once

#include <Eigen/Core>
#include <limits>
#include <span>
#include <vector>

namespace voltcone::coupled {

struct BandedProgram {
    struct Term {
        int variable = 0;
        double weight = 0;
    };

    /// run . x[first...] + the terms <= bound. No term's variable lies in the run or in another term.
    struct Row {
        enum class Kind {
            at_most,
            equal,
            disc ///< The terms' weights are offsets: half the sum of (weight + x)^2 is at most the bound.
        };
        std::vector<Term> terms;
        double bound = 0;
        Kind kind = Kind::at_most;
        int first = 0;
        Eigen::VectorXd run{};
        double price = std::numeric_limits<double>::infinity(); ///< At which a row `at_most` may be passed.
    };

    struct Block {
        int first = 0;
        Eigen::MatrixXd hessian;
    };

    std::vector<double> gradient; ///< One entry per variable.
    std::vector<Block> blocks;
    std::vector<Row> rows;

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
