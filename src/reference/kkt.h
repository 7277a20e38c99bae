// The optimality conditions of a minimization: Qx + c = A'y + z, with y and z nonzero only at
// active limits, positive at lower ones and negative at upper ones.
#pragma once

#include <cmath>
#include <span>
#include <vector>

#include "lpcircuit/problem.h"

namespace lpcircuit::digital {

struct Point {
  std::vector<double> x = {};
  std::vector<double> y = {};  // For each row.
  std::vector<double> z = {};  // For each column.
};

// Which limits of a row or column are active. Both are in an equality.
struct Contact {
  bool lower = false;
  bool upper = false;

  [[nodiscard]] bool any() const { return lower || upper; }
  [[nodiscard]] bool admits(double multiplier) const { return multiplier > 0 ? lower : upper; }
  auto operator<=>(const Contact&) const = default;
};

struct ActiveSet {
  std::vector<Contact> rows = {};
  std::vector<Contact> columns = {};

  auto operator<=>(const ActiveSet&) const = default;
};

// False for a NaN or an infinite value.
bool keeps(const auto& limits, double value, double margin) {
  return std::isfinite(value) && value >= limits.lower - margin && value <= limits.upper + margin;
}

// The limits that x touches or passes, within `tolerance` of the size of the terms involved.
ActiveSet active_at(const Problem& problem, std::span<const double> x, double tolerance);

// Whether x keeps all limits, within a tolerance of the same kind.
bool is_feasible(const Problem& problem, std::span<const double> x, double tolerance);

// The largest term of Qx + c, against which the gradient's rounding is measured; 1 if all are 0.
double gradient_scale(const Problem& problem, std::span<const double> x);

// The sums of the magnitudes of the terms in Qx.
std::vector<double> curvature_sizes(const Problem& problem, std::span<const double> x);

// Whether Qx + c = A'y + z holds in each column by the measure of that column's own terms.
bool balances_each_column(const Problem& problem, const Point& point);

// Qx + c - A'y.
std::vector<double> reduced_gradient(const Problem& problem, std::span<const double> x,
                                     std::span<const double> y);

void clamp_to_bounds(const Problem& problem, std::span<double> x);

// x with those of the multipliers y, and of the z that follow from them, which `active` admits.
Point complementary_point(const Problem& problem, const ActiveSet& active, std::vector<double> x,
                          std::vector<double> y);

}  // namespace lpcircuit::digital
