// A transient of the nodal equations, from power-on or from given voltages.
#pragma once

#include "circuit/deck.h"
#include "engine/native/nodal_system.h"
#include "engine/run.h"

namespace lpcircuit {

struct StepControl {
  double bandwidth;  // The op-amps', in rad/s. It sets the first step.
  double tolerance;  // Error of one step, as a share of full scale.
  long most_steps = 1L << 40;
  double first_step_seconds = 0;  // Where it is known that a longer one than usual will do.
};

// With frozen gates, this is the step response of the linear model.
Run integrate(NodalSystem& system, const Transient& transient, const StepControl& control,
              const Deadline& deadline, std::span<const double> start = {});

// Like run_ngspice_loop(), for a variation of the deck's circuit.
Trace run_native_loop(const Deck& deck, Circuit circuit, const Deadline& deadline);

}  // namespace lpcircuit
