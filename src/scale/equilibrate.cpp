#include <cmath>

#include "scale/scale.h"

namespace lpcircuit {
namespace {

// Ruiz's iteration in the 2-norm. Rows with one term are bounds, and say nothing about scale.
std::vector<double> column_factors(const ScaledProblem& problem) {
  constexpr int passes = 10;
  std::vector<double> factors(problem.variables.size(), 1.0);
  for (int pass = 0; pass < passes; ++pass) {
    std::vector<double> squares(factors.size());
    for (const Constraint& constraint : problem.constraints) {
      if (constraint.terms.size() < 2) continue;
      double row_square = 0;
      for (const auto& [j, a] : constraint.terms) row_square += std::pow(a * factors[j], 2);
      for (const auto& [j, a] : constraint.terms) {
        squares[j] += std::pow(a * factors[j], 2) / row_square;
      }
    }
    double log_sum = 0;
    int count = 0;
    for (const double square : squares) {
      if (square > 0) {
        log_sum += std::log(square);
        ++count;
      }
    }
    // Aiming at the mean keeps the columns that no row touches in step with the others.
    for (size_t j = 0; j < factors.size(); ++j) {
      if (squares[j] > 0) factors[j] *= std::pow(std::exp(log_sum / count) / squares[j], 0.25);
    }
  }
  return factors;
}

}  // namespace

void equilibrate(ScaledProblem& problem) {
  std::vector<double> factors = column_factors(problem);
  for (double& factor : factors) factor = std::exp2(std::round(std::log2(factor)));
  problem.widen_variables(factors);
  estimate_sizes(problem);
}

}  // namespace lpcircuit
