// From the user's problem to a scaled one.
#pragma once

#include <vector>

#include "scale/scaled_problem.h"

namespace lpcircuit {

// The largest magnitudes that the optimizer and its multipliers take, in the user's units.
struct Magnitudes {
  std::vector<double> x;
  std::vector<double> duals;
  std::vector<double> reduced_costs;
};

// Drops fixed columns, the rows that constrain nothing and coefficients that are only round-off,
// and turns the sense to minimize.
ScaledProblem presolve(const Problem& problem, const std::vector<InputRange>& inputs);

// Scales rows and columns until their coefficients are of one size. Reads the data alone.
void equilibrate(ScaledProblem& problem);

// The least share of the largest range of its kind that a range may have. At least 1/16, so that
// the ranges tell the circuit next to nothing about the answer. A multipliers' floor above 1
// lowers their voltages, and with them the rows' errors from finite gain.
struct Floors {
  double variables = 1;
  double multipliers = 1;
};

// Gives each variable and multiplier a range that is a power of two. Leaves rows with a 2-norm of
// 1, and the objective such that no multiplier is above 1.
void set_ranges(ScaledProblem& problem, const Magnitudes& magnitudes, const Floors& floors);

// In place of those two steps, for a problem that is not a convex QP. The anchors are points in the
// user's units that every signal must have room for, and the first is the optimizer.
void set_smooth_ranges(ScaledProblem& problem, const Magnitudes& magnitudes,
                       const std::vector<std::vector<double>>& anchors);

// The sizes that the data alone suggest for the multipliers, whose rows are the variables'
// gradients: first the constraints', and then those of each variable's bounds.
std::vector<double> multiplier_sizes(const ScaledProblem& problem);

// Splits Q as D + L'L with D diagonal, and adds the variables y = Lx with the cost y'y/2.
// A problem whose Q is dominant already comes back unchanged.
ScaledProblem lift(ScaledProblem problem);

}  // namespace lpcircuit
