// The saddle-point flow of the augmented Lagrangian, on virtual grounds. docs/primal-dual.md has
// its equations.
#pragma once

#include "topology/blueprint.h"

namespace lpcircuit {

struct PrimalDualSettings {
  double volts;      // Of a variable or a multiplier at 1.
  double siemens;    // Into each summing node.
  double bandwidth;  // The op-amps', in rad/s.
  double node_lag;   // Of a summing node behind its parasitic capacitance, in units of 1/bandwidth.
  double damping = 0.25;       // The rows' proportional gain.
  double integral_time = 256;  // RC of the rows' feedback, in units of 1/bandwidth.
  double slowdown = 1;         // Of the variables' integrators, against the fastest that is safe.
};

Blueprint build_primal_dual(const ScaledProblem& problem, const PrimalDualSettings& settings);

}  // namespace lpcircuit
