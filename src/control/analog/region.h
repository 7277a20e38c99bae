// The states, disturbances and references that a controller's circuit is designed for.
#pragma once

#include <random>

#include "control/digital/loop_score.h"
#include "control/plant/horizon.h"

namespace lpcircuit {

class Region {
 public:
  // Keeps both. Other seeds give other draws.
  Region(const ControlTask& task, const LoopScorer& scorer, unsigned seed)
      : task_(task), scorer_(scorer), random_(seed) {}

  // The task from another start in its region, with other references and disturbances.
  // With `corner`, what the task states lies at that one of corner_count() corners.
  ControlTask draw_task(std::optional<unsigned> corner = {});
  // Moves each variable by a tenth of its range either way, but no further past a limit.
  std::vector<double> stray_from(std::vector<double> variables);

 private:
  double draw(double low, double high);
  double stray(size_t signal, double value, double share);

  const ControlTask& task_;
  const LoopScorer& scorer_;
  std::mt19937 random_;
};

// Of the region that the task states: none without one, and at most eight.
unsigned corner_count(const ControlTask& task);

// A start is where the signals are largest, so the circuit need not run from it for long.
inline constexpr int steps_from_a_start = 40;

// The task from another start, and the digital loop from there.
struct Start {
  ControlTask task = {};
  bool is_corner = false;
  Trajectory digital = {};
  bool is_held = false;  // By the digital loop.

  // A state or an output that begins beyond a limit.
  [[nodiscard]] std::optional<size_t> signal_past_limit() const;
  [[nodiscard]] std::string words() const;  // Such as "x = 1 and the set-point x = 2".
  [[nodiscard]] Start shortened(int steps) &&;
};

using Starts = std::vector<Start>;

// Three random ones, and the corners of a stated region. They run to the task's end if the region
// is stated, and else for a few steps.
Starts run_starts(const ControlTask& task, const LoopScorer& scorer, const LimitChecks& checks);

// The task itself, in a world whose parameters are fixed.
Start run_world(ControlTask task, const LimitChecks& checks);

// At up to eight corners of the world's parameters. None if those have no range.
Starts run_corner_worlds(const ControlTask& task, const LimitChecks& checks);

}  // namespace lpcircuit
