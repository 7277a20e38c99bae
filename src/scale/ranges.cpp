#include <algorithm>
#include <cmath>

#include "problem/evaluate.h"
#include "scale/scale.h"

namespace lpcircuit {
namespace {

// A scale for an optimizer at the origin: the distance to the nearest side that is not there.
double nearest_side(const ScaledProblem& problem) {
  double nearest = infinity;
  const auto consider = [&](double distance) {
    if (std::abs(distance) > 1e-9) nearest = std::min(nearest, std::abs(distance));
  };
  for (const Variable& variable : problem.variables) {
    for (const double side : {variable.lower, variable.upper}) consider(side);
  }
  for (const Constraint& row : problem.constraints) {
    for (const double side : {row.lower, row.upper}) consider(side / two_norm(row));
  }
  return std::min(nearest, 1.0);
}

// Where the floor has left a range far above the one that all would share after the second
// equilibration, the first has been misled, and no range stays above that one.
void cap_ranges(const std::vector<double>& magnitudes, const std::vector<double>& sizes,
                double headroom, std::vector<double>& ranges) {
  constexpr double far = 128;
  double shared = 1;
  for (size_t k = 0; k < sizes.size(); ++k) shared = std::max(shared, magnitudes[k] / sizes[k]);
  shared *= headroom;
  bool misled = false;
  for (size_t k = 0; k < sizes.size(); ++k) misled |= ranges[k] > far * shared * sizes[k];
  for (size_t k = 0; k < sizes.size(); ++k)
    ranges[k] = power_of_two_above(std::min(ranges[k], misled ? shared * sizes[k] : infinity));
}

void range_variables(ScaledProblem& problem, const Magnitudes& magnitudes, double floor) {
  const std::vector<double> needed = problem.from_columns(magnitudes.x);
  double largest = largest_magnitude(needed);
  if (const double nearest = nearest_side(problem); largest < 1e-6 * nearest) largest = nearest;
  auto ranges = mapped(needed, [&](double need) { return std::max(need, floor * largest); });
  cap_ranges(needed, mapped(problem.variables, &Variable::size), /*headroom=*/1, ranges);
  problem.widen_variables(ranges);
}

void range_multipliers(ScaledProblem& problem, const Magnitudes& magnitudes, double floor) {
  const double unit = std::abs(problem.objective_scale);
  double largest = 0;
  for (Constraint& constraint : problem.constraints) {
    constraint.multiplier_range = magnitudes.duals[constraint.row] * constraint.scale / unit;
    largest = std::max(largest, constraint.multiplier_range);
  }
  double gradient = largest_magnitude(quadratic_row_sums(problem));
  for (Variable& variable : problem.variables) {
    gradient = std::max(gradient, problem.cost(variable).largest());
    variable.multiplier_range = magnitudes.reduced_costs[variable.column] * variable.scale / unit;
    // A bound at zero needs no amplifier of its own.
    const auto has_amplifier = [](const Datum& side) {
      return std::isfinite(side.value) && side.largest() > 0;
    };
    if (has_amplifier(problem.lower(variable)) || has_amplifier(problem.upper(variable)))
      largest = std::max(largest, variable.multiplier_range);
  }
  largest = std::max(largest, gradient / 16);
  const double divisor = largest > 0 ? power_of_two_above(largest) : 1;
  problem.divide_objective(divisor);
  std::vector<double*> places;
  for (Constraint& constraint : problem.constraints) places.push_back(&constraint.multiplier_range);
  for (Variable& variable : problem.variables) places.push_back(&variable.multiplier_range);
  std::vector<double> needed, ranges;
  for (const double* place : places) {
    needed.push_back(*place / divisor);
    ranges.push_back(std::max(std::min(needed.back(), 1.0), floor));
  }
  cap_ranges(needed, multiplier_sizes(problem), std::max(floor, 1.0), ranges);
  for (size_t k = 0; k < places.size(); ++k) *places[k] = ranges[k];
}

}  // namespace

void set_ranges(ScaledProblem& problem, const Magnitudes& magnitudes, const Floors& floors) {
  range_variables(problem, magnitudes, floors.variables);
  for (Constraint& constraint : problem.constraints) divide(constraint, two_norm(constraint));
  range_multipliers(problem, magnitudes, floors.multipliers);
}

}  // namespace lpcircuit
