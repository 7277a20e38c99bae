#include "topology/splitting/gains.h"

#include <algorithm>
#include <cmath>

namespace lpcircuit {
namespace {

// What v, or an equality's share of it, comes to at the optimizers.
double needed_range(const SplitRow& row, double root, const ScaledProblem& scaled,
                    const Specification& spec) {
  double multiplier = 0;
  for (const std::optional<RowLimit>& limit : {row.lower, row.upper}) {
    if (limit)
      multiplier = std::max(multiplier, multiplier_of(scaled, limit->side, spec.magnitudes.duals,
                                                      spec.magnitudes.reduced_costs));
  }
  double activity = 0;
  const auto reach = [&](const std::vector<double>& x) {
    double sum = 0;
    for (const auto& [j, a] : row.terms)
      sum += a * x[scaled.variables[j].column] / scaled.variables[j].scale;
    activity = std::max(activity, std::abs(sum));
  };
  if (!row.is_equality()) {
    reach(spec.scenarios[0].reference.x);
    for (const Solution& solution : spec.solutions) reach(solution.reference.x);
  }
  return root * activity + multiplier / root;
}

}  // namespace

SplitGains::SplitGains(const WeightedProblem& weighted, const Specification& spec, double ridge)
    : problem(weighted.problem),
      drives_plant(spec.reads_watched_only),
      roots(weighted.weights.cwiseSqrt()) {
  const Eigen::Index rows = roots.size(), columns = problem.rows.cols();
  const Eigen::MatrixXd inverse = problem.inverse(weighted.weights, ridge);
  const Eigen::MatrixXd moved = roots.asDiagonal() * (problem.rows * inverse);
  by_row.resize(rows + columns, rows);
  by_row.topRows(rows) = 2 * roots.asDiagonal() * (problem.rows * moved.transpose());
  by_row.diagonal().array() -= 1;
  by_row.bottomRows(columns) = moved.transpose();

  const ScaledProblem& scaled = problem.scaled;
  by_input.setZero(rows + columns, std::ssize(scaled.inputs));
  constants.setZero(rows + columns);
  const auto add = [&](const Datum& datum, const Eigen::VectorXd& gains) {
    constants += scaled.value_at_zero(datum) * gains;
    for (const auto& [input, slope] : datum.slopes) by_input.col(input) += slope * gains;
  };
  Eigen::VectorXd gains(rows + columns);
  for (int j = 0; j < columns; ++j) {
    gains << -2 * moved.col(j), -inverse.col(j);
    add(scaled.cost(scaled.variables[j]), gains);
  }
  for (int k = 0; k < rows; ++k) {
    const SplitRow& row = problem.split.rows[k];
    if (!row.is_equality()) continue;
    gains = by_row.col(k);
    gains[k] -= 1;
    add(row.lower->side.rhs, row.lower->sign * roots[k] * gains);
  }

  needed.resize(rows);
  for (int i = 0; i < rows; ++i)
    needed[i] = needed_range(problem.split.rows[i], roots[i], scaled, spec);
  // An optimizer at the origin says nothing of the ranges.
  if (rows > 0 && needed.maxCoeff() < 1e-6 * roots.minCoeff()) needed.fill(roots.minCoeff());
  driven = by_row.topRows(rows).cwiseAbs() * needed;
  Eigen::VectorXd line_ranges = Eigen::VectorXd::Ones(rows + columns);
  line_ranges.head(rows) = ranges(infinity);
  Eigen::VectorXd from_inputs = Eigen::VectorXd::Zero(rows + columns);
  for (int k = 0; k < by_input.cols(); ++k)
    from_inputs += (scaled.inputs[k].high - scaled.inputs[k].low) / 2 * by_input.col(k).cwiseAbs();
  // A plant adds up the errors of its inputs, so modes pay sooner there.
  const double most_direct_gain = drives_plant ? 4 : 16;
  if ((from_inputs.array() > most_direct_gain * line_ranges.array()).any()) {
    modes = find_modes(by_input, line_ranges, spec);
    constants -= modes.by_mode * modes.offsets;
    by_input.setZero();
    from_inputs = modes.by_mode.cwiseAbs().rowwise().sum();
  }
  driven += from_inputs.head(rows);
}

Eigen::VectorXd SplitGains::ranges(double most_gain) const {
  if (needed.size() == 0) return needed;
  return needed.cwiseMax(driven / most_gain)
      .cwiseMax(needed.maxCoeff() / 16)
      .unaryExpr(&power_of_two_above);
}

}  // namespace lpcircuit
