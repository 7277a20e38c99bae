#include "control/array/linear_law.h"

#include <Eigen/LU>
#include <numeric>

#include "control/plant/riccati.h"

namespace lpcircuit {
namespace {

using Matrix = Eigen::MatrixXd;

// Zero if there is none.
Matrix regulator_gain(const Matrix& a, const Matrix& b, const Eigen::VectorXd& weights) {
  const Matrix r = weights.tail(b.cols()).asDiagonal();
  const Matrix q = weights.head(a.rows()).asDiagonal();
  const Matrix cost = solve_riccati(a, b, q, r).value_or(Matrix::Zero(a.rows(), a.rows()));
  return -Matrix(r + b.transpose() * cost * b).inverse() * b.transpose() * cost * a;
}

bool is_contraction(Matrix step) {
  for (int squarings = 0; squarings < 30; ++squarings) step = step * step;
  return step.norm() < 0.5;
}

}  // namespace

LinearLaw::LinearLaw(const ControlTask& task, const ArraySetup& setup, double period_seconds)
    : task_(task), gain_(task.array.gain) {
  const auto states = std::ssize(task.states);
  const auto inputs = std::ssize(task.inputs);
  const std::vector<double>& scales = setup.scales;
  const AffineMap map =
      discretize(tangent_dynamics(task, std::vector<double>(task.signal_count())), period_seconds);
  const Matrix step = Matrix::NullaryExpr(
      states, states + inputs, [&](auto i, auto k) { return map[i][k] * scales[k] / scales[i]; });
  // An input that costs nothing would get an infinite gain.
  const Eigen::VectorXd weights =
      Eigen::Map<const Eigen::VectorXd>(setup.goal.weights.data(), states + inputs).cwiseMax(1e-3);
  const Matrix gain = gain_.empty()
                          ? regulator_gain(step.leftCols(states), step.rightCols(inputs), weights)
                          : Matrix(Matrix::NullaryExpr(inputs, states, [&](auto k, auto i) {
                              return gain_[k][i] * scales[i] / scales[states + k];
                            }));
  if (!is_contraction(step.leftCols(states) + step.rightCols(inputs) * gain)) {
    if (gain_.empty()) return;
    throw InputError(DiagnosticCode::bad_option,
                     "the gain in [array] does not hold the plant at the origin, with u = gain * x",
                     task.file);
  }
  gain_.assign(inputs, std::vector<double>(states));
  double size = 0.1;
  for (int k = 0; k < inputs; ++k) {
    for (int i = 0; i < states; ++i) gain_[k][i] = gain(k, i) * scales[states + k] / scales[i];
    const double room = std::min(-setup.goal.lower[states + k], setup.goal.upper[states + k]);
    size = std::min(size, room / gain.row(k).lpNorm<1>());
  }
  for (int i = 0; i < states; ++i) region_.push_back(task.array.region.value_or(size * scales[i]));
}

bool LinearLaw::is_near(std::span<const double> states, double times) const {
  return std::ranges::equal(states, region_,
                            [&](double x, double limit) { return std::abs(x) <= times * limit; });
}

std::vector<double> LinearLaw::inputs(std::span<const double> states) const {
  std::vector<double> inputs;
  for (size_t k = 0; k < gain_.size(); ++k) {
    const double wanted = std::inner_product(states.begin(), states.end(), gain_[k].begin(), 0.0);
    inputs.push_back(std::clamp(wanted, task_.inputs[k].lower, task_.inputs[k].upper));
  }
  double share = 1;
  for (const auto& [weights, lower, upper] : task_.input_rows) {
    const double sum = std::inner_product(inputs.begin(), inputs.end(), weights.begin(), 0.0);
    if (sum != 0) share = std::min(share, std::clamp(sum, lower, upper) / sum);
  }
  for (double& input : inputs) input *= share;
  return inputs;
}

}  // namespace lpcircuit
