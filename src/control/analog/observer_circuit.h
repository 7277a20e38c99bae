// The observer as summers and holds. It forms each y - H g first, in a summer of its own: the
// large gains of L then act on a small signal, and need not cancel each other.
#pragma once

#include <map>

#include "control/analog/clocked_loop.h"
#include "control/plant/observer.h"

namespace lpcircuit {

// The largest magnitudes in some digital loops.
struct ObserverRanges {
  std::vector<double> signals = {};      // True or estimated.
  std::vector<double> innovations = {};  // For each sensor.

  void widen_to(const ControlTask& task, const Trajectory& digital);
};

struct ScaledNode {
  Node node;
  double volts_per_unit;
};

// By signal.
struct ObserverTerminals {
  std::map<size_t, ScaledNode> held;       // The sensors and the last inputs, after their stages.
  std::map<size_t, ScaledNode> estimates;  // The solver's live inputs, which the observer drives.
};

// The prediction is stored as the inputs are passed on, and taken up as the sensors are sampled.
void add_observer(Deck& deck, const ControlTask& task, const ObserverRanges& ranges,
                  const ClockedWiring& wiring, const ObserverTerminals& terminals);

}  // namespace lpcircuit
