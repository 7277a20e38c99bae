#include "reference/stand_ins.h"

#include <algorithm>
#include <cmath>

#include "base/ranges.h"
#include "problem/evaluate.h"
#include "reference/normal_form.h"

namespace lpcircuit::digital {
namespace {

// The finite nonzero limits. Those of a row are divided by its largest entry.
std::vector<double> limit_sizes(const Problem& problem) {
  std::vector<double> sizes;
  const auto add = [&](const auto& limits, double entry) {
    for (const double limit : {limits.lower, limits.upper}) {
      if (limit != 0 && std::isfinite(limit / entry)) sizes.push_back(std::abs(limit / entry));
    }
  };
  const std::vector<double> largest = largest_in_rows(problem);
  for (size_t i = 0; i < largest.size(); ++i) add(problem.rows[i], largest[i]);
  for (const Column& column : problem.columns) add(column, 1);
  return sizes;
}

constexpr double far_ratio = 1e4;

}  // namespace

Problem without_round_off(Problem problem) {
  constexpr double rounding = 1e-14;
  const std::vector<double> row_largest = largest_in_rows(problem);
  std::vector<double> column_largest(problem.columns.size(), 1);
  for (const auto& [i, j, value] : problem.matrix) raise_to(column_largest[j], std::abs(value));
  std::erase_if(problem.matrix, [&](const Entry& entry) {
    return std::abs(entry.value) <
           rounding * std::min(row_largest[entry.row], column_largest[entry.column]);
  });
  return problem;
}

bool is_within_reach(const Problem& problem, const std::vector<double>& x) {
  constexpr double reach = 1e6;
  return largest_magnitude(x) <= reach * std::max(1.0, largest_magnitude(limit_sizes(problem)));
}

bool remove_far_limits(Problem& problem, const Reference& answer) {
  constexpr double rounding = 1e-12;
  const std::vector<double> sizes = limit_sizes(problem);
  const double far = far_ratio * (sizes.empty() ? 1 : std::max(1.0, std::ranges::min(sizes)));
  const double noise =
      rounding * std::max(largest_magnitude(answer.duals), largest_magnitude(answer.reduced_costs));
  bool removed = false;
  const auto open = [&](auto& limits, double entry, const std::vector<double>& prices, size_t k) {
    if (!prices.empty() && std::abs(prices[k]) > noise) return;
    for (const auto& [limit, side] : {std::pair(&limits.lower, -1), {&limits.upper, 1}}) {
      if (std::isinf(*limit) || side * *limit < far * entry || limits.lower == limits.upper)
        continue;
      *limit = side * infinity;
      removed = true;
    }
  };
  const std::vector<double> largest = largest_in_rows(problem);
  for (size_t i = 0; i < largest.size(); ++i) open(problem.rows[i], largest[i], answer.duals, i);
  for (size_t j = 0; j < problem.columns.size(); ++j)
    open(problem.columns[j], 1, answer.reduced_costs, j);
  return removed;
}

bool cap_huge_costs(Problem& problem) {
  std::vector<double> sizes = {1};
  for (const Column& column : problem.columns) sizes.push_back(std::abs(column.cost));
  for (const Entry& entry : problem.quadratic) sizes.push_back(std::abs(entry.value));
  std::ranges::sort(sizes);
  const auto gap = std::ranges::adjacent_find(
      sizes, [](double below, double above) { return below >= 1 && above > far_ratio * below; });
  if (gap == sizes.end()) return false;
  const double cap = far_ratio * *gap;
  for (Column& column : problem.columns) column.cost = std::clamp(column.cost, -cap, cap);
  return true;
}

std::vector<double> move_origin(Problem& problem, std::vector<double> x) {
  for (double& value : x) value = std::abs(value) < far_ratio ? 0 : value;
  if (largest_magnitude(x) == 0) return {};
  const std::vector<double> activities = activities_at(problem, x);
  const std::vector<double> gradient = gradient_at(problem, x);
  for (size_t i = 0; i < activities.size(); ++i) {
    problem.rows[i].lower -= activities[i];
    problem.rows[i].upper -= activities[i];
  }
  for (size_t j = 0; j < x.size(); ++j) {
    problem.columns[j].cost = gradient[j];
    problem.columns[j].lower -= x[j];
    problem.columns[j].upper -= x[j];
  }
  return x;
}

bool rests_on_idle_far_limit(const Problem& problem, const Reference& optimum) {
  Problem opened = problem;
  if (!remove_far_limits(opened, optimum)) return false;
  const auto any_reached = [](const auto& limits, const auto& open, const std::vector<double>& at) {
    for (size_t k = 0; k < at.size(); ++k) {
      if (open[k].lower != limits[k].lower && at[k] <= limits[k].lower / 2) return true;
      if (open[k].upper != limits[k].upper && at[k] >= limits[k].upper / 2) return true;
    }
    return false;
  };
  return any_reached(problem.columns, opened.columns, optimum.x) ||
         any_reached(problem.rows, opened.rows, activities_at(problem, optimum.x));
}

}  // namespace lpcircuit::digital
