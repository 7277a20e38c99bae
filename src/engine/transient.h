// A transient of the nodal equations, from power-on.
#pragma once

#include "circuit/bench.h"
#include "engine/nodal_system.h"
#include "engine/run.h"

namespace lpcircuit {

struct StepControl {
  double bandwidth;  // The op-amps', in rad/s. It sets the first step.
  double tolerance;  // Error of one step, as a share of full scale.
  long most_steps = 1L << 40;
};

// With frozen gates, this is the step response of the linear model.
Run integrate(NodalSystem& system, const Transient& transient, const StepControl& control,
              const Deadline& deadline);

}  // namespace lpcircuit
