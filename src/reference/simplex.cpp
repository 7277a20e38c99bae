#include "reference/simplex.h"

#include <ClpSimplex.hpp>
#include <algorithm>
#include <numeric>
#include <utility>

#include "base/ranges.h"
#include "reference/containment.h"

namespace lpcircuit::digital {
namespace {

std::vector<double> finite_values(const auto& items, auto field, double largest = COIN_DBL_MAX) {
  return mapped(items, [&](const auto& own) { return std::clamp(own.*field, -largest, largest); });
}

void load(ClpSimplex& model, const Problem& problem) {
  // Clp asserts that costs are below 1e25. One this large holds its column at a bound as well.
  constexpr double largest_cost = 1e20;
  std::vector<CoinBigIndex> starts(problem.columns.size() + 1);
  for (const Entry& entry : problem.matrix) ++starts[entry.column + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());

  std::vector<CoinBigIndex> next = starts;
  std::vector<int> rows(problem.matrix.size());
  std::vector<double> values(problem.matrix.size());
  for (const auto& [i, j, value] : problem.matrix) {
    rows[next[j]] = i;
    values[next[j]++] = value;
  }
  model.loadProblem(static_cast<int>(problem.columns.size()), static_cast<int>(problem.rows.size()),
                    starts.data(), rows.data(), values.data(),
                    finite_values(problem.columns, &Column::lower).data(),
                    finite_values(problem.columns, &Column::upper).data(),
                    finite_values(problem.columns, &Column::cost, largest_cost).data(),
                    finite_values(problem.rows, &Row::lower).data(),
                    finite_values(problem.rows, &Row::upper).data());
}

Contact contact_of(const auto& limits, ClpSimplex::Status status) {
  if (status == ClpSimplex::basic) return {};
  const bool fixed = status == ClpSimplex::isFixed || limits.lower == limits.upper;
  return {fixed || status == ClpSimplex::atLowerBound, fixed || status == ClpSimplex::atUpperBound};
}

// Without the multipliers that are only rounding: those of inactive limits or of the wrong sign.
Point optimum_of(const ClpSimplex& model, const Problem& problem) {
  Point point{{model.getColSolution(), model.getColSolution() + model.getNumCols()},
              {model.getRowPrice(), model.getRowPrice() + model.getNumRows()},
              {model.getReducedCost(), model.getReducedCost() + model.getNumCols()}};
  clamp_to_bounds(problem, point.x);
  for (int i = 0; i < model.getNumRows(); ++i) {
    if (!contact_of(problem.rows[i], model.getRowStatus(i)).admits(point.y[i])) point.y[i] = 0;
  }
  for (int j = 0; j < model.getNumCols(); ++j) {
    if (!contact_of(problem.columns[j], model.getColumnStatus(j)).admits(point.z[j]))
      point.z[j] = 0;
  }
  return point;
}

SolverOutput run_clp(const Problem& problem, double tolerance) {
  ClpSimplex model;
  model.setLogLevel(0);
  load(model, problem);
  model.scaling(0);  // The problem comes scaled, and the tolerance is meant in its units.
  model.setPrimalTolerance(tolerance);
  model.setDualTolerance(tolerance);
  model.setMaximumIterations(10'000 + 100 * (model.getNumRows() + model.getNumCols()));
  model.dual();
  // The dual method works with perturbed costs and made-up bounds. The primal method removes what
  // is left of them, and gives a second opinion on any other verdict.
  model.primal();
  if (model.isProvenOptimal()) return {optimum_of(model, problem), true};
  return {.conclusive = model.isProvenPrimalInfeasible()};
}

}  // namespace

SimplexResult run_simplex(const Problem& problem, double tolerance) {
  SolverOutput output = run_contained(problem, run_clp, tolerance);
  const bool infeasible = output.conclusive && !output.point;
  return {std::move(output.point), infeasible};
}

}  // namespace lpcircuit::digital
