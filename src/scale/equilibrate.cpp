#include "scale/scale.h"

#include <algorithm>
#include <cmath>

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
      for (const auto& [j, a] : constraint.terms)
        squares[j] += std::pow(a * factors[j], 2) / row_square;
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

// A second equilibration, for problems whose coefficients say little about their columns' sizes:
// one column far larger than the rest, a big-M row, an entry that is nearly zero. It asks at which
// value each unknown alone would fill its tightest row. Like the first, it reads the data alone.

// The terms add up to about `side`, or cancel each other where that is zero.
struct Balance {
  std::vector<Term> terms = {};
  double side = 0;
};

// Sizes spread from the balances that have a side, through those that have none.
void fill_sizes(const std::vector<Balance>& balances, const std::vector<double>& ceilings,
                std::vector<double>& sizes) {
  constexpr int most_passes = 32;
  for (int pass = 0; pass < most_passes; ++pass) {
    std::vector<double> next = sizes;
    for (const auto& [terms, side] : balances) {
      double filled = side;
      for (const auto& [k, a] : terms) {
        if (pass > 0 && std::isfinite(sizes[k])) filled = std::max(filled, std::abs(a) * sizes[k]);
      }
      for (const auto& [k, a] : terms) {
        if (filled > 0 && std::isinf(sizes[k]))
          next[k] = std::min({next[k], filled / std::abs(a), ceilings[k]});
      }
    }
    if (pass > 0 && next == sizes) return;
    sizes = std::move(next);
  }
}

// What limits a variable: its bounds, the rows that have no other term, and the remaining rows.
struct Limits {
  double lower, upper;
  bool row_below = false, row_above = false;
};

std::vector<Limits> limits_of(const ScaledProblem& problem) {
  std::vector<Limits> all;
  for (const Variable& variable : problem.variables)
    all.push_back({problem.lower(variable).low, problem.upper(variable).high});
  for (const Constraint& row : problem.constraints) {
    for (const auto& [j, a] : row.terms) {
      const double low = (a > 0 ? row.lower : row.upper) / a;
      const double high = (a > 0 ? row.upper : row.lower) / a;
      if (row.terms.size() == 1 && !row.is_live()) {
        all[j].lower = std::max(all[j].lower, low);
        all[j].upper = std::min(all[j].upper, high);
      } else {
        all[j].row_below |= std::isfinite(low);
        all[j].row_above |= std::isfinite(high);
      }
    }
  }
  return all;
}

// Where the variable must be at least, or zero.
double forced_size(const Variable& variable, double curvature, const Limits& limits) {
  double value = 0;
  const bool unopposed =
      variable.cost > 0 ? !limits.row_below : variable.cost < 0 && !limits.row_above;
  if (unopposed && variable.cost_input < 0) value = -variable.cost / curvature;
  return std::abs(std::max(limits.lower, std::min(value, limits.upper)));
}

// The smaller of the sides that are not zero.
double side_of(const ScaledProblem& problem, const Constraint& row) {
  double least = infinity;
  for (const Datum& side : {problem.lower(row), problem.upper(row)}) {
    if (side.largest() > 0) least = std::min(least, side.largest());
  }
  return std::isinf(least) ? 0 : least;
}

// Gives each variable its size, which stays infinite where the data suggest none.
void estimate_sizes(ScaledProblem& problem) {
  const std::vector<Limits> limits = limits_of(problem);
  const size_t count = limits.size();
  const std::vector<double> curvatures = quadratic_diagonal(problem);
  std::vector<double> sizes, ceilings;
  for (size_t j = 0; j < count; ++j) {
    const double ceiling = std::max(std::abs(limits[j].lower), std::abs(limits[j].upper));
    ceilings.push_back(ceiling > 0 ? ceiling : infinity);
    const double forced = forced_size(problem.variables[j], std::abs(curvatures[j]), limits[j]);
    sizes.push_back(forced > 0 ? forced : infinity);
  }
  std::vector<Balance> balances;
  for (const Constraint& row : problem.constraints) {
    if (row.terms.size() > 1 || row.is_live())
      balances.push_back({row.terms, side_of(problem, row)});
  }
  fill_sizes(balances, ceilings, sizes);
  for (size_t j = 0; j < count; ++j) problem.variables[j].size = std::min(sizes[j], ceilings[j]);
}

}  // namespace

void equilibrate(ScaledProblem& problem) {
  std::vector<double> factors = column_factors(problem);
  for (double& factor : factors) factor = std::exp2(std::round(std::log2(factor)));
  problem.widen_variables(factors);
  estimate_sizes(problem);
}

std::vector<double> multiplier_sizes(const ScaledProblem& problem) {
  const std::vector<double> curvatures = quadratic_row_sums(problem);
  std::vector<Balance> gradients;
  for (size_t j = 0; j < curvatures.size(); ++j)
    gradients.push_back(
        {.side = std::max(problem.cost(problem.variables[j]).largest(), curvatures[j])});
  for (int i = 0; i < std::ssize(problem.constraints); ++i) {
    for (const auto& [j, a] : problem.constraints[i].terms) gradients[j].terms.push_back({i, a});
  }
  std::vector<double> sizes(problem.constraints.size(), infinity);
  fill_sizes(gradients, /*ceilings=*/std::vector(sizes), sizes);
  for (const auto& [terms, side] : gradients) {
    double size = side;
    for (const auto& [i, a] : terms) size = std::max(size, std::abs(a) * sizes[i]);
    sizes.push_back(size > 0 ? size : infinity);
  }
  return sizes;
}

}  // namespace lpcircuit
