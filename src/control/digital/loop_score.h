// How well a loop has done.
#pragma once

#include <span>

#include "lpcircuit/control.h"

namespace lpcircuit {

// Whether the loop runs to its end, and no state runs away in it. Throws TimeoutError.
bool holds_plant(const ControlTask& task, const Trajectory& loop);

struct LoopVerdict {
  LoopFault fault = LoopFault::unfinished;
  std::string message = "the circuit oscillates or diverges";
  LoopScore score = {};
  double error = infinity;  // The least accuracy at which it would be optimal.

  [[nodiscard]] Status status() const {
    return !has_finished() ? Status::unsettled : fails() ? Status::inaccurate : Status::optimal;
  }
  [[nodiscard]] bool fails() const { return fault != LoopFault::none; }
  [[nodiscard]] bool has_finished() const { return error < infinity; }
};

class LoopScorer {
 public:
  // Keeps both.
  LoopScorer(const ControlTask& task, const Trajectory& digital);
  // For another start of a task. No range is less than in the task's own run.
  LoopScorer(const ControlTask& task, const Trajectory& digital, const LoopScorer& usual);

  [[nodiscard]] const ControlTask& task() const { return task_; }
  [[nodiscard]] const Trajectory& digital() const { return digital_; }

  // The verdict on one run: on its states, its inputs' hard limits, and their swing.
  [[nodiscard]] LoopVerdict judge(const Trajectory& loop, double accuracy) const;
  // The same for one that was stopped early, by the rows that it has.
  [[nodiscard]] LoopVerdict judge_part(const Trajectory& loop, double accuracy) const;
  // The hard limit that is passed by most, in words. Empty if all hold within the accuracy.
  [[nodiscard]] std::string passed_hard_limit(const Trajectory& loop, double accuracy) const;

  // Over the rows that `loop` has.
  [[nodiscard]] LoopScore score(const Trajectory& loop) const;
  [[nodiscard]] double distance(const Trajectory& a, const Trajectory& b,
                                size_t first_row = 0) const;

  // From the signal's least to its greatest value in the digital loop. One that hardly moves there
  // takes its value, or if that is zero, its size by signal_sizes().
  [[nodiscard]] double range(size_t signal) const { return ranges_[signal]; }

 private:
  // The input that has the most lasting swing for its range, and that swing in its own units.
  [[nodiscard]] std::pair<size_t, double> worst_swing(const Trajectory& loop) const;

  const ControlTask& task_;
  const Trajectory& digital_;
  std::vector<double> ranges_;
};

// By how much more than `yardstick` the values go back and forth, in each of three spans in a row.
double lasting_swing(std::span<const double> values, std::span<const double> yardstick);

std::vector<SignalFigures> signal_figures(const ControlTask& task, const LoopScorer& scorer,
                                          const Trajectory& loop);

}  // namespace lpcircuit
