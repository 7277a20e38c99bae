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
  for (const Constraint& constraint : problem.constraints) {
    for (const double side : {constraint.lower, constraint.upper}) {
      consider(side / two_norm(constraint));
    }
  }
  return std::min(nearest, 1.0);
}

void range_variables(ScaledProblem& problem, const Magnitudes& magnitudes, double floor) {
  std::vector<double> ranges;
  for (const Variable& variable : problem.variables) {
    ranges.push_back(magnitudes.x[variable.column] / variable.scale);
  }
  double largest = largest_magnitude(ranges);
  if (const double nearest = nearest_side(problem); largest < 1e-6 * nearest) largest = nearest;
  for (double& range : ranges) range = power_of_two_above(std::max(range, floor * largest));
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
    gradient = std::max(gradient, std::abs(variable.cost));
    variable.multiplier_range = magnitudes.reduced_costs[variable.column] * variable.scale / unit;
    // A bound at zero needs no amplifier of its own.
    const auto has_amplifier = [](double side) { return std::isfinite(side) && side != 0; };
    if (has_amplifier(variable.lower) || has_amplifier(variable.upper)) {
      largest = std::max(largest, variable.multiplier_range);
    }
  }
  largest = std::max(largest, gradient / 16);
  const double divisor = largest > 0 ? power_of_two_above(largest) : 1;
  problem.divide_objective(divisor);
  const auto round_up = [&](double& range) {
    range = power_of_two_above(std::max(std::min(range / divisor, 1.0), floor));
  };
  for (Constraint& constraint : problem.constraints) round_up(constraint.multiplier_range);
  for (Variable& variable : problem.variables) round_up(variable.multiplier_range);
}

}  // namespace

void set_ranges(ScaledProblem& problem, const Magnitudes& magnitudes, const Floors& floors) {
  range_variables(problem, magnitudes, floors.variables);
  for (Constraint& constraint : problem.constraints) divide(constraint, two_norm(constraint));
  range_multipliers(problem, magnitudes, floors.multipliers);
}

}  // namespace lpcircuit
