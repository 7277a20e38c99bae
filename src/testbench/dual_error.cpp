#include "testbench/dual_error.h"

#include <algorithm>
#include <cmath>

#include "problem/evaluate.h"

namespace lpcircuit {
namespace {

// Where the costs and Qx cancel, an error this far below them is the circuit's own noise.
constexpr double cancelling_share = 0.05;

double largest_force(const Problem& problem, const std::vector<double>& gradient,
                     const std::vector<Entry>& jacobian, const std::vector<double>& duals) {
  double force = largest_magnitude(gradient);
  for (const Column& column : problem.columns)
    force = std::max(force, cancelling_share * std::abs(column.cost));
  if (!duals.empty()) {
    for (const auto& [i, j, value] : jacobian) force = std::max(force, std::abs(value * duals[i]));
  }
  return force < 1e-6 ? 1 : force;
}

}  // namespace

double dual_error(const Problem& problem, const Reference& reference, std::span<const double> x,
                  std::span<const double> duals) {
  const std::span<const double> at = reference.local ? x : std::span(reference.x);
  const std::vector<Entry> jacobian = jacobian_at(problem, at);
  const std::vector<double> activities = activities_at(problem, at);
  std::vector<double> reduced_costs = gradient_at(problem, at);
  const double force = largest_force(problem, reduced_costs, jacobian, reference.duals);

  // Slack is measured against a row's own terms, so that its units do not matter.
  std::vector<double> slopes(duals.size()), sizes(duals.size());
  for (const auto& [i, j, value] : jacobian) {
    reduced_costs[j] -= value * duals[i];
    slopes[i] = std::max(slopes[i], std::abs(value));
    sizes[i] = std::max(sizes[i], std::abs(value * at[j]));
  }
  const double reach = largest_magnitude(at) < 1e-6 ? 1 : largest_magnitude(at);
  double error = 0;
  const auto weigh = [&](double price, double value, const auto& own, double size) {
    const double side = sense_sign(problem) * price > 0 ? own.lower : own.upper;
    const double slack = std::min(std::abs(value - side) / size, 1.0);
    error = std::isnan(price) ? infinity : std::max(error, std::abs(price) * slack / force);
  };
  for (size_t i = 0; i < duals.size(); ++i) {
    if (slopes[i] == 0) continue;
    weigh(duals[i] * slopes[i], activities[i], problem.rows[i],
          std::max(sizes[i], cancelling_share * slopes[i] * reach));
  }
  for (size_t j = 0; j < at.size(); ++j) {
    weigh(reduced_costs[j], at[j], problem.columns[j],
          std::max(std::abs(at[j]), cancelling_share * reach));
  }
  return error;
}

}  // namespace lpcircuit
