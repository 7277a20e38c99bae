// The closed loop under each kind of controller.
#pragma once

#include "circuit/circuit.h"
#include "control/array/array_setup.h"
#include "control/digital/loop_score.h"
#include "control/digital/sampled_loop.h"
#include "control/plant/horizon.h"
#include "report/advice.h"

namespace lpcircuit {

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

// The design must have converters, and `circuit` is a variation of its own.
Trajectory run_refined_loop(const ControlTask& task, const Horizon& horizon, const Design& design,
                            const Circuit& circuit, Engine engine, const Deadline& deadline);
double refined_loop_residual(const Design& design);  // At which each solution ends.

}  // namespace lpcircuit
