#include "control/plant/observer.h"

#include <fmt/format.h>

#include <Eigen/LU>
#include <algorithm>

#include "base/refuse.h"
#include "control/plant/plant.h"
#include "control/plant/riccati.h"
#include "control/plant/world.h"

namespace lpcircuit {
namespace {

using Eigen::MatrixXd;

// The old inputs act until the delay is over, and the new ones for the rest of the step.
void add_motion(const ControlTask& task, Observer& observer) {
  const AffineMap step = first_step_map(task);
  const AffineMap late =
      task.delay_seconds ? discretize(first_tangent(task), task.step_seconds - *task.delay_seconds)
                         : step;
  for (const size_t i : observer.estimated) {
    const bool is_state = i < task.states.size();
    std::vector<double>& row = observer.motion.emplace_back(
        is_state ? step[i] : std::vector<double>(task.variable_count() + 1));
    if (!is_state) row[i] = 1;
    std::vector<double>& by_input = observer.input_motion.emplace_back();
    for (size_t k = task.states.size(); k < task.signal_count(); ++k)
      row[k] -= by_input.emplace_back(is_state ? late[i][k] : 0);
  }
}

// In units of the signals' sizes and of the sensors' noise, which keeps the digits.
void add_gains(const ControlTask& task, Observer& observer) {
  const auto& [process, sensed] = task.observer.value();
  const std::vector<double> sizes = signal_sizes(task);
  const std::vector<size_t>& estimated = observer.estimated;
  const auto count = std::ssize(estimated), sensors = std::ssize(observer.sensors);
  const auto size = [&](auto i) { return sizes[estimated[i]]; };
  const auto noise = [&, &figures = sensed](auto j) {
    return noise_of(figures, task.signal(observer.sensors[j]));
  };
  const MatrixXd f = MatrixXd::NullaryExpr(count, count, [&](auto i, auto k) {
    return observer.motion[i][estimated[k]] * size(k) / size(i);
  });
  const MatrixXd h = MatrixXd::NullaryExpr(sensors, count, [&](auto j, auto k) {
    return observer.sensor_matrix[j][k] * size(k) / noise(j);
  });
  const auto seen = krylov_basis(f.transpose(), h.transpose(), /*passes=*/2, 1e-10);
  std::vector<std::string> unseen;
  for (int i = 0; i < count; ++i) {
    double share = 0;
    for (const Eigen::VectorXd& known : seen) share += known[i] * known[i];
    if (share < 1 - 1e-9) unseen.push_back(task.signal(estimated[i]).name);
  }
  if (!unseen.empty()) {
    refuse({task.file, task.measured_line}, Code::malformed_problem,
           "the sensors cannot see {}: measure another signal, or take what "
           "they cannot tell apart out of the model",
           fmt::join(unseen, " and "));
  }
  MatrixXd q = MatrixXd::Zero(count, count);
  for (int i = 0; i < count; ++i)
    q(i, i) = std::pow(noise_of(process, task.signal(estimated[i])) / size(i), 2);
  const MatrixXd r = MatrixXd::Identity(sensors, sensors);
  const std::optional<MatrixXd> p = solve_riccati(f.transpose(), h.transpose(), q, r);
  if (!p) {
    refuse({task.file, process.line}, Code::malformed_problem,
           "the observer's Riccati equation has no solution: give each state that can "
           "grow a process_noise");
  }
  const MatrixXd gains = *p * h.transpose() * (h * *p * h.transpose() + r).inverse();
  for (int i = 0; i < count; ++i) {
    std::vector<double>& row = observer.gains.emplace_back();
    for (int j = 0; j < sensors; ++j) row.push_back(gains(i, j) * size(i) / noise(j));
  }
}

}  // namespace

Observer::Observer(const ControlTask& task) {
  for (size_t k = 0; k < task.variable_count(); ++k) {
    if (k < task.states.size() || (!is_input(task, k) && !has_sensor(task, k)))
      estimated.push_back(k);
  }
  for (const size_t k : steered_signals(task)) {
    if (!has_sensor(task, k)) continue;
    sensors.push_back(k);
    std::vector<double>& row = sensor_matrix.emplace_back(
        k < task.states.size() ? std::vector<double>()
                               : task.output_matrix[k - task.variable_count()]);
    row.resize(estimated.size());
    if (k < task.states.size()) row[k] = 1;
  }
  add_motion(task, *this);
  add_gains(task, *this);
}

Estimator::Estimator(const ControlTask& task) : task_(task) {
  if (task.observer) prediction_.resize(observer_.emplace(task).estimated.size());
}

std::vector<double> Estimator::estimate(std::span<const double> variables, long tick) {
  const auto reading = [&](size_t k) {
    return signal_value(task_, k, variables) + sensor_error(task_, k, tick);
  };
  variables_.clear();
  for (size_t k = 0; k < variables.size(); ++k) variables_.push_back(reading(k));
  if (!observer_) return variables_;
  innovations_.clear();
  for (size_t j = 0; j < observer_->sensors.size(); ++j)
    innovations_.push_back(reading(observer_->sensors[j]) -
                           weighted_sum(observer_->sensor_matrix[j], prediction_));
  for (size_t i = 0; i < prediction_.size(); ++i)
    variables_[observer_->estimated[i]] =
        prediction_[i] + weighted_sum(observer_->gains[i], innovations_);
  return variables_;
}

void Estimator::predict(std::span<const double> new_inputs) {
  if (!observer_) return;
  for (size_t i = 0; i < prediction_.size(); ++i) {
    prediction_[i] = observer_->motion[i].back() + weighted_sum(observer_->motion[i], variables_) +
                     weighted_sum(observer_->input_motion[i], new_inputs);
  }
}

std::vector<PlanParameter> live_parameters(const ControlTask& task, const Horizon& horizon) {
  std::vector<PlanParameter> parameters = horizon.parameters();
  for (size_t k = 0; k < task.logged_count() && task.observer; ++k) {
    const bool is_needed = is_input(task, k) ? task.delay_seconds.has_value()
                                             : k < task.variable_count() || has_sensor(task, k);
    if (is_needed && std::ranges::count(parameters, PlanParameter{k}) == 0)
      parameters.push_back({k});
  }
  return parameters;
}

bool is_unmeasured(const ControlTask& task, const PlanParameter& parameter) {
  return !parameter.is_reference && !is_input(task, parameter.signal) &&
         !has_sensor(task, parameter.signal);
}

std::string steady_error_note(const ControlTask& task) {
  for (size_t k = task.signal_count(); k < task.variable_count() && task.observer; ++k) {
    if (has_sensor(task, k)) continue;
    const std::string& name = task.signal(k).name;
    if (noise_of(task.observer->process_noise, task.signal(k)) == 0)
      return fmt::format("{} has no process_noise, so its estimate stays at zero", name);
    for (const Signal& input : task.inputs) {
      if (input.weight == 0 || !input.reference.empty()) continue;
      return fmt::format(
          "a steady {} leaves a steady error, since {} has an input weight and no set-point: weigh "
          "its moves instead",
          name, input.name);
    }
  }
  return "";
}

}  // namespace lpcircuit
