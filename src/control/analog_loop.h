// The analog controller's loop, its samples, and the verdict on it.
#pragma once

#include "control/horizon.h"
#include "control/loop_score.h"

namespace lpcircuit {

// The result must have its digital loop, and gets the rest.
void run_analog_loop(const ControlTask& task, const Horizon& horizon, const LoopScorer& scorer,
                     const ControlOptions& options, ControlResult& result);

}  // namespace lpcircuit
