#include <algorithm>
#include <cmath>

#include "problem/evaluate.h"
#include "scale/scale.h"
#include "scale/sizes.h"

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

// The one range that all would share after the second equilibration, in each one's own units. A
// floor never raises a range above that.
std::vector<double> common_ranges(const std::vector<double>& magnitudes,
                                  std::vector<double> sizes) {
  double largest = 1;
  for (size_t k = 0; k < sizes.size(); ++k) largest = std::max(largest, magnitudes[k] / sizes[k]);
  for (double& size : sizes) size *= largest;
  return sizes;
}

void range_variables(ScaledProblem& problem, const Magnitudes& magnitudes, double floor) {
  std::vector<double> ranges, sizes;
  for (const Variable& variable : problem.variables) {
    ranges.push_back(magnitudes.x[variable.column] / variable.scale);
    sizes.push_back(variable.size);
  }
  const std::vector<double> ceilings = common_ranges(ranges, sizes);
  double largest = largest_magnitude(ranges);
  if (const double nearest = nearest_side(problem); largest < 1e-6 * nearest) largest = nearest;
  for (size_t j = 0; j < ranges.size(); ++j)
    ranges[j] = power_of_two_above(std::min(std::max(ranges[j], floor * largest), ceilings[j]));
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
  std::vector<double*> ranges;
  for (Constraint& constraint : problem.constraints) ranges.push_back(&constraint.multiplier_range);
  for (Variable& variable : problem.variables) ranges.push_back(&variable.multiplier_range);
  std::vector<double> needed;
  for (const double* range : ranges) needed.push_back(*range / divisor);
  const std::vector<double> ceilings = common_ranges(needed, multiplier_sizes(problem));
  for (size_t k = 0; k < ranges.size(); ++k) {
    *ranges[k] = power_of_two_above(
        std::min(std::max(std::min(needed[k], 1.0), floor), std::max(floor, 1.0) * ceilings[k]));
  }
}

}  // namespace

void set_ranges(ScaledProblem& problem, const Magnitudes& magnitudes, const Floors& floors) {
  range_variables(problem, magnitudes, floors.variables);
  for (Constraint& constraint : problem.constraints) divide(constraint, two_norm(constraint));
  range_multipliers(problem, magnitudes, floors.multipliers);
}

}  // namespace lpcircuit
