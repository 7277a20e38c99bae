// What is asked of an analog loop that has run: its yield, and a chip's transistors and corners.
#pragma once

#include "control/analog/analog_design.h"

namespace lpcircuit {

// Gives a result that has its nominal loop the study, if the options ask for one.
void run_samples(const LoopSetup& loop, const AnalogDesign& analog, ControlResult& result);

// Then this gives it the remedies for a poor yield. Each design that is tried goes through
// `prepare` first, `analog` too.
void add_remedies(const LoopSetup& loop, const AnalogDesign& analog, ControlResult& result,
                  const std::function<AnalogDesign(AnalogDesign)>& prepare);

MonteCarloOptions study_options(const ControlOptions& options);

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
void examine_chip(const LoopSetup& loop, const AnalogDesign& analog, ControlResult& result);

}  // namespace lpcircuit
