// A task's plant: its linear model, and its motion.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "lpcircuit/control.h"

namespace lpcircuit {

// One row for each state, with an entry for each state and input and then a constant.
using AffineMap = std::vector<std::vector<double>>;

// The derivatives, if they are linear.
std::optional<AffineMap> linear_dynamics(const ControlTask& task);

// Their tangent at these states and inputs.
AffineMap tangent_dynamics(const ControlTask& task, std::span<const double> point);

// The states after `seconds`, with the inputs held: exact, by the matrix exponential.
AffineMap discretize(const AffineMap& dynamics, double seconds);

// That over one step of the task, for its tangent at the initial states. Throws InputError.
AffineMap first_step_map(const ControlTask& task);

// The tangent at the initial states, with the inputs as near zero as they may be.
AffineMap first_tangent(const ControlTask& task);

// The initial states, and then the inputs as near their first references as they may be.
std::vector<double> operating_point(const ControlTask& task);

bool has_state_limits(const ControlTask& task);

// Of the fastest mode, unless all are integrators.
std::optional<double> time_constant_seconds(const AffineMap& dynamics);

// The factor by which the least stable mode grows under a step map.
double growth_a_step(const AffineMap& step_map);

// A plant that grows less than this over a prediction needs no other care than a stable one.
inline constexpr double mild_growth = 16;

// Whether the inputs can take the states anywhere, by the rank of a step map's Krylov space.
bool is_controllable(const AffineMap& step_map);

// Moves the states at the head of `signals` on by `seconds`, with the inputs after them held.
void advance(const ControlTask& task, std::vector<double>& signals, double seconds);

// Both throw InputError.
void validate(const ControlTask& task);
void validate(const ControlOptions& options);

}  // namespace lpcircuit
