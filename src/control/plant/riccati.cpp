#include "control/plant/riccati.h"

#include <Eigen/LU>

#include "base/refuse.h"

namespace lpcircuit {

using Eigen::MatrixXd, Eigen::VectorXd;

std::vector<VectorXd> krylov_basis(const MatrixXd& step, const MatrixXd& starts, int passes,
                                   double least_share) {
  const MatrixXd change = step - MatrixXd::Identity(step.rows(), step.cols());
  std::vector<VectorXd> basis;
  const auto extend = [&](VectorXd direction) {
    const double before = direction.norm();
    for (int pass = 0; pass < passes; ++pass) {
      for (const VectorXd& known : basis) direction -= known.dot(direction) * known;
    }
    if (std::ssize(basis) < step.rows() && direction.norm() > least_share * before)
      basis.push_back(direction.normalized());
  };
  for (int k = 0; k < starts.cols(); ++k) extend(starts.col(k));
  for (size_t k = 0; k < basis.size(); ++k) extend(change * basis[k]);
  return basis;
}

// The doubling algorithm (Anderson, 1978). An input that is all but free, and has to offset a
// constant for ever, adds a trace to the cost at each step. The cost then levels off without
// converging, and is taken from the longest horizon at which it is level.
std::optional<MatrixXd> solve_riccati(const MatrixXd& a, const MatrixXd& b, const MatrixXd& q,
                                      const MatrixXd& r) {
  const auto states = a.rows();
  MatrixXd power = a;
  MatrixXd reach = b * r.inverse() * b.transpose();
  MatrixXd cost = q;
  std::optional<MatrixXd> level;
  for (int doubling = 0; doubling < 40; ++doubling) {
    const MatrixXd damped = (MatrixXd::Identity(states, states) + reach * cost).inverse();
    const MatrixXd further = power.transpose() * cost * damped * power;
    reach += MatrixXd(power * damped * reach * power.transpose());
    cost += further;
    power = power * damped * power;
    if (!std::isfinite(cost.norm())) break;
    if (further.norm() <= 1e-14 * cost.norm()) return cost;
    if (further.norm() <= 1e-5 * cost.norm()) level = cost;
  }
  return level;
}

WeightMatrix terminal_cost(const ControlTask& task, const AffineMap& step_map,
                           const std::vector<double>& sizes) {
  const auto states = std::ssize(task.states), inputs = std::ssize(task.inputs);
  const MatrixXd step = MatrixXd::NullaryExpr(states, states + inputs, [&](auto i, auto k) {
    return step_map[i][k] * sizes[k] / sizes[i];
  });
  const auto scaled = [&](Weighted kind, size_t first) -> MatrixXd {
    const WeightMatrix own = task.weights(kind);
    return MatrixXd::NullaryExpr(std::ssize(own), std::ssize(own), [&](auto i, auto j) {
      return own[i][j] * sizes[first + i] * sizes[first + j];
    });
  };
  const MatrixXd q = scaled(Weighted::states, 0);
  MatrixXd r = scaled(Weighted::inputs, states);
  // An input, or a mix of them, that costs nothing is the limit of one that costs next to nothing.
  const double largest = std::max(q.maxCoeff(), r.maxCoeff());
  const double least = largest == 0 ? 1 : 1e-10 * largest;
  if (task.weight_correlations.contains(Weighted::inputs)) r.diagonal().array() += least;
  r.diagonal() = r.diagonal().cwiseMax(least);
  const auto cost = solve_riccati(step.leftCols(states), step.rightCols(inputs), q, r);
  if (!cost) {
    refuse({task.file, task.terminal_line}, Code::malformed_problem,
           "the Riccati equation has no solution, since the inputs cannot bring a "
           "weighted state to rest, or a weighted input has to act for ever: give "
           "terminal_weights as a list or a matrix");
  }
  WeightMatrix weights(states);
  for (int i = 0; i < states; ++i) {
    for (int j = 0; j < states; ++j) weights[i].push_back((*cost)(i, j) / sizes[i] / sizes[j]);
  }
  return weights;
}

}  // namespace lpcircuit
