#include "control/plant/riccati.h"

#include <Eigen/LU>

namespace lpcircuit {

// The doubling algorithm (Anderson, 1978).
std::optional<Eigen::MatrixXd> solve_riccati(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b,
                                             const Eigen::VectorXd& weights) {
  using Eigen::MatrixXd;
  const auto states = a.rows();
  MatrixXd power = a;
  MatrixXd reach = b * weights.tail(b.cols()).cwiseInverse().asDiagonal() * b.transpose();
  MatrixXd cost = weights.head(states).asDiagonal();
  for (int doubling = 0; doubling < 40; ++doubling) {
    const MatrixXd damped = (MatrixXd::Identity(states, states) + reach * cost).inverse();
    const MatrixXd further = power.transpose() * cost * damped * power;
    reach += MatrixXd(power * damped * reach * power.transpose());
    cost += further;
    power = power * damped * power;
    if (!std::isfinite(cost.norm())) break;
    if (further.norm() <= 1e-14 * cost.norm()) return cost;
  }
  return std::nullopt;
}

Eigen::MatrixXd terminal_cost(const ControlTask& task, const AffineMap& step_map,
                              const std::vector<double>& sizes) {
  const auto states = std::ssize(task.states);
  const auto inputs = std::ssize(task.inputs);
  const Eigen::MatrixXd step = Eigen::MatrixXd::NullaryExpr(
      states, states + inputs,
      [&](auto i, auto k) { return step_map[i][k] * sizes[k] / sizes[i]; });
  Eigen::VectorXd weights = Eigen::VectorXd::NullaryExpr(
      states + inputs, [&](auto k) { return task.signal(k).weight * sizes[k] * sizes[k]; });
  // An input that costs nothing is the limit of one that costs next to nothing.
  const double least = weights.isZero(0) ? 1 : 1e-10 * weights.maxCoeff();
  weights.tail(inputs) = weights.tail(inputs).cwiseMax(least);
  const auto cost = solve_riccati(step.leftCols(states), step.rightCols(inputs), weights);
  if (!cost) {
    throw InputError(DiagnosticCode::malformed_problem,
                     "the Riccati equation has no solution, since the inputs cannot bring a "
                     "weighted state to rest: give terminal_weights as a list",
                     task.file, task.terminal_line);
  }
  const Eigen::VectorXd units = Eigen::VectorXd::Map(sizes.data(), states).cwiseInverse();
  return units.asDiagonal() * *cost * units.asDiagonal();
}

}  // namespace lpcircuit
