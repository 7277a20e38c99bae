// The noise of a network's linear model.
#pragma once

#include <span>
#include <vector>

#include "engine/native/nodal_system.h"
#include "engine/run.h"

namespace lpcircuit {

// A current between two nodes, whose power density is white * (1 + corner / f).
struct NoiseCurrent {
  Node from, to;
  double white;  // A^2/Hz
  double corner_hz = 0;
};

// For each output, the variance in V^2 that each source gives it over the band. The gates stay as
// they are. Throws SimulatorError, and what the deadline throws.
std::vector<std::vector<double>> noise_variances(const NodalSystem& system,
                                                 std::span<const NoiseCurrent> sources,
                                                 std::span<const Node> outputs, double lowest_hz,
                                                 double highest_hz, const Deadline& deadline);

}  // namespace lpcircuit
