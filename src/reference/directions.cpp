#include "reference/directions.h"

#include <cmath>

#include "base/ranges.h"
#include "problem/evaluate.h"
#include "problem/sparse_ldl.h"
#include "reference/simplex.h"

namespace lpcircuit::digital {
namespace {

// Whether Q + A'A is clearly positive definite, over the short equalities. Then no direction is
// flat, and large control problems are spared a simplex run that takes minutes.
bool curves_everywhere(const Problem& problem) {
  constexpr size_t longest_row = 32;
  constexpr double margin = 1e-8;
  std::vector<std::vector<Entry>> rows(problem.rows.size());
  for (const Entry& entry : problem.matrix) {
    const Row& row = problem.rows[entry.row];
    if (row.lower == row.upper) rows[entry.row].push_back(entry);
  }
  std::vector<Entry> triangle = problem.quadratic;
  for (const std::vector<Entry>& row : rows) {
    if (row.size() > longest_row) continue;
    for (const Entry& a : row) {
      for (const Entry& b : row) {
        if (a.column >= b.column) triangle.push_back({a.column, b.column, a.value * b.value});
      }
    }
  }
  for (auto& [i, j, value] : triangle) value *= i == j ? 1 - margin : 1;
  const SparseLdl factors(static_cast<int>(problem.columns.size()), triangle);
  return factors.succeeded() && !factors.first_nonpositive_pivot();
}

// Adds the rows Qd = 0, each scaled to a largest entry of 1.
void forbid_curvature(Problem& cone, const std::vector<Entry>& quadratic) {
  std::vector<double> largest(cone.columns.size());
  for (const auto& [i, j, value] : quadratic) {
    raise_to(largest[i], std::abs(value));
    raise_to(largest[j], std::abs(value));
  }
  std::vector<int> row_of(cone.columns.size());
  for (size_t j = 0; j < largest.size(); ++j) {
    row_of[j] = static_cast<int>(cone.rows.size());
    if (largest[j] > 0) cone.rows.push_back({.lower = 0, .upper = 0});
  }
  for (const auto& [i, j, value] : quadratic) {
    cone.matrix.push_back({row_of[i], j, value / largest[i]});
    if (i != j) cone.matrix.push_back({row_of[j], i, value / largest[j]});
  }
}

// The simplex tolerance lets a slight curvature pass for none.
bool is_flat(const Problem& problem, std::span<const double> direction) {
  constexpr double rounding = 1e-13;
  double curvature = 0;
  double size = 0;
  for (const auto& [i, j, value] : problem.quadratic) {
    const double term = (i == j ? 1 : 2) * value * direction[i] * direction[j];
    curvature += term;
    size += std::abs(term);
  }
  return curvature <= rounding * size;
}

std::vector<Contact> finite_limits(const auto& limits) {
  std::vector<Contact> finite;
  for (const auto& one : limits) finite.push_back({one.lower > -infinity, one.upper < infinity});
  return finite;
}

// Leaving a limit that has a price would raise the objective.
void hold_priced(std::span<Contact> walls, std::span<const double> multipliers, double noise) {
  for (size_t k = 0; k < walls.size(); ++k) {
    if (std::abs(multipliers[k]) > noise) walls[k] = {.lower = true, .upper = true};
  }
}

// The limits for a step away from `value`, which always allow a step of zero.
template <typename Limits>
Limits step_limits(const Limits& limits, double value, const Contact& wall) {
  return {.lower = wall.lower ? 0 : limits.lower - value,
          .upper = wall.upper ? 0 : limits.upper - value};
}

}  // namespace

std::optional<std::vector<double>> flat_descent(const Problem& problem, const ActiveSet& walls,
                                                std::span<const double> cost) {
  if (curves_everywhere(problem)) return std::nullopt;
  Problem cone{.matrix = problem.matrix};
  for (const Contact& wall : walls.rows)
    cone.rows.push_back({.lower = wall.lower ? 0 : -infinity, .upper = wall.upper ? 0 : infinity});
  for (size_t j = 0; j < cost.size(); ++j) {
    const Contact& wall = walls.columns[j];
    cone.columns.push_back(
        {.cost = cost[j], .lower = wall.lower ? 0.0 : -1.0, .upper = wall.upper ? 0.0 : 1.0});
  }
  forbid_curvature(cone, problem.quadratic);

  std::optional<Point> best = run_simplex(cone, tight_tolerance).optimum;
  if (!best) best = run_simplex(cone, loose_tolerance).optimum;
  if (!best) throw SimulatorError("the reference solver Clp failed on a search for a direction");

  // A true direction runs on to the box around the origin; one made of tolerances does not.
  std::vector<double>& direction = best->x;
  if (largest_magnitude(direction) < 0.5) return std::nullopt;
  double slope = 0;
  double size = 0;
  for (size_t j = 0; j < cost.size(); ++j) {
    if (std::abs(direction[j]) < tight_tolerance) direction[j] = 0;
    slope += cost[j] * direction[j];
    size += std::abs(cost[j] * direction[j]);
  }
  if (slope >= -tight_tolerance * size || !is_flat(problem, direction)) return std::nullopt;
  return direction;
}

ActiveSet optimal_face(const Problem& problem, const Point& optimum) {
  ActiveSet walls = active_at(problem, optimum.x, tight_tolerance);
  const double noise = tight_tolerance * gradient_scale(problem, optimum.x);
  hold_priced(walls.rows, optimum.y, noise);
  hold_priced(walls.columns, optimum.z, noise);
  return walls;
}

std::optional<std::vector<double>> smallest_optimizer(const Problem& problem,
                                                      const Point& optimum) {
  if (curves_everywhere(problem)) return optimum.x;
  const ActiveSet walls = optimal_face(problem, optimum);
  const std::vector<double> activities = activities_at(problem, optimum.x);
  std::vector<double> x = optimum.x;
  const int n = static_cast<int>(x.size());

  Problem steps{.matrix = problem.matrix};
  for (size_t i = 0; i < activities.size(); ++i)
    steps.rows.push_back(step_limits(problem.rows[i], activities[i], walls.rows[i]));
  for (int j = 0; j < n; ++j)
    steps.columns.push_back(step_limits(problem.columns[j], x[j], walls.columns[j]));
  forbid_curvature(steps, problem.quadratic);
  // x + step = positive part - negative part, and the parts are what is minimized.
  for (int j = 0; j < n; ++j) {
    const int row = static_cast<int>(steps.rows.size());
    steps.rows.push_back({.lower = -x[j], .upper = -x[j]});
    steps.columns.insert(steps.columns.end(), 2, {.cost = 1});
    steps.matrix.insert(steps.matrix.end(),
                        {{row, j, 1}, {row, n + 2 * j, -1}, {row, n + 2 * j + 1, 1}});
  }

  const std::optional<Point> best = run_simplex(steps, tight_tolerance).optimum;
  if (!best) return std::nullopt;
  for (int j = 0; j < n; ++j) x[j] += best->x[j];
  return x;
}

std::optional<std::vector<double>> descent_ray(const Problem& problem) {
  const std::vector<double> origin(problem.columns.size());
  const ActiveSet walls{finite_limits(problem.rows), finite_limits(problem.columns)};
  return flat_descent(problem, walls, gradient_at(problem, origin));
}

}  // namespace lpcircuit::digital
