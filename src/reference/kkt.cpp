#include "reference/kkt.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/ranges.h"
#include "problem/evaluate.h"

namespace lpcircuit::digital {
namespace {

// A value that should be zero carries the rounding of its larger neighbours, so nothing counts as
// smaller than this share of the largest.
constexpr double smallest_share = 1e-3;

std::vector<double> column_sizes(std::span<const double> x) {
  const double smallest = smallest_share * std::max(largest_magnitude(x), smallest_share);
  return mapped(x, [&](double value) { return std::max(std::abs(value), smallest); });
}

std::vector<double> row_sizes(const Problem& problem, std::span<const double> column_sizes) {
  std::vector<double> sizes(problem.rows.size());
  for (const auto& [i, j, value] : problem.matrix) sizes[i] += std::abs(value) * column_sizes[j];
  return sizes;
}

std::vector<Contact> contacts(const auto& limits, std::span<const double> values,
                              std::span<const double> sizes, double tolerance) {
  std::vector<Contact> found(limits.size());
  for (size_t k = 0; k < limits.size(); ++k) {
    const bool equality = limits[k].lower == limits[k].upper;
    found[k] = {equality || values[k] <= limits[k].lower + tolerance * sizes[k],
                equality || values[k] >= limits[k].upper - tolerance * sizes[k]};
  }
  return found;
}

bool within(const auto& limits, std::span<const double> values, std::span<const double> sizes,
            double tolerance) {
  for (size_t k = 0; k < limits.size(); ++k) {
    const double excess = std::max(limits[k].lower - values[k], values[k] - limits[k].upper);
    if (!(excess <= tolerance * sizes[k])) return false;
  }
  return true;
}

void drop_inadmissible(std::span<double> multipliers, std::span<const Contact> contacts) {
  for (size_t k = 0; k < multipliers.size(); ++k) {
    if (!contacts[k].admits(multipliers[k])) multipliers[k] = 0;
  }
}

}  // namespace

ActiveSet active_at(const Problem& problem, std::span<const double> x, double tolerance) {
  const std::vector<double> sizes = column_sizes(x);
  return {contacts(problem.rows, activities_at(problem, x), row_sizes(problem, sizes), tolerance),
          contacts(problem.columns, x, sizes, tolerance)};
}

bool is_feasible(const Problem& problem, std::span<const double> x, double tolerance) {
  const std::vector<double> sizes = column_sizes(x);
  return within(problem.rows, activities_at(problem, x), row_sizes(problem, sizes), tolerance) &&
         within(problem.columns, x, sizes, tolerance);
}

double gradient_scale(const Problem& problem, std::span<const double> x) {
  const std::vector<double> sizes = column_sizes(x);
  double scale = largest_of(problem.columns, [](const Column& own) { return std::abs(own.cost); });
  for (const auto& [i, j, value] : problem.quadratic)
    raise_to(scale, std::abs(value) * std::max(sizes[i], sizes[j]));
  return scale > 0 ? scale : 1;
}

std::vector<double> curvature_sizes(const Problem& problem, std::span<const double> x) {
  std::vector<double> sizes(x.size());
  for (const auto& [i, j, value] : problem.quadratic) {
    sizes[i] += std::abs(value * x[j]);
    if (i != j) sizes[j] += std::abs(value * x[i]);
  }
  return sizes;
}

bool balances_each_column(const Problem& problem, const Point& point) {
  constexpr double tolerance = 1e-9;
  constexpr double rounding = 1e-15;
  const std::vector<double> sizes = column_sizes(point.x);
  std::vector<double> terms = curvature_sizes(problem, sizes);
  for (const auto& [i, j, value] : problem.matrix) terms[j] += std::abs(value * point.y[i]);
  const double noise = rounding * largest_magnitude(terms);
  const std::vector<double> prices = reduced_gradient(problem, point.x, point.y);
  for (size_t j = 0; j < sizes.size(); ++j) {
    const double allowed = tolerance * (terms[j] + std::abs(problem.columns[j].cost)) + noise;
    if (!(std::abs(prices[j] - point.z[j]) <= allowed)) return false;
  }
  return true;
}

std::vector<double> reduced_gradient(const Problem& problem, std::span<const double> x,
                                     std::span<const double> y) {
  std::vector<double> gradient = gradient_at(problem, x);
  for (const auto& [i, j, value] : problem.matrix) gradient[j] -= value * y[i];
  return gradient;
}

void clamp_to_bounds(const Problem& problem, std::span<double> x) {
  for (size_t j = 0; j < x.size(); ++j)
    x[j] = std::clamp(x[j], problem.columns[j].lower, problem.columns[j].upper);
}

Point complementary_point(const Problem& problem, const ActiveSet& active, std::vector<double> x,
                          std::vector<double> y) {
  drop_inadmissible(y, active.rows);
  std::vector<double> z = reduced_gradient(problem, x, y);
  drop_inadmissible(z, active.columns);
  return {std::move(x), std::move(y), std::move(z)};
}

}  // namespace lpcircuit::digital
