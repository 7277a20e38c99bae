#include "problem/evaluate.h"

#include <algorithm>
#include <cmath>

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
  return terms;
}

std::vector<double> gradient_at(const Problem& problem, std::span<const double> x) {
  std::vector<double> gradient = symmetric_product(problem.quadratic, x);
  for (size_t j = 0; j < x.size(); ++j) gradient[j] += problem.columns[j].cost;
  return gradient;
}

std::vector<double> activities_at(const Problem& problem, std::span<const double> x) {
  std::vector<double> activities(problem.rows.size());
  for (const auto& [i, j, value] : problem.matrix) activities[i] += value * x[j];
  return activities;
}

double largest_magnitude(std::span<const double> values) {
  double largest = 0;
  for (const double value : values) largest = std::max(largest, std::abs(value));
  return largest;
}

}  // namespace lpcircuit
