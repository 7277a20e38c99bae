#include "reference/answer_check.h"

#include <cmath>

#include "base/ranges.h"
#include "problem/evaluate.h"
#include "reference/stand_ins.h"

namespace lpcircuit::digital {
namespace {

Contact contact_at(const auto& limits, double value, double margin) {
  return {value <= limits.lower + margin, value >= limits.upper - margin};
}

}  // namespace

AnswerCheck::AnswerCheck(const Problem& problem, std::initializer_list<Scaling> scalings)
    : problem_(problem),
      least_values_(problem.columns.size(), infinity),
      least_activities_(problem.rows.size(), infinity),
      least_slopes_(problem.columns.size(), infinity) {
  constexpr double share = 1e-2;
  const Problem clean = without_round_off(problem);
  const std::vector<double> ones(problem.columns.size(), 1);
  for (const Scaling scaling : scalings) {
    const NormalForm form(clean, scaling);
    const Reference units =
        form.restore({ones, std::vector(form.problem().rows.size(), 1.0), ones});
    for (size_t j = 0; j < ones.size(); ++j) {
      lower_to(least_values_[j], share * units.x[j]);
      lower_to(least_slopes_[j], share * std::abs(units.reduced_costs[j]));
    }
    if (ones.empty()) continue;
    // A row's unit times that of its dual is the objective's, as it is for a column.
    const double objective_unit = units.x[0] * units.reduced_costs[0];
    for (size_t i = 0; i < problem.rows.size(); ++i) {
      if (units.duals[i] == 0) continue;  // An empty or a free row.
      lower_to(least_activities_[i], share * objective_unit / units.duals[i]);
    }
  }
}

std::vector<double> AnswerCheck::row_sizes(std::span<const double> x) const {
  std::vector<double> sizes = least_activities_;
  for (const auto& [i, j, value] : problem_.matrix) sizes[i] += std::abs(value * x[j]);
  return sizes;
}

bool AnswerCheck::is_feasible(std::span<const double> x, double tolerance) const {
  for (size_t j = 0; j < x.size(); ++j) {
    if (!keeps(problem_.columns[j], x[j], tolerance * (std::abs(x[j]) + least_values_[j])))
      return false;
  }
  const std::vector<double> activities = activities_at(problem_, x);
  const std::vector<double> sizes = row_sizes(x);
  for (size_t i = 0; i < sizes.size(); ++i) {
    if (!keeps(problem_.rows[i], activities[i], tolerance * sizes[i])) return false;
  }
  return true;
}

bool AnswerCheck::is_optimal(const Reference& answer, double tolerance) const {
  const std::vector<double>& x = answer.x;
  if (answer.status != Status::optimal || !is_feasible(x, tolerance)) return false;
  const double sign = sense_sign(problem_);
  const std::vector<double> activities = activities_at(problem_, x);
  const std::vector<double> sizes = row_sizes(x);
  std::vector<double> duals = answer.duals;
  for (size_t i = 0; i < duals.size(); ++i) {
    if (!contact_at(problem_.rows[i], activities[i], tolerance * sizes[i]).admits(sign * duals[i]))
      duals[i] = 0;
  }
  const std::vector<double> prices = reduced_gradient(problem_, x, duals);
  std::vector<double> terms = curvature_sizes(problem_, x);
  for (const auto& [i, j, value] : problem_.matrix) terms[j] += std::abs(value * duals[i]);
  for (size_t j = 0; j < x.size(); ++j) {
    const Column& column = problem_.columns[j];
    if (!std::isfinite(prices[j])) return false;
    const double margin = tolerance * (std::abs(x[j]) + least_values_[j]);
    if (contact_at(column, x[j], margin).admits(sign * prices[j])) continue;
    if (std::abs(prices[j]) > tolerance * (std::abs(column.cost) + terms[j] + least_slopes_[j]))
      return false;
  }
  return true;
}

bool AnswerCheck::is_ray(std::span<const double> direction) const {
  const auto stays_inside = [](const auto& limits, double change, double size) {
    return std::abs(change) <= strict_check * size ||
           std::isinf(change > 0 ? limits.upper : limits.lower);
  };
  const std::vector<double> changes = activities_at(problem_, direction);
  std::vector<double> sizes(changes.size());
  for (const auto& [i, j, value] : problem_.matrix) sizes[i] += std::abs(value * direction[j]);
  for (size_t i = 0; i < sizes.size(); ++i) {
    if (!stays_inside(problem_.rows[i], changes[i], sizes[i])) return false;
  }
  const std::vector<double> curvatures = symmetric_product(problem_.quadratic, direction);
  const std::vector<double> terms = curvature_sizes(problem_, direction);
  for (size_t j = 0; j < direction.size(); ++j) {
    if (!stays_inside(problem_.columns[j], direction[j], 0)) return false;
    if (std::abs(curvatures[j]) > strict_check * terms[j]) return false;
  }
  return sense_sign(problem_) * objective_at(problem_, direction).linear < 0;
}

}  // namespace lpcircuit::digital
