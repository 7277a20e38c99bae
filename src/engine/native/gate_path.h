// Katzenelson's (1965) method for piecewise-linear networks.
#pragma once

#include <optional>
#include <vector>

#include "engine/native/nodal_system.h"

namespace lpcircuit {

// One backward-Euler step of that rate from `volts`. It goes toward Newton's point until a gate
// switches, and turns there. Empty if the path folds back or is long, or if the network has curves
// or switches. The result has lost some digits.
std::optional<std::vector<double>> follow_gates(NodalSystem& system, double rate,
                                                const std::vector<double>& volts);

}  // namespace lpcircuit
