// What can be read off one loop's signals, in their own units.
#pragma once

#include "control/digital/loop_score.h"

namespace lpcircuit {

// Something that has a limit, over the part of a run in which the limit applies.
struct LimitedCourse {
  enum class Kind { state, input, move };  // An output counts as a state, and a sum as an input.
  Kind kind;
  std::string name;
  double lower, upper, range;
  std::vector<double> values = {};  // Never empty.

  [[nodiscard]] double violation(double value) const;  // As in LoopScore.
  [[nodiscard]] double worst() const;                  // The value that has the most of it.
};

std::vector<LimitedCourse> limited_courses(const ControlTask& task, const LoopScorer& scorer,
                                           const Trajectory& loop);

// By how much more than `yardstick` the values go back and forth, in each of three spans in a row.
double lasting_swing(std::span<const double> values, std::span<const double> yardstick);

std::vector<SignalFigures> signal_figures(const ControlTask& task, const LoopScorer& scorer,
                                          const Trajectory& loop);

}  // namespace lpcircuit
