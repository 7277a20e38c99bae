// Tunes a circuit whose rows and variables form loops through damped amplifiers.
#pragma once

#include "topology/kit/tuning.h"

namespace lpcircuit {

struct LoopSettings {
  Electrics electrics;
  double damping = 0.25;       // The rows' proportional gain.
  double integral_time = 256;  // RC of the rows' feedback, in units of 1/bandwidth.
  double slowdown = 1;         // Of the variables' integrators, against the fastest that is safe.
  double cost_drive = 1;   // Of the comparator network: its largest multiplier, over full scale.
  int converter_bits = 0;  // Zero for a circuit without refinement.
};

using LoopBuilder = Schematic (*)(const ScaledProblem& problem, const LoopSettings& settings);

struct LoopTraits {
  bool fixed_ranges = false;  // The multipliers keep their first ranges.
  bool kicks = false;         // Its integrators are fast enough to be upset by a rectifier's kink.
};

Tuned tune_loops(const Specification& spec, const CompileOptions& options, Effort effort,
                 LoopBuilder build, const LoopTraits& traits = {});

}  // namespace lpcircuit
