// How well a loop has done.
#pragma once

#include "lpcircuit/control.h"

namespace lpcircuit {

// Whether the loop runs to its end, and no state runs away in it.
bool holds_plant(const ControlTask& task, const Trajectory& loop);

class LoopScorer {
 public:
  // Keeps both.
  LoopScorer(const ControlTask& task, const Trajectory& digital);

  // Over the rows that `loop` has.
  [[nodiscard]] LoopScore score(const Trajectory& loop) const;
  [[nodiscard]] double distance(const Trajectory& a, const Trajectory& b) const;

  // From the signal's least to its greatest value in the digital loop. One that hardly moves there
  // takes its value, or if that is zero, its size by signal_sizes().
  [[nodiscard]] double range(size_t signal) const { return ranges_[signal]; }

 private:
  const ControlTask& task_;
  const Trajectory& digital_;
  std::vector<double> ranges_;
};

}  // namespace lpcircuit
