#pragma once

#include "model/problem.hpp"

#include <random>
#include <vector>

namespace voltcone::testing {

struct RandomFeeder {
    int buses = 10;
    int ties = 0;             ///< Lines that close loops.
    bool regulator = false;   ///< A bank of three single-phase regulators after the first line.
    bool curved_loads = true; ///< Constant-current and exponential loads besides those of constant power or impedance.
    bool delta_loads = true;
    bool curtail = false;
    double load = 1;    ///< A factor on loads that give a drop of a few per cent.
    double solar = 0.5; ///< PV output as a share of the load before that factor.
    double source = 1.02;
    double low = 0.9; ///< The limits to ground.
    double high = 1.1;
    double model_low = 0.7; ///< The loads' vminpu and vmaxpu.
    double model_high = 1.3;
};

struct RandomProblem {
    Problem problem;
    Case data;
};

/// An unbalanced feeder with laterals, behind a source reactance, with a switch of almost no impedance.
RandomProblem random_problem(unsigned seed, const RandomFeeder& options = {});

/// A load and an inverter on one node, behind a line from an ideal source of 1 pu.
RandomProblem two_buses(Complex impedance, Complex load, Capability set, double low, double high);

/// The case with each load and each inverter's available power scaled at random.
Case vary(const RandomProblem& base, std::mt19937& random);

std::vector<Complex> random_dispatch(const Case& data, std::mt19937& random);

double uniform(std::mt19937& random, double low, double high);

/// The admittance matrix, the sources' admittances included, and the currents that the sources inject into it.
std::pair<ComplexMatrix, ComplexVector> dense_network(const Network& network, const Settings& settings);

} // namespace voltcone::testing
