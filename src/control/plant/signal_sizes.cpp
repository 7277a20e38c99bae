#include "control/plant/plant.h"

#include <algorithm>
#include <cmath>

namespace lpcircuit {
namespace {

// From the start to the limits, and to all that the signal is to follow.
double span_of(const Signal& signal, double start) {
  std::vector<double> values = {start, std::clamp(start, signal.lower, signal.upper)};
  if (signal.reference.empty() && signal.weight > 0) values.push_back(0);
  for (const auto& [seconds, value] : signal.reference) values.push_back(value);
  return std::ranges::max(values) - std::ranges::min(values);
}

// The move that the task itself gives each signal: its span, or a state's drift in the first step.
std::vector<double> given_moves(const ControlTask& task, const AffineMap& step_map,
                                const std::vector<double>& start) {
  constexpr double rounding = 1e-9;
  std::vector<double> moves;
  for (size_t k = 0; k < task.logged_count(); ++k)
    moves.push_back(span_of(task.signal(k), signal_value(task, k, start)));
  for (size_t i = 0; i < step_map.size(); ++i) {
    double drift = step_map[i].back() - start[i];
    double terms = 0;
    for (size_t k = 0; k < start.size(); ++k) {
      drift += step_map[i][k] * start[k];
      terms += std::abs(step_map[i][k] * start[k]);
    }
    if (std::abs(drift) > rounding * terms) moves[i] = std::max(moves[i], std::abs(drift));
  }
  return moves;
}

// The most that a unit of each signal moves each state and output within a few steps. The rows are
// numbered as the signals.
AffineMap reach_of(const ControlTask& task, AffineMap reach) {
  for (int steps = 1; steps <= std::min(task.horizon, 4); ++steps) {
    const AffineMap map = map_over(task, steps);
    const bool counts = growth_a_step(map) < mild_growth;
    for (size_t i = 0; i < map.size(); ++i) {
      for (size_t k = 0; k < map[i].size(); ++k)
        reach[i][k] = std::max(std::abs(reach[i][k]), counts ? std::abs(map[i][k]) : 0);
    }
  }
  reach.resize(task.variable_count());
  for (const std::vector<double>& weights : task.output_matrix) {
    std::vector<double> row(task.variable_count());
    for (size_t i = 0; i < weights.size(); ++i) {
      for (size_t k = 0; k < row.size(); ++k) row[k] += std::abs(weights[i]) * reach[i][k];
    }
    reach.push_back(std::move(row));
  }
  return reach;
}

}  // namespace

std::vector<double> signal_sizes(const ControlTask& task) {
  const size_t states = task.states.size();
  const std::vector<double> start = operating_point(task);
  const AffineMap step_map = first_step_map(task);
  const AffineMap reach = reach_of(task, step_map);
  const std::vector<double> given = given_moves(task, step_map, start);
  std::vector<double> sizes = given;
  const auto widen = [&](size_t k, double size) {
    size = std::min(size, task.signal(k).upper - task.signal(k).lower);
    if (std::isfinite(size)) sizes[k] = std::max(sizes[k], size);
  };
  // Weighted moves can be compared whatever their units.
  const auto weighted = [&](size_t k, double move) {
    const bool has_terminal = k < task.terminal_weights.size();
    const double weight = std::max({task.signal(k).weight, task.signal(k).move_weight,
                                    has_terminal ? task.terminal_weights[k] : 0});
    return move * (task.norm == Norm::two ? std::sqrt(weight) : weight);
  };
  double error = 0;
  for (size_t k = 0; k < sizes.size(); ++k) error = std::max(error, weighted(k, given[k]));
  // An input moves until its effect is as large as the error that there is to remove.
  const std::vector<size_t> steered = steered_signals(task);
  for (size_t k = states; k < task.signal_count() && error > 0; ++k) {
    double effect = weighted(k, 1);
    for (const size_t i : steered) effect = std::max(effect, weighted(i, reach[i][k]));
    widen(k, effect > 0 ? error / effect : infinity);
  }
  for (const size_t i : steered) {
    for (size_t k = 0; k < task.variable_count(); ++k) {
      if (k != i) widen(i, reach[i][k] * (k < states ? given[k] : sizes[k]));
    }
  }
  // What is left does not move at all.
  for (size_t k = 0; k < sizes.size(); ++k) {
    if (sizes[k] == 0) sizes[k] = std::abs(signal_value(task, k, start));
    if (sizes[k] == 0) widen(k, 1);
    if (sizes[k] == 0) sizes[k] = 1;
  }
  return sizes;
}

}  // namespace lpcircuit
