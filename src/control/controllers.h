// The closed loop under each kind of controller.
#pragma once

#include "array/planner.h"
#include "base/refuse.h"
#include "control/digital/loop_score.h"
#include "control/digital/sampled_loop.h"
#include "control/plant/horizon.h"
#include "report/advice.h"

namespace lpcircuit {

// A control task in the processor array's terms.
struct ArraySetup {
  array::Elements elements;
  array::Goal goal;
  std::vector<double> scales;   // Powers of two.
  std::vector<double> offsets;  // A signal is its offset, plus its word times its scale.
  double cost_scale;

  [[nodiscard]] std::vector<double> scaled(std::span<const double> states) const;
};

// Keeps the task. Throws InputError for a task that the array cannot take.
ArraySetup set_up_array(const ControlTask& task);

// Throws InputError for a word length out of range, or dynamics that are no polynomials.
array::FixedPoint fixed_point_for(const ControlTask& task, int bits);

template <typename... Args>
void warn(ControlResult& result, const ControlTask& task, Code code,
          fmt::format_string<Args...> message, Args&&... args) {
  result.warnings.push_back(
      {code, task.file, 0, fmt::format(message, std::forward<Args>(args)...)});
}

// For a circuit that is to be built. Starts the result with the digital loop, and returns the
// horizon that keeps the limits. Throws InputError unless the plant is linear, and is held.
Horizon run_yardstick(const ControlTask& task, const ControlOptions& options,
                      ControlResult& result);

// Whether states are so far off that the rest of a loop is of no interest.
using GiveUp = std::function<bool(std::span<const double> states)>;

// Sets the result's digital trajectory and time. Throws InputError if no input meets the limits.
void run_digital_loop(const ControlTask& task, const Horizon& horizon, const Deadline& deadline,
                      ControlResult& result, const GiveUp& give_up = {});

// Advice tries no longer one, since each try is a whole loop.
inline constexpr int longest_tried_horizon = 200;

// The same for a try at another task or other checks. Empty if it fails, gives up or loses the
// plant.
std::optional<ControlResult> try_digital_loop(const ControlTask& task, const LimitChecks& checks,
                                              const Deadline& deadline, const GiveUp& give_up = {});

// See ControlResult::input_noise. The world's own noise counts before the observer's figures.
std::vector<double> input_noise(const ControlTask& task, const LimitChecks& checks,
                                const Deadline& deadline);

ControlTask without_input_limits(ControlTask task);

// The loss, and the change to the task that was found to hold the plant, if there is one.
Advice cure_for_lost_plant(const ControlTask& task, const Fact& loss, const Deadline& deadline);

// The result must have its digital loop, and gets the rest.
void run_array_loop(const ControlTask& task, const ArraySetup& setup, const LimitChecks& checks,
                    const LoopScorer& scorer, const ControlOptions& options, ControlResult& result);

}  // namespace lpcircuit
