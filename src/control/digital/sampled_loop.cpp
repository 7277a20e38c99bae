#include "control/digital/sampled_loop.h"

#include <algorithm>
#include <cmath>

#include "base/ensure.h"
#include "control/plant/plant.h"
#include "control/plant/signal_sizes.h"

namespace lpcircuit {

std::vector<double> log_times(const ControlTask& task) {
  const double spacing = task.step_seconds / rows_a_step;
  std::vector<double> times = {0};
  for (int row = 1; (row + 0.01) * spacing < task.duration_seconds; ++row)
    times.push_back(row * spacing);
  times.push_back(task.duration_seconds);
  return times;
}

Trajectory run_sampled(const ControlTask& task, int stride, const Law& law,
                       const Deadline& deadline) {
  ensure(stride > 0, "a stride of at least one row");
  const std::vector<double> times = log_times(task);
  std::vector<double> signals = task.initial;
  signals.resize(task.signal_count());
  const std::span states = std::span(signals).first(task.states.size());
  std::vector<double> runaway = signal_sizes(task);
  runaway.resize(states.size());
  for (size_t i = 0; i < states.size(); ++i) runaway[i] = 1e9 * (runaway[i] + std::abs(states[i]));
  Trajectory loop{.values = std::vector<std::vector<double>>(signals.size())};
  for (size_t row = 0; row < times.size(); ++row) {
    if (row > 0) advance(task, signals, times[row] - times[row - 1]);
    if (!std::ranges::equal(states, runaway,
                            [](double x, double far) { return std::abs(x) < far; }))
      break;
    if (row % stride == 0) {
      deadline.check();
      const std::optional<std::vector<double>> inputs = law(states, times[row]);
      if (!inputs) break;
      ensure(inputs->size() == task.inputs.size(), "a value for each input");
      std::ranges::copy(*inputs, signals.begin() + std::ssize(states));
    }
    loop.seconds.push_back(times[row]);
    for (size_t k = 0; k < signals.size(); ++k) loop.values[k].push_back(signals[k]);
  }
  return loop;
}

bool is_complete(const ControlTask& task, const Trajectory& loop) {
  return !loop.seconds.empty() && loop.seconds.back() == task.duration_seconds;
}

}  // namespace lpcircuit
