// What it costs to pass a state's limit.
#include "control/state_limits.h"

#include <algorithm>
#include <cmath>

namespace lpcircuit {
namespace {

constexpr double margin = 2;

// The steepest slope of the signal's cost, if it starts at `start`.
double marginal_cost(const ControlTask& task, const Signal& signal, double start) {
  if (task.norm != Norm::two) return signal.weight;
  double low = signal.reference.empty() ? std::min(start, 0.0) : start;
  double high = signal.reference.empty() ? std::max(start, 0.0) : start;
  const auto include = [&](double value) {
    if (std::isinf(value)) return;
    low = std::min(low, value);
    high = std::max(high, value);
  };
  for (const auto& [seconds, value] : signal.reference) include(value);
  if (low == high) std::ranges::for_each(std::array{signal.lower, signal.upper}, include);
  return 2 * signal.weight * (high > low ? high - low : 1);
}

}  // namespace

// A state's costate is at most the sum of the marginal costs that it leads to over the horizon.
std::vector<double> soft_weights(const ControlTask& task, const AffineMap& step_map) {
  const size_t states = task.states.size();
  if (task.soft_weight) return std::vector(states, *task.soft_weight);
  std::vector<double> weights(states);
  for (size_t i = 0; i < states; ++i) {
    std::vector<double> effect(states);
    effect[i] = 1;
    for (int step = 0; step < task.horizon; ++step) {
      std::vector<double> next(states);
      for (size_t j = 0; j < states; ++j) {
        weights[i] += std::abs(effect[j]) * marginal_cost(task, task.states[j], task.initial[j]);
        for (size_t k = 0; k < states; ++k) next[j] += step_map[j][k] * effect[k];
      }
      effect = std::move(next);
    }
    // Or it is held back by the input that does so most cheaply, over the whole horizon.
    double by_input = infinity;
    for (size_t k = states; k < task.signal_count(); ++k) {
      const double reach = std::abs(step_map[i][k]) * task.horizon;
      if (reach > 0) by_input = std::min(by_input, marginal_cost(task, task.signal(k), 0) / reach);
    }
    weights[i] += std::isinf(by_input) ? 0 : by_input;
  }
  // A state that no cost depends on can still be in the way of those that have one.
  const double least = std::ranges::max(weights) / 4;
  for (double& weight : weights) weight = margin * std::max(weight, least);
  return weights;
}

}  // namespace lpcircuit
