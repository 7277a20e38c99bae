// Where a circuit would rest. Whether it stays there is for stability.h to say.
#pragma once

#include <optional>
#include <vector>

#include "engine/native/nodal_system.h"

namespace lpcircuit {

struct EquilibriumSearch {
  double first_step_seconds;
  // Modes slower than this keep their start, as they would in a transient of that length.
  double horizon_seconds;
  double tolerance_volts;
  int most_iterations = 3000;
  // The start is where a similar circuit rests. The result must rest too: one that still moves at
  // the horizon is none.
  bool from_rest = false;
  // Set if the way from there meets an unstable mode. Power-on may then end at another equilibrium.
  bool* forks = nullptr;
};

// Takes ever longer backward-Euler steps from `volts`, and leaves the gates set for the result.
std::optional<std::vector<double>> find_equilibrium(NodalSystem& system, std::vector<double> volts,
                                                    const EquilibriumSearch& search);

// Whether the equilibrium at `volts`, which `search` has just found, has another one rectifier's
// switch away, with the `amplifiers` about within the rails. Part errors make such a rival where
// rows are nearly dependent. It is unstable, and a circuit that power-on carries past it runs on
// until it latches or oscillates.
bool has_rival(NodalSystem& system, std::span<const double> volts, const EquilibriumSearch& search,
               std::span<const Node> amplifiers, double rail_volts);

}  // namespace lpcircuit
