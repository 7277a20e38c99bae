// A task's plant: its linear model, and its motion.
#pragma once

#include <numeric>
#include <optional>
#include <span>
#include <vector>

#include "lpcircuit/control.h"

namespace lpcircuit {

inline constexpr int rows_a_step = 40;  // Of a Trajectory.

// One row for each state, with an entry for each state, input and disturbance and then a constant.
using AffineMap = std::vector<std::vector<double>>;

// `start`, plus each of the values times its weight. There may be more weights than values.
inline double weighted_sum(std::span<const double> weights, std::span<const double> values,
                           double start = 0) {
  return std::inner_product(values.begin(), values.end(), weights.begin(), start);
}

// The derivatives, or a discrete plant's next states, if they are linear.
std::optional<AffineMap> linear_dynamics(const ControlTask& task);

// Their tangent at these states and inputs.
AffineMap tangent_dynamics(const ControlTask& task, std::span<const double> point);

// The states after `seconds`, with the inputs held: exact, by the matrix exponential.
AffineMap discretize(const AffineMap& dynamics, double seconds);

// That over one step of the task, for its tangent at the initial states. Throws InputError.
AffineMap first_step_map(const ControlTask& task);

// The same over that many steps, with the inputs held.
AffineMap map_over(const ControlTask& task, int steps);

// The tangent at the initial states, with the inputs as near zero as they may be.
AffineMap first_tangent(const ControlTask& task);

// The initial states, the inputs as near their first references as they may be, and the first
// disturbances.
std::vector<double> operating_point(const ControlTask& task);

// The variables before the first plan, with the initial inputs.
std::vector<double> initial_variables(const ControlTask& task);

// Gives the disturbances among the variables their values at that time.
void set_disturbances(const ControlTask& task, double seconds, std::vector<double>& variables);

bool is_input(const ControlTask& task, size_t signal);
bool is_disturbance(const ControlTask& task, size_t signal);

// Whether a tick's inputs apply only at the next tick.
bool is_delayed_a_step(const ControlTask& task);

// The signals that the inputs are to steer: the states and the outputs.
bool is_steered(const ControlTask& task, size_t signal);
std::vector<size_t> steered_signals(const ControlTask& task);

// Any signal, from the variables. An output or a state needs the states alone.
double signal_value(const ControlTask& task, size_t signal, std::span<const double> variables);

// For each signal, a rough size of its moves that is known before any run, so that nothing else
// needs to assume a unit. It is above zero, follows the signal's unit, and does not grow with a
// limit that is far away. Throws InputError.
std::vector<double> signal_sizes(const ControlTask& task);

bool has_state_limits(const ControlTask& task);  // Or limits on outputs.

// Of the plant's fastest mode. A discrete plant has none.
std::optional<double> time_constant_seconds(const ControlTask& task);

// Of the fastest mode, unless all are integrators.
std::optional<double> time_constant_seconds(const AffineMap& dynamics);

// The factor by which the least stable mode grows under a step map.
double growth_a_step(const AffineMap& step_map);

// A plant that grows less than this over a prediction needs no other care than a stable one.
inline constexpr double mild_growth = 16;

// Whether the inputs can take the states anywhere, by the rank of a step map's Krylov space.
bool is_controllable(const AffineMap& step_map);

class PlantMotion {
 public:
  explicit PlantMotion(const ControlTask& task);  // Keeps it.

  // Moves the states at the head of the variables on, with the rest held. A discrete plant takes
  // one step.
  void advance(std::vector<double>& variables, double seconds);

 private:
  void apply(const AffineMap* map, std::span<const double> variables);  // Or else the dynamics.

  const ControlTask& task_;
  std::optional<AffineMap> linear_;
  AffineMap row_map_;  // Exact, over one row of a Trajectory.
  double row_seconds_, quickest_seconds_ = infinity, seconds_since_tangent_ = infinity;
  std::vector<double> rates_, probe_, start_;
};

// Both throw InputError.
void validate(const ControlTask& task);
void validate(const ControlOptions& options);

// The reader's warnings, and one for each set-point that has no weight. The task must be valid.
std::vector<Diagnostic> warnings_of(const ControlTask& task);

}  // namespace lpcircuit
