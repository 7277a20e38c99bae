// Keeping the states within their limits between the steps, and saying why one was passed.
#pragma once

#include "control/digital/loop_score.h"
#include "control/plant/horizon.h"
#include "control/plant/plant.h"
#include "engine/run.h"

namespace lpcircuit {

// The result must have the digital loop with checks at the steps alone. If a state passes a limit
// there, it gets the loop with the fewest further checks that keep it. Returns those,
// and the limits that the loop stays too far from to need any. Under a clock, only
// `check_between_ticks` adds checks.
LimitChecks choose_limit_checks(const ControlTask& task, const Deadline& deadline,
                                ControlResult& result);

// Adds a warning for each state that the result's loop takes more than 1% of its range past a
// limit, at a tick or between two, with the cause and any remedy that was found to work.
void warn_of_passed_limits(const ControlTask& task, const LoopScorer& scorer,
                           const Deadline& deadline, ControlResult& result);

// For a controller that plans for the ends of the steps only: moves the inputs, within their
// limits, until they meet the checks within the first step. For one input, that is the optimum.
class InputLimiter {
 public:
  // Keeps both.
  InputLimiter(const ControlTask& task, const LimitChecks& checks);

  void apply(std::span<const double> states, std::vector<double>& inputs) const;

 private:
  const ControlTask& task_;
  const LimitChecks& checks_;
  std::vector<AffineMap> maps_;
};

// For each state and output, by its number among the signals: the task's own weight, or else one
// that outweighs what passing the limit could save, and little more, since a circuit must have room
// for it.
std::vector<double> soft_weights(const ControlTask& task, const AffineMap& step_map);

}  // namespace lpcircuit
