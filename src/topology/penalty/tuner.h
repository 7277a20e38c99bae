// What the penalty circuit's design step shares with its search over binary variables.
#pragma once

#include "topology/kit/tuning.h"
#include "topology/penalty/penalty.h"

namespace lpcircuit {

// The user's choices, and the defaults.
PenaltySettings penalty_settings(const CompileOptions& options);

Tuned design_penalty(const ScaledProblem& scaled, const PenaltySettings& settings,
                     const Specification& spec, const CompileOptions& options);

// Runs the circuit again and again, hiding each minimum once visited, and returns the circuit of
// the best run. The reference has no say in which that is.
Tuned binary_multistart(const Specification& spec, const CompileOptions& options);

}  // namespace lpcircuit
