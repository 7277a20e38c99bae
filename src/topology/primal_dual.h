// The saddle-point flow of the augmented Lagrangian, on virtual grounds. docs/primal-dual.md has
// its equations.
#pragma once

#include "topology/patch.h"

namespace lpcircuit {

struct LoopSettings {
  Electrics electrics;
  double damping = 0.25;       // The rows' proportional gain.
  double integral_time = 256;  // RC of the rows' feedback, in units of 1/bandwidth.
  double slowdown = 1;         // Of the variables' integrators, against the fastest that is safe.
  double cost_drive = 1;  // Of the comparator network: its largest multiplier, over full scale.
};

Blueprint build_primal_dual(const ScaledProblem& problem, const LoopSettings& settings);

}  // namespace lpcircuit
