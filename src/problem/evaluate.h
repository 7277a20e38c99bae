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
  double total = 0;      // With the constant.
};
ObjectiveTerms objective_at(const Problem& problem, std::span<const double> x);

// Qx + c.
std::vector<double> gradient_at(const Problem& problem, std::span<const double> x);

// Ax.
std::vector<double> activities_at(const Problem& problem, std::span<const double> x);

double largest_magnitude(std::span<const double> values);

}  // namespace lpcircuit
