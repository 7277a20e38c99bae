// The right trajectories that lie beside the public plants.
#pragma once

#include <algorithm>
#include <cmath>

#include "control/plant/plant.h"
#include "support/circuits.h"
#include "support/problems.h"
#include "support/process.h"

namespace lpcircuit::test {

// At the ticks, over each state's range. `stem` is such as "plants/buck".
inline double distance_from_stored(const std::string& stem, const ControlTask& task,
                                   const Trajectory& loop) {
  const Words lines = split(read_file(public_problem(stem + ".csv")), '\n');
  double distance = 0;
  for (size_t i = 0; i < task.states.size(); ++i) {
    std::vector<double> stored;
    for (size_t line = 1; line < lines.size(); ++line)
      stored.push_back(std::stod(split(lines[line], ',').at(i + 1)));
    const auto [low, high] = std::ranges::minmax(stored);
    for (size_t tick = 0; tick < stored.size(); ++tick) {
      distance = std::max(
          distance, std::abs(loop.values[i].at(tick * rows_a_step) - stored[tick]) / (high - low));
    }
  }
  return distance;
}

}  // namespace lpcircuit::test
