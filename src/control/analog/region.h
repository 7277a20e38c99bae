// The states, disturbances and references that a controller's circuit is designed for.
#pragma once

#include <random>

#include "control/digital/loop_score.h"

namespace lpcircuit {

class Region {
 public:
  // Keeps both. Other seeds give other draws.
  Region(const ControlTask& task, const LoopScorer& scorer, unsigned seed)
      : task_(task), scorer_(scorer), random_(seed) {}

  // The task from another start in its region, with other references and disturbances.
  ControlTask draw_task();
  // Moves each variable by a tenth of its range either way, but no further past a limit.
  std::vector<double> stray_from(std::vector<double> variables);

 private:
  double draw(double low, double high);
  double stray(size_t signal, double value, double share);

  const ControlTask& task_;
  const LoopScorer& scorer_;
  std::mt19937 random_;
};

}  // namespace lpcircuit
