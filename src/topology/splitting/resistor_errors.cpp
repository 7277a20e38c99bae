#include "topology/splitting/resistor_errors.h"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>

namespace lpcircuit {

ResistorErrors::ResistorErrors(const SplitProblem& problem, const Specification& spec)
    : problem_(problem) {
  for (int j = 0; j < std::ssize(problem.scaled.variables); ++j) {
    const Variable& own = problem.scaled.variables[j];
    const auto found = std::ranges::find(spec.watched, own.column, &Term::variable);
    if (found != spec.watched.end()) watched_.push_back({j, found->coefficient * own.scale});
  }
  for (const Scenario& scenario : spec.scenarios) rests_.push_back(rest_of(scenario));
}

ResistorErrors::Rest ResistorErrors::rest_of(const Scenario& scenario) const {
  const ScaledProblem& scaled = problem_.scaled;
  const Reference& reference = scenario.reference;
  Eigen::VectorXd x(scaled.variables.size());
  Eigen::MatrixXd costs = Eigen::MatrixXd::Zero(x.size(), std::ssize(scaled.inputs));
  for (int j = 0; j < x.size(); ++j) {
    const Variable& own = scaled.variables[j];
    x[j] = reference.x[own.column] / own.scale;
    for (const auto& [input, slope] : scaled.cost(own).slopes)
      costs(j, input) = slope * scenario.inputs[input];
  }
  const Eigen::VectorXd none = Eigen::VectorXd::Zero(problem_.rows.rows());
  Rest rest{problem_.rows * x, none, none, std::move(costs)};
  for (int i = 0; i < none.size(); ++i) {
    const SplitRow& row = problem_.split.rows[i];
    for (const auto& [limit, direction] : {std::pair(&row.lower, -1), {&row.upper, 1}}) {
      if (!*limit) continue;
      const Side& side = (*limit)->side;
      constexpr double touching = 1e-5;
      if (direction * ((*limit)->sign * scaled.value_at(side.rhs, scenario.inputs) - rest.sums[i]) >
          touching)
        continue;
      rest.multipliers[i] =
          direction * multiplier_of(scaled, side, reference.duals, reference.reduced_costs);
      rest.limit_squares[i] = std::pow(scaled.value_at_zero(side.rhs), 2);
      for (const auto& [input, slope] : side.rhs.slopes)
        rest.limit_squares[i] += std::pow(slope * scenario.inputs[input], 2);
    }
  }
  return rest;
}

double ResistorErrors::at(const Eigen::VectorXd& weights) const {
  using Eigen::MatrixXd;
  using Eigen::VectorXd;
  const VectorXd roots = weights.cwiseSqrt();
  const MatrixXd moved = roots.asDiagonal() * (problem_.rows * problem_.inverse(weights));
  MatrixXd loop = 2 * roots.asDiagonal() * (problem_.rows * moved.transpose());
  loop.diagonal().array() -= 1;
  double variance = 0;
  for (const Rest& rest : rests_) {
    const VectorXd past = rest.multipliers.cwiseQuotient(roots);  // v - clip(v)
    const VectorXd v = roots.cwiseProduct(rest.sums) + past;
    const VectorXd w = v - 2 * past;
    const VectorXd active = (past.array().abs() > 1e-6 * roots.array()).cast<double>();
    // Each term of a sum has a resistor, and so has its result.
    const VectorXd in_rectifiers = active.cwiseProduct(v.cwiseAbs2() + past.cwiseAbs2() +
                                                       weights.cwiseProduct(rest.limit_squares));
    const VectorXd in_rows =
        loop.cwiseAbs2() * w.cwiseAbs2() + (2 * moved * rest.costs).rowwise().squaredNorm() +
        2 * (v.cwiseAbs2() + w.cwiseAbs2()) + 4 * (in_rectifiers + past.cwiseAbs2());
    MatrixXd feedback = -loop * (1 - 2 * active.array()).matrix().asDiagonal();
    feedback.diagonal().array() += 1 + 1e-6;  // Dependent active rows leave it singular.
    const Eigen::PartialPivLU<MatrixXd> adjoint(feedback);
    for (const auto& [j, weight] : watched_) {
      const int i = problem_.own_row(j);
      variance += weight * weight *
                  (i >= 0 && active[i] > 0 ? 2 * in_rectifiers[i] / weights[i]
                                           : adjoint.solve(moved.col(j)).cwiseAbs2().dot(in_rows));
    }
  }
  return std::sqrt(variance / static_cast<double>(rests_.size()));
}

Eigen::VectorXd ResistorErrors::balancing_weights() const {
  Eigen::VectorXd multipliers = Eigen::VectorXd::Zero(problem_.rows.rows());
  Eigen::VectorXd sums = multipliers;
  for (const Rest& rest : rests_) {
    multipliers = multipliers.cwiseMax(rest.multipliers.cwiseAbs());
    sums = sums.cwiseMax(rest.sums.cwiseAbs());
  }
  return multipliers.cwiseQuotient(sums.cwiseMax(1e-3));
}

}  // namespace lpcircuit
