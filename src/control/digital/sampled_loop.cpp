#include "control/digital/sampled_loop.h"

#include <algorithm>
#include <cmath>

#include "base/ensure.h"
#include "base/stage.h"
#include "control/plant/observer.h"
#include "control/plant/world.h"

namespace lpcircuit {

std::vector<double> log_times(const ControlTask& task) {
  const double spacing = task.step_seconds / rows_a_step;
  std::vector<double> times = {0};
  for (int row = 1; (row + 0.01) * spacing < task.duration_seconds; ++row)
    times.push_back(row * spacing);
  times.push_back(task.duration_seconds);
  return times;
}

void log_row(const ControlTask& task, double seconds, std::span<const double> variables,
             Trajectory& loop) {
  loop.seconds.push_back(seconds);
  for (size_t k = 0; k < task.logged_count(); ++k)
    loop.values[k].push_back(signal_value(task, k, variables));
}

RunningPlant::RunningPlant(const ControlTask& task)
    : task_(true_plant(task)),
      motion_(task_),
      times_(log_times(task)),
      variables_(initial_variables(task)),
      runaway_(signal_sizes(task)),
      loop_{.values = std::vector<std::vector<double>>(task.logged_count())} {
  for (std::vector<double>& values : loop_.values) values.reserve(times_.size());
  runaway_.resize(task.states.size());
  for (size_t i = 0; i < runaway_.size(); ++i)
    runaway_[i] = 1e9 * (runaway_[i] + std::abs(variables_[i]));
}

// Under a clock, the disturbances step at the ticks.
void RunningPlant::move(std::vector<double>& variables, double until, bool is_tick) {
  if (task_.discrete && !is_tick) return;
  if (!task_.clocked) set_disturbances(task_, (seconds_ + until) / 2, variables);
  motion_.advance(variables, until - seconds_);
  if (!task_.clocked || is_tick) set_disturbances(task_, until, variables);
}

std::vector<double> RunningPlant::variables_at_tick(double seconds) {
  std::vector<double> variables = variables_;
  move(variables, seconds, /*is_tick=*/true);
  return variables;
}

void RunningPlant::set_inputs(std::span<const double> inputs) {
  ensure(inputs.size() == task_.inputs.size(), "a value for each input");
  std::ranges::copy(inputs, variables_.begin() + std::ssize(task_.states));
}

bool RunningPlant::run_to(double seconds) {
  while (seconds_ < std::min(seconds, times_.back())) {
    if (seconds_ == times_[loop_.seconds.size()]) log_row(task_, seconds_, variables_, loop_);
    const size_t row = loop_.seconds.size();
    const double until = std::min(seconds, times_[row]);
    // The last row may come before its place.
    const double place = until / task_.step_seconds * rows_a_step;
    move(variables_, until,
         until == times_[row] && row % rows_a_step == 0 && place > static_cast<double>(row) - 0.01);
    seconds_ = until;
    for (size_t i = 0; i < runaway_.size(); ++i) {
      if (!(std::abs(variables_[i]) < runaway_[i])) return false;
    }
  }
  return true;
}

Trajectory RunningPlant::finish(bool completed) && {
  if (completed && seconds_ == times_.back()) log_row(task_, seconds_, variables_, loop_);
  return std::move(loop_);
}

Trajectory run_sampled(const ControlTask& task, int stride, const Law& law,
                       const Deadline& deadline, double delay_seconds) {
  ensure(stride > 0, "a stride of at least one row");
  RunningPlant plant(task);
  const std::vector<double>& times = plant.times();
  Estimator estimator(task);
  std::vector<double> seen;
  std::vector<std::vector<double>> estimates;
  const auto act_at = [&](size_t row) {
    deadline.check();
    if (!plant.run_to(times[row])) return false;
    if (!task.observer || row % rows_a_step == 0) {
      const std::span<const double> variables = plant.variables();
      if (row > 0) estimator.predict(variables.subspan(task.states.size(), task.inputs.size()));
      seen = estimator.estimate(variables, static_cast<long>(row) / rows_a_step);
      if (task.observer) estimates.push_back(seen);
    }
    const std::optional<std::vector<double>> inputs = law(seen, times[row]);
    // A delay of a whole step ends at the next tick itself, and not a rounding error after it.
    const double until = is_delayed_a_step(task) && row + stride < times.size()
                             ? times[row + stride]
                             : times[row] + delay_seconds;
    if (!inputs || !plant.run_to(until)) return false;
    if (until <= times.back()) plant.set_inputs(*inputs);
    return true;
  };
  Stage stage("running the loop", (std::ssize(times) + stride - 1) / stride);
  bool completed = true;
  for (size_t row = 0; row < times.size() && completed; row += stride, stage.advance())
    completed = act_at(row);
  completed = completed && plant.run_to(times.back());
  Trajectory loop = std::move(plant).finish(completed);
  loop.estimates = std::move(estimates);
  return loop;
}

bool is_complete(const ControlTask& task, const Trajectory& loop) {
  return !loop.seconds.empty() && loop.seconds.back() == task.duration_seconds;
}

}  // namespace lpcircuit
