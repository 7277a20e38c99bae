// What it costs to pass a state's limit.
#include "control/plant/state_limits.h"

#include <algorithm>
#include <cmath>

#include "control/plant/signal_sizes.h"

namespace lpcircuit {

// A state's costate is at most the sum of the marginal costs that it leads to over the horizon.
std::vector<double> soft_weights(const ControlTask& task, const AffineMap& step_map) {
  constexpr double margin = 2;
  const size_t states = task.states.size();
  if (task.soft_weight) return std::vector(task.logged_count(), *task.soft_weight);
  const std::vector<double> sizes = signal_sizes(task);
  std::vector<double> marginal(task.logged_count());
  const auto add_slopes = [&](Weighted kind, size_t first, double share) {
    const WeightMatrix own = task.weights(kind);
    for (size_t i = 0; i < own.size(); ++i) {
      for (size_t j = 0; j < own.size(); ++j) {
        marginal[first + i] +=
            share * std::abs(own[i][j]) * (task.norm == Norm::two ? 2 * sizes[first + j] : 1);
      }
    }
  };
  add_slopes(Weighted::states, 0, 1);
  add_slopes(Weighted::inputs, states, 1);
  add_slopes(Weighted::moves, states, 1);
  add_slopes(Weighted::outputs, task.variable_count(), 1);
  add_slopes(Weighted::terminal, 0, 1.0 / task.horizon);
  for (size_t k = 0; k < task.outputs.size(); ++k) {
    for (size_t i = 0; i < states; ++i)
      marginal[i] += std::abs(task.output_matrix[k][i]) * marginal[task.variable_count() + k];
  }
  // A plan holds an unstable mode back, so what it would grow to by itself is never paid for.
  const double held_back =
      std::min(1.0, std::pow(mild_growth, 1.0 / task.horizon) / growth_a_step(step_map));
  std::vector<double> weights(task.logged_count());
  double dearest = 0;  // Of passing a limit by the state's whole size.
  for (size_t i = 0; i < states; ++i) {
    std::vector<double> effect(states);
    effect[i] = 1;
    for (int step = 0; step < task.horizon; ++step) {
      std::vector<double> next(states);
      for (size_t j = 0; j < states; ++j) {
        weights[i] += std::abs(effect[j]) * marginal[j];
        for (size_t k = 0; k < states; ++k) next[j] += held_back * step_map[j][k] * effect[k];
      }
      effect = std::move(next);
    }
    // Or it is held back by the input that does so most cheaply, over the whole horizon.
    double by_input = infinity;
    for (size_t k = states; k < task.signal_count(); ++k) {
      const double reach = std::abs(step_map[i][k]) * task.horizon;
      if (reach > 0 && task.signal(k).lower < task.signal(k).upper)
        by_input = std::min(by_input, marginal[k] / reach);
    }
    weights[i] += std::isinf(by_input) ? 0 : by_input;
    dearest = std::max(dearest, weights[i] * sizes[i]);
  }
  // A state that no cost depends on can still be in the way of those that have one.
  for (size_t i = 0; i < states; ++i)
    weights[i] = margin * std::max(weights[i], dearest / 16 / sizes[i]);
  for (size_t k = task.variable_count(); k < weights.size(); ++k)
    weights[k] = margin * dearest / sizes[k];
  return weights;
}

}  // namespace lpcircuit
