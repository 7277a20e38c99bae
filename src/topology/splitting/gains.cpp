// The dense matrices of the splitting circuit, and its signals' ranges. They follow from the
// weights, and serve every circuit that the tuner tries.
#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>

#include "topology/splitting/splitting.h"

namespace lpcircuit {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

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

// `by_input` has the gains from each input to signals that have these ranges.
InputModes find_modes(const MatrixXd& by_input, const VectorXd& ranges, const Specification& spec) {
  const std::vector<InputRange>& inputs = spec.equilibrated.inputs;
  std::vector<int> used;
  for (int k = 0; k < by_input.cols(); ++k) {
    if (!by_input.col(k).isZero(0)) used.push_back(k);
  }
  const auto count = std::ssize(used);
  MatrixXd to_inputs = MatrixXd::Zero(by_input.cols(), count), from_inputs = to_inputs;
  for (int k = 0; k < count; ++k) {
    const double reach = (inputs[used[k]].high - inputs[used[k]].low) / 2;
    to_inputs(used[k], k) = reach;
    from_inputs(used[k], k) = 1 / reach;
  }
  // The right singular vectors: modes whose effects are orthogonal, and so cannot cancel.
  const MatrixXd gains = ranges.cwiseInverse().asDiagonal() * by_input * to_inputs;
  const MatrixXd basis =
      Eigen::SelfAdjointEigenSolver<MatrixXd>(gains.transpose() * gains).eigenvectors();
  InputModes modes{(from_inputs * basis).transpose(), VectorXd(count),
                   by_input * to_inputs * basis};

  const auto at = [&](const std::vector<double>& values) -> VectorXd {
    return modes.mix * VectorXd::Map(values.data(), std::ssize(values));
  };
  VectorXd lowest = at(spec.scenarios[0].inputs), highest = lowest;
  for (const Solution& solution : spec.solutions) {
    lowest = lowest.cwiseMin(at(solution.inputs));
    highest = highest.cwiseMax(at(solution.inputs));
  }
  for (int k = 0; k < count; ++k) {
    // Even a mode that never moves in the samples can take the signals through their ranges.
    const double least = std::min(1 / (gains * basis.col(k)).norm(), basis.col(k).lpNorm<1>());
    const double range = std::max((highest[k] - lowest[k]) / 2, least);
    modes.mix.row(k) /= range;
    modes.offsets[k] = -(lowest[k] + highest[k]) / 2 / range;
    modes.by_mode.col(k) *= range;
  }
  return modes;
}

}  // namespace

SplitGains::SplitGains(const WeightedProblem& weighted, const Specification& spec, double ridge)
    : problem(weighted.problem),
      drives_plant(spec.reads_watched_only),
      roots(weighted.weights.cwiseSqrt()) {
  const Eigen::Index rows = roots.size(), columns = problem.rows.cols();
  const MatrixXd inverse = problem.inverse(weighted.weights, ridge);
  const MatrixXd moved = roots.asDiagonal() * (problem.rows * inverse);
  by_row.resize(rows + columns, rows);
  by_row.topRows(rows) = 2 * roots.asDiagonal() * (problem.rows * moved.transpose());
  by_row.diagonal().array() -= 1;
  by_row.bottomRows(columns) = moved.transpose();

  const ScaledProblem& scaled = problem.scaled;
  by_input.setZero(rows + columns, std::ssize(scaled.inputs));
  constants.setZero(rows + columns);
  const auto add = [&](const Datum& datum, const VectorXd& gains) {
    constants += scaled.value_at_zero(datum) * gains;
    for (const auto& [input, slope] : datum.slopes) by_input.col(input) += slope * gains;
  };
  VectorXd gains(rows + columns);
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
  VectorXd line_ranges = VectorXd::Ones(rows + columns);
  line_ranges.head(rows) = ranges(infinity);
  VectorXd from_inputs = VectorXd::Zero(rows + columns);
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

VectorXd SplitGains::ranges(double most_gain) const {
  if (needed.size() == 0) return needed;
  return needed.cwiseMax(driven / most_gain)
      .cwiseMax(needed.maxCoeff() / 16)
      .unaryExpr(&power_of_two_above);
}

}  // namespace lpcircuit
