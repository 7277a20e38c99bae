// A problem's objective and rows at a point.
#pragma once

#include <span>
#include <vector>

#include "lpcircuit/problem.h"

namespace lpcircuit {

// +1 for a minimization and -1 for a maximization.
double sense_sign(const Problem& problem);

// Qx, for a symmetric Q stored as its lower triangle.
std::vector<double> symmetric_product(std::span<const Entry> triangle, std::span<const double> x);

struct ObjectiveTerms {
  double quadratic = 0;  // x'Qx/2
  double linear = 0;     // c'x
  double total = 0;      // With the constant and the nonlinear part.
};
ObjectiveTerms objective_at(const Problem& problem, std::span<const double> x);

// Qx + c, plus the gradient of the nonlinear part.
std::vector<double> gradient_at(const Problem& problem, std::span<const double> x);

// Ax, plus each row's quadratic and nonlinear part.
std::vector<double> activities_at(const Problem& problem, std::span<const double> x);

// The derivatives of the activities, each position once. Linear rows keep their entries of
// problem.matrix, in its order; those of the other rows follow, at positions that do not depend on
// x.
std::vector<Entry> jacobian_at(const Problem& problem, std::span<const double> x);

// x'Qx/2, for a symmetric Q stored as its lower triangle.
Expression quadratic_form(std::span<const Entry> triangle);

// The row's quadratic and nonlinear parts together.
Expression nonlinear_part(const Row& row);

bool is_linear(const Row& row);

// Each column's start, or else the point of its bounds that is nearest to 0.
std::vector<double> start_of(const Problem& problem);

double largest_magnitude(std::span<const double> values);

}  // namespace lpcircuit
