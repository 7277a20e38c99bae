// The objective over one horizon.
#include "control/plant/horizon.h"

#include <algorithm>
#include <cmath>

#include "control/plant/plant.h"
#include "control/plant/riccati.h"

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

// A reference that is given is a parameter even if it is constant, so that a circuit has a pin for
// it.
Horizon::Linear Horizon::error_of(size_t signal, int step) {
  const Signal& tracked = task_.signal(signal);
  if (tracked.reference.empty() && !tracked.reference_region) return value_at(signal, step);
  const bool moves = std::ranges::any_of(tracked.reference, [&](const auto& point) {
    return point.second != tracked.reference[0].second;
  });
  return value_at(signal, step).minus(parameter({signal, true, task_.preview && moves ? step : 0}));
}

// The sparse form keeps Q sparse, and the parameters in the right-hand sides.
Horizon::Linear Horizon::as_column(const Linear& error, double size, const std::string& stem) {
  const bool is_column = error.terms.size() == 1 && error.terms.begin()->second == 1 &&
                         error.constant == 0 && error.parameters.empty();
  if (is_column || form_ == Form::dense) return error;
  const int column = add_column(stem + ".error", size, 0, -infinity);
  add_row(stem + ".aim", error.plus(column, -1), 0, 0);
  return Linear().plus(column, 1);
}

// What no column moves is left out.
void Horizon::add_product(double weight, const Linear& a, const Linear& b) {
  for (const auto& [own, other] : {std::pair(&a, &b), {&b, &a}}) {
    const Linear given{.constant = other->constant, .parameters = other->parameters};
    for (const auto& [i, first] : own->terms) {
      gradients_[i].add(given, weight * first);
      for (const auto& [j, second] : other->terms) {
        if (j <= i) curvatures_[{i, j}] += weight * first * second;
      }
    }
  }
}

void Horizon::add_products(const WeightMatrix& weights, std::span<const Linear> errors) {
  for (size_t i = 0; i < weights.size(); ++i) {
    Linear weighted;
    for (size_t j = 0; j < weights.size(); ++j) weighted.add(errors[j], weights[i][j]);
    add_product(1, errors[i], weighted);
  }
}

// What a matrix of weights has off its diagonal.
void Horizon::add_cross_costs(Weighted kind, std::span<const Linear> errors) {
  if (!task_.weight_correlations.contains(kind)) return;
  WeightMatrix weights = task_.weights(kind);
  for (size_t i = 0; i < weights.size(); ++i) weights[i][i] = 0;
  add_products(weights, errors);
}

// `largest` is the column that bounds a group of errors in the infinity-norm, once there is one.
// Returns the error, as a column if it has been given one.
Horizon::Linear Horizon::add_cost(const Linear& error, double weight, double size,
                                  const std::string& stem, int& largest) {
  if (task_.norm == Norm::one) {
    const int over = add_column(stem + ".over", size, weight, 0);
    const int under = add_column(stem + ".under", size, weight, 0);
    add_row(stem + ".aim", error.plus(over, -1).plus(under, 1), 0, 0);
    return error;
  }
  Linear own = as_column(error, size, stem);
  if (task_.norm == Norm::two) {
    add_product(weight, own, own);
    return own;
  }
  const int column = own.terms.begin()->first;
  if (largest < 0) largest = add_column(stem + ".norm", 0, 1, 0);
  column_sizes_[largest] = std::max(column_sizes_[largest], weight * size);
  add_row(stem + ".over", {{{column, weight}, {largest, -1}}}, -infinity, 0);
  add_row(stem + ".under", {{{column, weight}, {largest, 1}}}, 0, infinity);
  return own;
}

void Horizon::add_input_costs(int step) {
  int largest = -1, largest_move = -1;
  std::vector<Linear> errors(task_.inputs.size()), moves(task_.inputs.size());
  for (size_t i = 0; i < task_.inputs.size(); ++i) {
    const Signal& input = task_.inputs[i];
    const size_t k = task_.states.size() + i;
    if (input.weight > 0)
      errors[i] = add_cost(error_of(k, step), input.weight, sizes_[k], name(k, step), largest);
    if (input.move_weight == 0 || step >= task_.control_horizon.value_or(task_.horizon)) continue;
    moves[i] = add_cost(values_[step][k].minus(input_before(k, step)), input.move_weight, sizes_[k],
                        name(k, step, ".move"), largest_move);
  }
  add_cross_costs(Weighted::inputs, errors);
  add_cross_costs(Weighted::moves, moves);
}

void Horizon::add_state_costs(int step) {
  const bool is_last = step == task_.horizon;
  const bool is_terminal = is_last && !task_.terminal_weights.empty();
  int largest = -1;
  std::vector<Linear> errors(task_.logged_count());
  for (const size_t k : steered_signals(task_)) {
    double weight = task_.signal(k).weight;
    if (is_terminal && k < task_.states.size()) weight = task_.terminal_weights[k];
    if (is_last && k < task_.states.size() && task_.riccati) weight = 0;
    if (weight > 0)
      errors[k] = add_cost(error_of(k, step), weight, sizes_[k], name(k, step), largest);
    add_soft_limits(k, value_at(k, step), name(k, step));
  }
  add_cross_costs(is_terminal ? Weighted::terminal : Weighted::states, errors);
  add_cross_costs(Weighted::outputs, std::span(errors).subspan(task_.variable_count()));
  if (is_last && task_.riccati) add_riccati_cost();
}

void Horizon::add_riccati_cost() {
  std::vector<Linear> errors;
  for (size_t i = 0; i < task_.states.size(); ++i)
    errors.push_back(as_column(error_of(i, task_.horizon), sizes_[i], name(i, task_.horizon)));
  add_products(terminal_cost(task_, step_map_, sizes_), errors);
}

void Horizon::finish_objective() {
  for (const auto& [place, value] : curvatures_) {
    if (value != 0) problem_.quadratic.push_back({place.first, place.second, value});
  }
  for (const auto& [j, gradient] : gradients_) {
    add_feed(
        {.index = j, .constant = problem_.columns[j].cost += gradient.constant, .is_cost = true},
        gradient, 1, 1e-12 * curvatures_.at({j, j}) * column_sizes_[j]);
  }
}

}  // namespace lpcircuit
