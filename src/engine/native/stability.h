// Whether small disturbances of a resting circuit die away. A flat waveform does not prove it:
// long implicit steps damp oscillations that really grow.
#pragma once

#include <vector>

#include "engine/native/nodal_system.h"

namespace lpcircuit {

struct Stability {
  enum class Verdict { stable, unstable, undecided };
  Verdict verdict = Verdict::undecided;
  std::vector<double> mode = {};  // Unless stable: the disturbance that would not die.
};

// Judges the linear model with the system's present gates. A mode that grows by less than a factor
// of e within `horizon_seconds` counts as stable.
Stability check_stability(NodalSystem& system, double bandwidth, double horizon_seconds,
                          int most_solves);

// The shortcut in single precision. False if a mode is unstable, but also if rounding could hide
// one.
bool is_clearly_stable(NodalSystem& system, double bandwidth, double horizon_seconds,
                       int most_solves);

}  // namespace lpcircuit
