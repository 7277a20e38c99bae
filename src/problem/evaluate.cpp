#include "problem/evaluate.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "base/ranges.h"
#include "problem/expression_gradient.h"

namespace lpcircuit {

double sense_sign(const Problem& problem) { return problem.sense == Sense::minimize ? 1 : -1; }

std::vector<double> symmetric_product(std::span<const Entry> triangle, std::span<const double> x) {
  std::vector<double> product(x.size());
  for (const auto& [i, j, value] : triangle) {
    product[i] += value * x[j];
    if (i != j) product[j] += value * x[i];
  }
  return product;
}

ObjectiveTerms objective_at(const Problem& problem, std::span<const double> x) {
  const std::vector<double> qx = symmetric_product(problem.quadratic, x);
  ObjectiveTerms terms;
  for (size_t j = 0; j < x.size(); ++j) {
    terms.quadratic += x[j] * qx[j] / 2;
    terms.linear += problem.columns[j].cost * x[j];
  }
  terms.total = terms.quadratic + terms.linear + problem.constant;
  if (!problem.nonlinear.is_zero()) terms.total += problem.nonlinear.at(x);
  return terms;
}

std::vector<double> gradient_at(const Problem& problem, std::span<const double> x) {
  std::vector<double> gradient = symmetric_product(problem.quadratic, x);
  for (size_t j = 0; j < x.size(); ++j) gradient[j] += problem.columns[j].cost;
  add_gradient(problem.nonlinear, x, 1, gradient);
  return gradient;
}

std::vector<double> activities_at(const Problem& problem, std::span<const double> x) {
  std::vector<double> activities(problem.rows.size());
  for (const auto& [i, j, value] : problem.matrix) activities[i] += value * x[j];
  for (size_t i = 0; i < activities.size(); ++i) {
    const Row& row = problem.rows[i];
    for (const auto& [j, k, value] : row.quadratic)
      activities[i] += (j == k ? value / 2 : value) * x[j] * x[k];
    if (!row.nonlinear.is_zero()) activities[i] += row.nonlinear.at(x);
  }
  return activities;
}

std::vector<Entry> jacobian_at(const Problem& problem, std::span<const double> x) {
  std::vector<Entry> jacobian;
  jacobian.reserve(problem.matrix.size());
  std::map<std::pair<int, int>, double> varying;
  for (const Entry& entry : problem.matrix) {
    if (is_linear(problem.rows[entry.row])) {
      jacobian.push_back(entry);
    } else {
      varying[{entry.row, entry.column}] = entry.value;
    }
  }
  std::vector<double> slopes(x.size());
  for (int i = 0; i < std::ssize(problem.rows); ++i) {
    const Row& row = problem.rows[i];
    for (const auto& [j, k, value] : row.quadratic) {
      varying[{i, j}] += value * x[k];
      if (j != k) varying[{i, k}] += value * x[j];
    }
    add_gradient(row.nonlinear, x, 1, slopes);
    for (const int j : row.nonlinear.variables()) varying[{i, j}] += std::exchange(slopes[j], 0);
  }
  for (const auto& [position, value] : varying)
    jacobian.push_back({position.first, position.second, value});
  return jacobian;
}

Expression quadratic_form(std::span<const Entry> triangle) {
  return Expression::sum(mapped(triangle, [](const Entry& entry) {
    const Expression x = Expression::variable(entry.column);
    if (entry.row == entry.column) return entry.value / 2 * Expression::power(x, 2);
    return Expression::product({entry.value, x, Expression::variable(entry.row)});
  }));
}

Expression nonlinear_part(const Row& row) {
  return row.quadratic.empty() ? row.nonlinear : quadratic_form(row.quadratic) + row.nonlinear;
}

bool is_linear(const Row& row) { return row.quadratic.empty() && row.nonlinear.is_zero(); }

std::vector<double> start_of(const Problem& problem) {
  return mapped(problem.columns, [](const Column& column) {
    return column.start.value_or(std::min(std::max(0.0, column.lower), column.upper));
  });
}

double largest_magnitude(std::span<const double> values) {
  return largest_of(values, [](double value) { return std::abs(value); });
}

}  // namespace lpcircuit
