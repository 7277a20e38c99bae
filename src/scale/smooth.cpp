// Scaling for problems with nonlinear terms, whose sizes depend on the point.
#include <algorithm>
#include <cmath>
#include <random>

#include "problem/evaluate.h"
#include "scale/scale.h"

namespace lpcircuit {
namespace {

constexpr int scattered_samples = 96;

void add_samples(ScaledProblem& problem, const std::vector<std::vector<double>>& anchors) {
  for (const auto& anchor : anchors) problem.samples.push_back(problem.from_columns(anchor));
  problem.anchors = anchors.size();
  std::mt19937 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp): designs must repeat.
  for (int k = 0; k < scattered_samples; ++k) {
    std::vector<double>& point = problem.samples.emplace_back();
    for (const Variable& variable : problem.variables) {
      point.push_back(std::lerp(std::max(variable.lower, -1.0), std::min(variable.upper, 1.0),
                                static_cast<double>(random()) * 0x1p-32));
    }
  }
}

// The length of the gradient of terms + nonlinear at each sample.
std::vector<double> slopes(const ScaledProblem& problem, const std::vector<Term>& terms,
                           const Expression& nonlinear) {
  std::vector<double> lengths(problem.samples.size());
  for (const auto& [j, derivative] : gradient_of(terms, nonlinear)) {
    for (size_t k = 0; k < lengths.size(); ++k)
      lengths[k] = std::hypot(lengths[k], derivative.at(problem.samples[k]));
  }
  return lengths;
}

// The slope at the optimizer, unless it nearly vanishes there.
double typical_slope(std::vector<double> lengths) {
  const double at_optimizer = std::isfinite(lengths[0]) ? lengths[0] : 0;
  std::erase_if(lengths, [](double length) { return !std::isfinite(length); });
  std::ranges::sort(lengths);
  const double slope =
      std::max(at_optimizer, lengths.empty() ? 0 : lengths[lengths.size() / 2] / 8);
  return slope > 0 ? power_of_two_above(slope) : 1;
}

// The largest entry of the gradient at any sample.
double steepest_entry(const ScaledProblem& problem, const std::vector<Term>& terms,
                      const Expression& nonlinear) {
  double steepest = 0;
  for (const auto& [j, derivative] : gradient_of(terms, nonlinear)) {
    for (const std::vector<double>& point : std::span(problem.samples).subspan(problem.anchors)) {
      const double slope = std::abs(derivative.at(point));
      if (std::isfinite(slope)) steepest = std::max(steepest, slope);
    }
  }
  return steepest > 0 ? steepest : 1;
}

}  // namespace

double signal_range(std::vector<double> values, size_t anchors) {
  for (double& value : values) value = std::isfinite(value) ? std::abs(value) : 0;
  const double anchored = largest_magnitude(std::span(values).first(anchors));
  std::ranges::sort(values);
  // Next to a pole there is no largest value.
  const double range = std::min(values.back(), 16 * std::max(anchored, values[values.size() / 2]));
  return range > 0 ? power_of_two_above(range) : 1;
}

void set_smooth_ranges(ScaledProblem& problem, const Magnitudes& magnitudes,
                       const std::vector<std::vector<double>>& anchors) {
  const double largest = largest_magnitude(magnitudes.x);
  std::vector<double> ranges;
  for (const Variable& variable : problem.variables) {
    const double range = std::max(magnitudes.x[variable.column], largest / 16);
    ranges.push_back(largest > 1e-6 && !variable.binary ? power_of_two_above(range) : 1);
  }
  problem.widen_variables(ranges);
  add_samples(problem, anchors);

  double multiplier = 0;
  for (Constraint& constraint : problem.constraints) {
    divide(constraint, typical_slope(slopes(problem, constraint.terms, constraint.nonlinear)));
    multiplier = std::max(multiplier, magnitudes.duals[constraint.row] * constraint.scale);
  }
  std::vector<Term> costs;
  for (int j = 0; j < std::ssize(problem.variables); ++j)
    costs.push_back({j, problem.variables[j].cost});
  const Expression curved = problem.nonlinear + quadratic_form(problem.quadratic);
  const bool binary = std::ranges::any_of(problem.variables, &Variable::binary);
  const double slope = binary ? steepest_entry(problem, costs, curved)
                              : typical_slope(slopes(problem, costs, curved));
  problem.divide_objective(std::max(multiplier > 0 ? power_of_two_above(multiplier) : 0, slope));
}

}  // namespace lpcircuit
