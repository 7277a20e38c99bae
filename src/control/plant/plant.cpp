#include "control/plant/plant.h"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

#include "base/ensure.h"
#include "base/refuse.h"
#include "control/plant/riccati.h"
#include "problem/expression_gradient.h"
#include "problem/polynomial.h"

namespace lpcircuit {
namespace {

using Matrix = Eigen::MatrixXd;

// Square, with rows of zeros for the inputs and the constant.
Matrix padded(const AffineMap& map) {
  ensure(!map.empty(), "a plant with a state");
  const auto size = std::ssize(map[0]);
  Matrix matrix = Matrix::Zero(size, size);
  for (int i = 0; i < std::ssize(map); ++i)
    matrix.row(i) = Eigen::Map<const Eigen::RowVectorXd>(map[i].data(), size);
  return matrix;
}

AffineMap top_rows(const Matrix& matrix, AffineMap shape) {
  for (int i = 0; i < std::ssize(shape); ++i) {
    for (int k = 0; k < matrix.cols(); ++k) shape[i][k] = matrix(i, k);
  }
  return shape;
}

// Scaling and squaring of the Taylor series. It keeps the zeros that the plant's structure gives.
Matrix exponential(Matrix matrix) {
  int squarings = 0;
  std::frexp(matrix.lpNorm<1>(), &squarings);
  squarings = std::clamp(squarings + 1, 0, 1100);
  matrix *= std::exp2(-squarings);
  // Without the identity, so that small terms keep their digits.
  Matrix excess = matrix;
  Matrix term = matrix;
  for (int k = 2; k <= 16; ++k) excess += term = term * matrix / k;
  for (; squarings > 0; --squarings) excess = 2 * excess + excess * excess;
  return excess + Matrix::Identity(matrix.rows(), matrix.cols());
}

}  // namespace

std::optional<AffineMap> linear_dynamics(const ControlTask& task) {
  AffineMap map;
  for (const Expression& rate : task.dynamics) {
    const std::optional<Polynomial> terms = as_polynomial(rate, 1);
    if (!terms) return std::nullopt;
    std::vector<double>& row = map.emplace_back(task.variable_count() + 1);
    for (const auto& [monomial, value] : *terms)
      (monomial.empty() ? row.back() : row[monomial[0]]) = value;
  }
  return map;
}

AffineMap tangent_dynamics(const ControlTask& task, std::span<const double> point) {
  AffineMap map;
  for (const Expression& rate : task.dynamics) {
    std::vector<double>& row = map.emplace_back(point.size());
    add_gradient(rate, point, 1, row);
    double constant = rate.at(point);
    for (size_t k = 0; k < point.size(); ++k) constant -= row[k] * point[k];
    row.push_back(constant);
  }
  return map;
}

AffineMap discretize(const AffineMap& dynamics, double seconds) {
  return top_rows(exponential(padded(dynamics) * seconds), dynamics);
}

AffineMap map_over(const ControlTask& task, int steps) {
  const AffineMap tangent = first_tangent(task);
  if (!task.discrete) return discretize(tangent, steps * task.step_seconds);
  Matrix step = padded(tangent);
  step.diagonal().tail(step.rows() - std::ssize(tangent)).setOnes();
  Matrix power = step;
  for (int k = 1; k < steps; ++k) power *= step;
  return top_rows(power, tangent);
}

std::vector<double> initial_variables(const ControlTask& task) {
  std::vector<double> variables = task.initial;
  variables.insert(variables.end(), task.initial_inputs.begin(), task.initial_inputs.end());
  variables.resize(task.variable_count());
  set_disturbances(task, 0, variables);
  return variables;
}

void set_disturbances(const ControlTask& task, double seconds, std::vector<double>& variables) {
  for (size_t k = task.signal_count(); k < variables.size(); ++k)
    variables[k] = task.signal(k).reference_at(seconds);
}

AffineMap first_tangent(const ControlTask& task) {
  std::vector<double> start = initial_variables(task);
  for (size_t k = task.states.size(); k < task.signal_count(); ++k)
    start[k] = std::clamp(0.0, task.signal(k).lower, task.signal(k).upper);
  return linear_dynamics(task).value_or(tangent_dynamics(task, start));
}

std::vector<double> operating_point(const ControlTask& task) {
  std::vector<double> point = initial_variables(task);
  for (size_t k = task.states.size(); k < task.signal_count(); ++k) {
    const Signal& input = task.signal(k);
    point[k] = std::clamp(input.reference_at(0), input.lower, input.upper);
  }
  return point;
}

bool is_input(const ControlTask& task, size_t signal) {
  return signal >= task.states.size() && signal < task.signal_count();
}

bool is_disturbance(const ControlTask& task, size_t signal) {
  return signal >= task.signal_count() && signal < task.variable_count();
}

bool is_delayed_a_step(const ControlTask& task) { return task.delay_seconds == task.step_seconds; }

bool is_steered(const ControlTask& task, size_t signal) {
  return signal < task.states.size() || signal >= task.variable_count();
}

std::vector<size_t> steered_signals(const ControlTask& task) {
  std::vector<size_t> signals;
  for (size_t k = 0; k < task.logged_count(); ++k) {
    if (is_steered(task, k)) signals.push_back(k);
  }
  return signals;
}

double signal_value(const ControlTask& task, size_t signal, std::span<const double> variables) {
  if (signal < task.variable_count()) return variables[signal];
  const std::vector<double>& row = task.output_matrix[signal - task.variable_count()];
  return weighted_sum(row, variables.first(row.size()));
}

bool has_state_limits(const ControlTask& task) {
  return std::ranges::any_of(steered_signals(task), [&](size_t k) {
    return std::isfinite(task.signal(k).lower) || std::isfinite(task.signal(k).upper);
  });
}

std::optional<double> time_constant_seconds(const ControlTask& task) {
  return task.discrete ? std::nullopt : time_constant_seconds(first_tangent(task));
}

AffineMap first_step_map(const ControlTask& task) {
  const auto require = [&](bool holds, const char* message) {
    if (!holds) refuse({task.file, task.dynamics_line}, Code::bad_number, "{}", message);
  };
  const AffineMap tangent = first_tangent(task);
  require(padded(tangent).allFinite(),
          "the dynamics have no finite value or slope at the initial state");
  AffineMap map = map_over(task, 1);
  require((padded(map).array().abs() < 1e100).all() && growth_a_step(map) < 1e15,
          "the plant runs away within one step: shorten the step");
  return map;
}

// The spectral radius is the limit of |A^k|^(1/k).
std::optional<double> time_constant_seconds(const AffineMap& dynamics) {
  Matrix power = padded(dynamics).topLeftCorner(std::ssize(dynamics), std::ssize(dynamics));
  double log_radius = 0;
  for (int squarings = 0; squarings < 24; ++squarings) {
    const double norm = power.norm();
    if (!(norm > 0 && std::isfinite(norm))) return std::nullopt;
    log_radius += std::log(norm) * std::exp2(-squarings);
    power /= norm;
    power = power * power;
  }
  return std::exp(-log_radius);
}

double growth_a_step(const AffineMap& step_map) {
  return 1 / time_constant_seconds(step_map).value_or(infinity);
}

bool is_controllable(const AffineMap& step_map) {
  const auto states = std::ssize(step_map);
  const Matrix map = padded(step_map).topRows(states);
  const Matrix inputs = map.middleCols(states, map.cols() - states - 1);
  return std::ssize(krylov_basis(map.leftCols(states), inputs, /*passes=*/1, 1e-8)) == states;
}

PlantMotion::PlantMotion(const ControlTask& task)
    : task_(task), linear_(linear_dynamics(task)), row_seconds_(task.step_seconds / rows_a_step) {
  if (!linear_ || task.discrete) return;
  row_map_ = discretize(*linear_, row_seconds_);
  quickest_seconds_ = time_constant_seconds(*linear_).value_or(infinity);
}

void PlantMotion::apply(const AffineMap* map, std::span<const double> variables) {
  rates_.resize(task_.states.size());
  for (size_t i = 0; i < rates_.size(); ++i) {
    rates_[i] = map == nullptr ? task_.dynamics[i].at(variables)
                               : weighted_sum((*map)[i], variables, (*map)[i].back());
  }
}

void PlantMotion::advance(std::vector<double>& variables, double seconds) {
  const AffineMap* const dynamics = linear_ ? &*linear_ : nullptr;
  if (task_.discrete || (linear_ && std::abs(seconds - row_seconds_) < 1e-9 * row_seconds_)) {
    apply(task_.discrete ? dynamics : &row_map_, variables);
    std::ranges::copy(rates_, variables.begin());
    return;
  }
  // That takes longer than a short step does, and changes little within a row.
  if (!linear_ && (seconds_since_tangent_ += seconds) > row_seconds_ / 2) {
    quickest_seconds_ =
        time_constant_seconds(tangent_dynamics(task_, variables)).value_or(infinity);
    seconds_since_tangent_ = 0;
  }
  const double steps = std::clamp(std::ceil(8 * seconds / quickest_seconds_), 1.0, 1e4);
  for (int k = 0; k < steps; ++k) {  // Of Runge and Kutta.
    probe_ = start_ = variables;
    for (const auto& [weight, next] : {std::pair(1.0, 0.5), {2, 0.5}, {2, 1}, {1, 0}}) {
      apply(dynamics, probe_);
      for (size_t i = 0; i < rates_.size(); ++i) {
        variables[i] += seconds / steps * weight / 6 * rates_[i];
        probe_[i] = start_[i] + seconds / steps * next * rates_[i];
      }
    }
  }
}

}  // namespace lpcircuit
