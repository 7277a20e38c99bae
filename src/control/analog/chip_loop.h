// What is asked of a loop whose controller is a chip: its transistors, its corners and its power.
#pragma once

#include "control/analog/analog_design.h"

namespace lpcircuit {

// ngspice takes seconds for each tick, so it runs only two steps about the slowest tick of `loop`,
// from that loop's state.
class Excerpt {
 public:
  // A moving plant leads up to that tick, and shows its settling. A still one stays in that tick's
  // state, and only the second step counts: the first plans with precharged holds, which the start
  // of mismatched transistors upsets by millivolts.
  enum class Plant { moving, still };

  // Keeps the scorer. A large chip gets plain resistors.
  Excerpt(const ControlTask& task, const LoopScorer& scorer, const AnalogDesign& analog,
          const Trajectory& loop, Plant plant);

  // `circuit` may be a variation of the loop's own. Empty if ngspice gives up. Throws
  // SimulatorError.
  [[nodiscard]] std::optional<TransistorCheck> check(const Circuit& circuit,
                                                     const Deadline& deadline) const;

 private:
  const LoopScorer& scorer_;
  AnalogDesign analog_;
  ControlTask task_;
  Plant plant_;
  int first_step_ = 0, slowest_step_ = 0;
};

// For a result that has its loop and its chip. It gets the check on the transistors if the chip is
// small or the options ask for audits, and the table of corners if they ask for that.
void examine_chip(const ControlTask& task, const LoopScorer& scorer, const AnalogDesign& analog,
                  const ControlOptions& options, ControlResult& result);

}  // namespace lpcircuit
