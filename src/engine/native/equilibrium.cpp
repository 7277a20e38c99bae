#include "engine/native/equilibrium.h"

#include <algorithm>
#include <cmath>

namespace lpcircuit {

std::optional<std::vector<double>> find_equilibrium(NodalSystem& system, std::vector<double> volts,
                                                    const EquilibriumSearch& search) {
  constexpr int newton_limit = 10;
  constexpr int longest_steps = 8;  // Together they span the horizon.
  const double longest = search.horizon_seconds / longest_steps;
  for (Node node = 0; node < system.size(); ++node) {
    if (system.network().held[node] != 0) volts[node] = system.network().power_on[node];
  }
  system.set_gates(volts);

  double step = std::min(search.first_step_seconds, longest);
  int steps_at_longest = 0;
  std::vector<double> next;
  for (int spent = 0; spent < search.most_iterations;) {
    next = volts;
    const int iterations = system.solve_stage(1 / step, volts, next, newton_limit);
    if (iterations == 0) {
      spent += newton_limit;
      step /= 8;
      system.set_gates(volts);
      continue;
    }
    spent += iterations;
    double moved = 0;
    for (size_t i = 0; i < next.size(); ++i) moved = std::max(moved, std::abs(next[i] - volts[i]));
    volts.swap(next);
    if (step == longest &&
        (moved < search.tolerance_volts || ++steps_at_longest == longest_steps)) {
      return volts;
    }
    step = std::min(longest, step * (iterations == 1 ? 16 : iterations < 5 ? 4 : 2));
  }
  return std::nullopt;
}

}  // namespace lpcircuit
